"""Locating quakes in the planet's own profile, and what locating shares with inverting."""

import logging
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...planets import Planet
from ...planets.common import FloatArray, Progress, no_progress
from ...planets.geometry import coordinates, unit_vector, wrap_longitude
from ...planets.parallel import parallel_map
from ..forward import Celerity
from ..picks import LOCATING_PHASES, Pick, by_event, by_station, list_picks, make_picks
from ..prior import Prior
from ..records import grouped_warnings, warn_of
from .evidence import BACK_AZIMUTH_SIGMA_DEG
from .magnitude import draw_magnitudes
from .model_error import ModelError, Roughness
from .observations import usable_picks
from .platforms import correct_platforms
from .profiles import adopt_profile
from .search import Draws, Search, learn_error

logger = logging.getLogger(__name__)
DRAWS, _QUICK_DRAWS = 4000, 250
LEAST_STATIONS, LEAST_PICKS = 3, 4
DOUBTED = 0.5
"""A pick that is so probably a blunder is named as one."""
LEARNED = (
    "body_percent",
    "mantle_percent",
    "crust_percent",
    "profile_factor",
    "shape_share",
    "coda_percent",
)
# Deeper quakes send no sound of their own into the air.
_AUDIBLE_DEPTH_KM = 30.0


def locate(
    picks: xr.Dataset,
    planet: Planet,
    *,
    phases: Sequence[str] | None = None,
    prior: Prior | None = None,
    model_error: ModelError | None = None,
    celerity: str = "catalog",
    celerities_km_s: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Locate each event by a search of the whole globe, with no starting point.

    docs/likelihood.md gives the likelihood.

    Parameters
    ----------
    picks
        A table of picks, from `pick`, `read_picks` or `make_picks`.
    planet
        Its interior gives the travel times, and that interior's uncertainty is integrated out. On
        a built-in Venus, another member of its family takes its place if the picks speak for that.
    phases
        Any of "P", "S", "R1", "R2", "R3", "R", "Pg", "Lg" and "I". By default, all.
    prior
        Only its bounds on the sources' depth are used. Within them, or within the planet's own,
        depths follow the planet's seismicity.
    model_error
        The lateral variations. By default their size is learned from the residuals.
    celerity : {"constant", "catalog", "rays"}
        How the times of I are predicted, as docs/infrasound.md describes.
    celerities_km_s
        Measured celerities, in place of the simulated catalog.
    seed
        Fixes everything random.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    DataTree
        Groups `posterior`, `magnitude` and `observed_data`. `summarize` makes estimates of it.
        For events with both kinds of pick, `seismic` and `acoustic` hold what each gives alone.

    Examples
    --------
    Three stations record P and S, each 30° from a quake at 0°N 0°E.

    >>> from quakesonde.invert import Pick, make_picks, summarize
    >>> from quakesonde.planets import builtin_planet
    >>> stations = {"A": (30, 0), "B": (0, 30), "C": (0, -30)}
    >>> picks = make_picks(
    ...     Pick(name, phase, time_s, 2.0, latitude_deg=latitude, longitude_deg=longitude)
    ...     for name, (latitude, longitude) in stations.items()
    ...     for phase, time_s in (("P", 367), ("S", 665))
    ... )
    >>> found = summarize(locate(picks, builtin_planet("earth")), truth=(0, 0))
    >>> found["error_km"] < 100
    True
    """
    model = Celerity(planet, celerity, celerities_km_s)
    usable = usable_picks(picks, phases, LOCATING_PHASES)
    warn_if_unfixed(usable)
    if any(np.isfinite(p.back_azimuth_deg) > np.isfinite(p.back_azimuth_sigma_deg) for p in usable):
        logger.warning("A back azimuth with no error is given %g°.", BACK_AZIMUTH_SIGMA_DEG)
    error = model_error or Roughness()
    planet, about = adopt_profile(usable, planet, error)
    events, error = search_events(usable, planet, prior, error, seed, progress, model)
    tree = located_tree(events, picks.attrs | about, planet, prior, error, model, seed)
    table = tree["observed_data"].to_dataset()
    _warn_of_blunders(list_picks(table.isel(pick=table["blunder"].values >= DOUBTED)))
    return tree


def believed(searches: Sequence[Search]) -> list[list[Pick]]:
    """Each event's picks, without those that are probably blunders, which a warning names."""
    pairs = [list(zip(own.picks, own.blunders() < DOUBTED, strict=True)) for own in searches]
    _warn_of_blunders([pick for own in pairs for pick, right in own if not right])
    return [[pick for pick, right in own if right] for own in pairs]


def _warn_of_blunders(wrong: Sequence[Pick]) -> None:
    with grouped_warnings():
        for pick in wrong:
            where = f"{pick.phase} at {pick.station} in event {pick.event}"
            warn_of(where, "Probably wrong and so not used, since no source fits it with the rest.")


def located_tree(
    events: dict[str, tuple[Search, Draws]],
    attrs: Mapping[Any, Any],
    planet: Planet,
    prior: Prior | None,
    error: ModelError,
    model: Celerity,
    seed: int,
) -> xr.DataTree:
    """What `locate` returns, from what `search_events` does."""
    used = {name: search.picks for name, (search, _) in events.items()}
    tree = source_tree(attrs, used, _sources(events), planet, seed)
    tree.attrs.update(error_attrs(error))
    chances = np.concatenate([search.blunders() for search, _ in events.values()])
    tree["observed_data"] = tree["observed_data"].to_dataset().assign(blunder=("pick", chances))
    both = {name: own for name, own in used.items() if len({p.phase == "I" for p in own}) == 2}
    for group, sound in (("seismic", False), ("acoustic", True)) if both else ():
        alone = {}
        for name, own in both.items():
            some = [pick for pick in own if (pick.phase == "I") == sound]
            search = Search(some, planet, _depths_km(own, prior), error, model)
            alone[name] = search, search.draw(_draws_each(len(events)), event_rng(seed, name))
        tree[group] = _posterior(list(alone), _sources(alone))
    return tree


def search_events(
    picks: Sequence[Pick],
    planet: Planet,
    prior: Prior | None,
    error: ModelError,
    seed: int,
    progress: Progress,
    celerity: Celerity | None = None,
    quick: bool = False,
) -> tuple[dict[str, tuple[Search, Draws]], ModelError]:
    """Each event's search and draws of its hypocentre, and the model error that they allow for."""
    events = by_event(picks)
    count = _QUICK_DRAWS if quick else _draws_each(max(len(events), 1))

    def search(own: list[Pick]) -> Search:
        return Search(own, planet, _depths_km(own, prior), error, celerity, quick=quick)

    def draw(name: str) -> tuple[Search, Draws]:
        rng = event_rng(seed, name)
        draws = searches[name].draw(count, rng)
        if common_s := shared_s.get(name):
            draws = draws._replace(origin_s=rng.normal(draws.origin_s, common_s))
        return searches[name], draws

    first = parallel_map(search, list(events.values()), progress, "Searching the globe")
    learned, shared_s = learn_error(first, error, planet), {}
    if corrected := correct_platforms(first, planet):
        first = parallel_map(search, [own.picks for own in corrected], progress, "Setting clocks")
        learned = learn_error(first, error, planet)
        shared_s = {name: own.common_s for name, own in zip(events, corrected, strict=True)}
    searches = dict(zip(events, first, strict=True))
    found = parallel_map(draw, list(events), progress, "Locating")
    return dict(zip(events, found, strict=True)), learned


def error_attrs(error: ModelError) -> dict[str, float]:
    """For a result's attributes. Once learned, `lateral_percent` is that at long periods."""
    found = {"lateral_percent": error.percent, "lateral_length_km": error.length_km}
    if isinstance(error, Roughness):
        found |= {key: getattr(error, key) for key in LEARNED}
        found["lateral_percent"] = found.pop("mantle_percent")
    return found


def warn_if_unfixed(picks: Sequence[Pick]) -> None:
    for name, own in by_event(picks).items():
        if not can_locate(own):
            logger.warning(
                "Event %s has too few picks to fix an epicentre (picks: %d, stations: %d). Expect "
                "a wide region, a ring or a mirror image.", name, len(own), len(by_station(own))
            )  # fmt: skip


def can_locate(picks: Sequence[Pick]) -> bool:
    aimed = {pick.station for pick in picks if np.isfinite(pick.back_azimuth_deg)}
    slow = any(pick.phase in ("R1", "I") for pick in picks)
    return bool(
        fixes_epicentre(len(by_station(picks)), len(aimed), len(picks), slow, can_range(picks))
    )


def ring_centre(picks: Sequence[Pick]) -> tuple[float, float] | None:
    """The place of all these picks, if they have one and no direction. About it, every bearing is
    then as likely as any other."""
    places = {pick.place for pick in picks}
    aimed = any(np.isfinite(pick.back_azimuth_deg) for pick in picks)
    return places.pop() if len(places) == 1 and not aimed else None


def can_range(picks: Sequence[Pick]) -> bool:
    return has_interval(picks) or any(pick.train_range_km > 0 for pick in picks)


def has_interval(picks: Sequence[Pick]) -> bool:
    """The time between two kinds of wave at one station gives a distance."""
    return any(len({pick.phase for pick in own}) > 1 for own in by_station(picks).values())


def fixes_epicentre(stations: Any, bearings: Any, picks: Any, slow: Any, ranged: Any) -> Any:
    """From counts and flags, or arrays of them. `slow` is whether R1 or sound was picked.

    Three stations' times fix an epicentre, and a back azimuth counts for a further station. A
    distance and a direction fix one too.
    """
    by_times = (stations + bearings >= LEAST_STATIONS) & ((picks + bearings >= LEAST_PICKS) | slow)
    return by_times | (ranged & (bearings > 0))


def _depths_km(picks: Sequence[Pick], prior: Prior | None) -> tuple[float, float] | None:
    sound = [pick.phase == "I" for pick in picks]
    top_km, bottom_km = prior.depth_km if prior else (0.0, np.inf)
    if all(sound):
        return 0.0, 0.0
    if any(sound) and top_km < _AUDIBLE_DEPTH_KM:
        return top_km * (top_km > 1), min(bottom_km, _AUDIBLE_DEPTH_KM)
    return prior.depth_km if prior else None


def _sources(events: dict[str, tuple[Search, Draws]]) -> FloatArray:
    sources = np.transpose([draws for _, draws in events.values()], (1, 2, 0))[:, None]
    sources[1] = unwrap(sources[0], sources[1])
    return sources


def _posterior(names: Sequence[str], sources: FloatArray) -> xr.Dataset:
    _, chains, draws, _ = sources.shape
    return xr.Dataset(
        {k: (("chain", "draw", "event"), v) for k, v in zip(Draws._fields, sources, strict=True)},
        {"chain": np.arange(chains), "draw": np.arange(draws), "event": np.array(names, object)},
    )


def unwrap(latitude_deg: FloatArray, longitude_deg: FloatArray) -> FloatArray:
    """Longitudes within 180° of each event's mean, so that the date line splits no posterior."""
    points = unit_vector(latitude_deg, longitude_deg)
    centre = coordinates(points.reshape(-1, *points.shape[-2:]).sum(axis=0))[1]
    return centre + wrap_longitude(longitude_deg - centre)


def source_tree(
    attrs: Mapping[Any, Any],
    used: dict[str, list[Pick]],
    sources: FloatArray,
    planet: Planet,
    seed: int,
) -> xr.DataTree:
    """The groups that describe sources. `sources` is (field of `Draws`, chain, draw, event)."""
    names = {"event": np.array(list(used), object)}
    flat = dict(zip(used, sources.reshape(4, -1, len(used)).transpose(2, 0, 1), strict=True))

    def size(name: str) -> tuple[FloatArray, float]:
        given = planet.interior, _draws_each(len(used)), event_rng(seed, name)
        return draw_magnitudes(used[name], Draws(*flat[name]), *given)

    mw, shared = map(np.array, zip(*parallel_map(size, list(used)), strict=True))
    about = {"planet": planet.name, "radius_km": planet.radius_km, "seed": str(seed), **attrs}
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=about),
            "posterior": _posterior(list(used), sources),
            "magnitude": xr.Dataset(
                {"mw": (("event", "sample"), mw), "shared_sigma": ("event", shared)}, names
            ),
            "observed_data": make_picks(pick for own in used.values() for pick in own),
        }
    )


def some_events(tree: xr.DataTree | None, names: Collection[str]) -> xr.DataTree | None:
    """What `locate` returned, for only these events. It is None if it holds none of them."""
    if tree is None or not set(names) & set(events_of(tree)):
        return None
    groups = {"/": tree.to_dataset()}
    for key, node in tree.children.items():
        event = node.dataset["event"]
        groups[key] = node.to_dataset().isel({event.dims[0]: np.isin(event, list(names))})
    return xr.DataTree.from_dict(groups)


def events_of(tree: xr.DataTree | None) -> list[str]:
    """Those whose hypocentres a result holds."""
    held = tree is not None and "magnitude" in tree
    return tree["posterior"].dataset["event"].values.tolist() if tree is not None and held else []


def _draws_each(events: int) -> int:
    """Fewer for each when there are many, so that memory stays level."""
    return int(np.clip(40 * DRAWS // events, 500, DRAWS))


def event_rng(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])

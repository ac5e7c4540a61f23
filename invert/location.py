"""Locating quakes in the planet's own profile, and what locating shares with inverting."""

import logging
import zlib
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..planets import Planet
from ..planets.common import FloatArray, Progress, no_progress
from ..planets.geometry import coordinates, unit_vector, wrap_longitude
from .magnitude import draw_magnitudes
from .observations import ModelError, usable_picks
from .picks import Pick, by_event, make_picks
from .prior import Prior, default_prior
from .search import Draws, Search

logger = logging.getLogger(__name__)
DRAWS = 4000
LEAST_STATIONS, _LEAST_PICKS = 3, 5


def locate(
    picks: xr.Dataset,
    planet: Planet,
    *,
    phases: Sequence[str] | None = None,
    prior: Prior | None = None,
    model_error: ModelError | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Locate each event by a search of the whole globe, with no starting point.

    Travel times come from the planet's interior, and its uncertainty is integrated out.

    Parameters
    ----------
    phases
        Any of "P", "S", "R1", "R2", "R3" and "R". By default, all.
    prior
        Only its bounds on the sources' depth are used.

    Returns
    -------
    DataTree
        Groups `posterior`, `magnitude` and `observed_data`. `summarize` makes estimates of it.
    """
    prior = prior or default_prior(planet)
    events = search_events(
        picks, planet, phases, prior, model_error or ModelError(), seed, progress
    )
    sources = np.transpose([draws for _, draws in events.values()], (1, 2, 0))[:, None]
    sources[1] = unwrap(sources[0], sources[1])
    used = {name: own for name, (own, _) in events.items()}
    return source_tree(picks, used, sources, planet, seed)


def search_events(
    picks: xr.Dataset,
    planet: Planet,
    phases: Sequence[str] | None,
    prior: Prior,
    error: ModelError,
    seed: int,
    progress: Progress,
) -> dict[str, tuple[list[Pick], Draws]]:
    """Each event's usable picks in order of path, and draws of its hypocentre."""
    events, found = by_event(usable_picks(picks, phases)), {}
    for name, own in events.items():
        stations = len({pick.station for pick in own})
        if stations < LEAST_STATIONS or len(own) < _LEAST_PICKS:
            logger.warning(
                "Event %s has too few picks to fix an epicentre (picks: %d, stations: %d). Expect "
                "a wide region, a ring or a mirror image.", name, len(own), stations
            )  # fmt: skip
        search = Search(own, planet, prior.depth_km, error)
        found[name] = search.picks, search.draw(_draws_each(len(events)), _event_rng(seed, name))
        progress("Searching the globe", len(found) / len(events))
    return found


def unwrap(latitude_deg: FloatArray, longitude_deg: FloatArray) -> FloatArray:
    """Longitudes within 180° of each event's mean, so that the date line splits no posterior."""
    points = unit_vector(latitude_deg, longitude_deg)
    centre = coordinates(points.reshape(-1, *points.shape[-2:]).sum(axis=0))[1]
    return centre + wrap_longitude(longitude_deg - centre)


def source_tree(
    picks: xr.Dataset, used: dict[str, list[Pick]], sources: FloatArray, planet: Planet, seed: int
) -> xr.DataTree:
    """The groups that describe sources. `sources` is (field of `Draws`, chain, draw, event)."""
    _, chains, draws, _ = sources.shape
    names = {"event": np.array(list(used), object)}
    posterior = xr.Dataset(
        {k: (("chain", "draw", "event"), v) for k, v in zip(Draws._fields, sources, strict=True)},
        {"chain": np.arange(chains), "draw": np.arange(draws), **names},
    )
    mw = [
        draw_magnitudes(
            own, Draws(*flat), planet.interior, _draws_each(len(used)), _event_rng(seed, name)
        )
        for (name, own), flat in zip(
            used.items(), sources.reshape(4, -1, len(used)).transpose(2, 0, 1), strict=True
        )
    ]
    about = {"planet": planet.name, "radius_km": planet.radius_km, "seed": str(seed), **picks.attrs}
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=about),
            "posterior": posterior,
            "magnitude": xr.Dataset({"mw": (("event", "sample"), mw)}, names),
            "observed_data": make_picks(pick for own in used.values() for pick in own),
        }
    )


def _draws_each(events: int) -> int:
    """Fewer for each when there are many, so that memory stays level."""
    return int(np.clip(40 * DRAWS // events, 500, DRAWS))


def _event_rng(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])

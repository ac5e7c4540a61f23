"""The interior from any set of events: crust, heat and speeds, starting from what is known."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...planets import InputError, Planet
from ...planets.builtin import family_of
from ...planets.common import FloatArray, IntArray, Progress, no_progress
from ...planets.parallel import parallel_map, pure_map
from ..forward import Celerity, Members, members_of
from ..locate import (
    Draws,
    ModelError,
    Roughness,
    Search,
    adopt_profile,
    error_attrs,
    event_rng,
    search_events,
    source_tree,
    unwrap,
    usable_picks,
    warn_if_unfixed,
)
from ..picks import CORE_PHASES, GUIDED_PHASES, MODELLED_PHASES, by_station, list_picks, make_picks
from ..sampling import RUNS, Verdict, check_sweeps, judge, quantities_of, warn_of
from ..settings import FAMILY
from .answers import Answers, answers_of
from .core import core_radii
from .gibbs import Chain, Effort, Run, excess_of
from .model import Model, Planets, deep_doubt, unseen_share
from .patches import Patches, packed
from .profiles import QUANTILES
from .readings import REGIMES

logger = logging.getLogger(__name__)
_MOST_SWEEPS, _FIRST_SWEEPS, _MOST_DRAWS = 10_000, 64, 256
# The curve of what is learned needs only medians, which these few sweeps give.
_GROWTH, _GROWTH_SWEEPS = 4, 24
# What one or four quakes tell is mostly luck, so up to this many separate sets of them are tried.
_SETS = 4
# Each draw has a line for every node and weight, so only this many are worked out at once.
_BLOCK = 16
_FULL, _SKETCH, _SKETCH_SWEEPS = Effort(), Effort(4, 60, 6, 1, 4), 12

Events = Mapping[str, tuple[Search, Draws]]


def invert_interior(
    picks: xr.Dataset,
    planet: Planet,
    *,
    phases: Sequence[str] | None = None,
    model_error: ModelError | None = None,
    max_sweeps: int | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> xr.DataTree:
    """Recover the crust's thickness and the speeds, together with every event's hypocentre.

    This is the inversion that a mission uses. It takes networks, single stations and landers alike,
    and events that have only a distance. `invert` is the published inversion for free layers.
    docs/likelihood.md gives the likelihoods of both.

    Parameters
    ----------
    picks
        A table of picks, from `pick`, `read_picks` or `make_picks`.
    planet
        What is known beforehand. A built-in interior stands for its published family. Any other
        may be wrong by about 5% in its speeds, and by a factor of 2.5 in its crust.
    phases
        Any of "P", "S", "Pg", "Lg", "R1", "R2", "R3", "R", "PcP" and "ScS". By default, all.
    model_error
        The lateral variations. By default their size is learned from the residuals.
    max_sweeps
        Sampling stops when it has converged, or with a warning after this many steps: 10,000 by
        default.
    seed
        Fixes everything random.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    DataTree
        In ArviZ's layout, as docs/formats.md describes. `summarize` makes estimates of it.
    """
    check_sweeps(max_sweeps)
    chosen = usable_picks(_placed(picks), phases, (*MODELLED_PHASES, *GUIDED_PHASES, *CORE_PHASES))
    usable = [pick for pick in chosen if pick.phase not in CORE_PHASES]
    echoes = [pick for pick in chosen if pick.phase in CORE_PHASES]
    if lone := sorted({pick.event for pick in echoes} - {pick.event for pick in usable}):
        raise InputError(
            f"Event {lone[0]} has only core phases, which cannot place it. Add other picks of it."
        )
    warn_if_unfixed(usable)
    error = model_error or Roughness()
    adopted, about = adopt_profile(usable, planet, error)
    given = None, error, seed, progress, Celerity(adopted, "constant")
    events, error = search_events(usable, adopted, *given)
    given = planet, adopted, error, max_sweeps, seed, progress
    tree = invert_events(events, picks.attrs | about, *given)
    if echoes:
        posterior, rng = tree["posterior"].to_dataset(), np.random.default_rng(seed)
        doubt = deep_doubt(members_of(family_of(planet)), planet)
        radii_km = core_radii(echoes, posterior, adopted, doubt, rng)
        tree["posterior"] = posterior.assign(core_radius_km=(("chain", "draw"), radii_km))
    return tree


def _placed(picks: xr.Dataset) -> xr.Dataset:
    """The interior needs only distances, so one station with no position may stand anywhere.

    As for `orbits`, several names that each have a later orbit are readings of one record.
    """
    stations = by_station(list_picks(picks))
    circled = all(any(p.phase in ("R2", "R3") for p in own) for own in stations.values())
    if np.isfinite(picks["latitude_deg"]).any() or not (len(stations) == 1 or circled):
        return picks
    logger.warning("The picks have no position, so they are taken to be of one station at 0°N 0°E.")
    name = {"station": "+".join(stations), "latitude_deg": 0.0, "longitude_deg": 0.0}
    return make_picks(pick._replace(**name) for pick in list_picks(picks)).assign_attrs(picks.attrs)


def invert_events(
    events: Events,
    attrs: Mapping[Any, Any],
    planet: Planet,
    adopted: Planet,
    error: ModelError,
    max_sweeps: int | None,
    seed: int,
    progress: Progress,
) -> xr.DataTree:
    """From searches in the `adopted` profile. The prior is that of `planet`."""
    patches, problem = _prepare(events, planet, adopted, error, seed, progress)
    answers = answers_of(planet)
    chain, found, verdict = _converge(problem, answers, max_sweeps or _MOST_SWEEPS, seed, progress)
    warn_of(verdict)
    used = {name: own.picks for name, own in patches.items()}
    tree = source_tree(attrs, used, found.sources, adopted, seed)
    dims = "chain", "draw"
    tree["posterior"] = tree["posterior"].to_dataset().merge(found.variables)
    axes = {name: tree["posterior"][name] for name in dims}
    tree["sample_stats"] = xr.Dataset({"lp": (dims, chain.fit)}, axes)
    tree["prior"], tree["profile"] = answers.prior.copy(), answers.profile(found.planets)
    tree["best"] = found.variables.median(dims)
    observed = tree["observed_data"].to_dataset()
    bands = observed["time_s"].values - found.late_s
    tree["fit"] = xr.Dataset(
        {"time_s": (("quantile", "pick"), bands)}, {"quantile": list(QUANTILES)}
    )
    misled = np.repeat((chain.patches < 0).mean(axis=(0, 1)), list(map(len, used.values())))
    tree["observed_data"] = observed.assign(misleading=("pick", misled))
    tree["growth"] = _growth(problem, answers, found.planets, seed, progress)
    tree.attrs.update(error_attrs(error), **verdict.attrs, inversion=FAMILY, runs=RUNS)
    return tree


def sketch_interior(
    events: Events, planet: Planet, adopted: Planet, error: ModelError, seed: int
) -> Planets:
    """A few draws from one short run of that inversion, for forecasts."""
    problem = _prepare(events, planet, adopted, error, seed, no_progress)[1]
    chain = problem.start(seed, 0, _SKETCH).advance(_SKETCH_SWEEPS)
    return problem.planets(chain, np.random.default_rng(seed))


def _prepare(
    events: Events,
    planet: Planet,
    adopted: Planet,
    error: ModelError,
    seed: int,
    progress: Progress,
) -> tuple[dict[str, Patches], "_Problem"]:
    regimes = len(REGIMES) if isinstance(error, Roughness) else 1

    def weigh(name: str) -> Patches:
        return Patches(events[name][0].of_times(), events[name][1], regimes, event_rng(seed, name))

    names = [name for name in events if any(p.phase != "I" for p in events[name][0].picks)]
    patches = parallel_map(weigh, names, progress, "Weighing events")
    problem = _Problem(patches, members_of(family_of(planet)), adopted, error)
    return dict(zip(names, patches, strict=True)), problem


class _Problem:
    """Some events and their model, with the nodes numbered from 0."""

    def __init__(
        self, patches: Sequence[Patches], members: Members, adopted: Planet, error: ModelError
    ) -> None:
        self.patches, self.given = patches, (members, adopted, error)
        self.nodes = np.unique(np.concatenate([own.quadratics.nodes.ravel() for own in patches]))
        self.events = [
            own.quadratics._replace(nodes=np.searchsorted(self.nodes, own.quadratics.nodes))
            for own in patches
        ]
        self._packs = list(map(packed, self.events))
        unseen = unseen_share([own.picks for own in patches], [own.place[:, 0] for own in patches])
        self.model = Model(members, adopted, error, self.nodes, unseen)

    def start(self, seed: int, run: int, effort: Effort = _FULL) -> Run:
        rng = np.random.default_rng([seed, len(self.events), run])
        return Run(self.events, self._packs, self.model, self.nodes.size, rng, effort)

    def planets(self, chain: Chain, rng: np.random.Generator) -> Planets:
        return self.model.planets(_flat(chain.traits), _flat(chain.weights), rng)


class _Found(NamedTuple):
    """`sources` are as `source_tree` takes them. `late_s` has quantiles of each pick's residual."""

    planets: Planets
    variables: xr.Dataset
    sources: FloatArray
    late_s: FloatArray

    def varying(self) -> list[FloatArray]:
        """Every quantity that is reported, but for those that are fixed."""
        variables = (own.values for own in self.variables.data_vars.values())
        return [own for own in quantities_of(*self.sources, *variables) if np.ptp(own) > 0]


def _converge(
    problem: _Problem, answers: Answers, max_sweeps: int, seed: int, progress: Progress
) -> tuple[Chain, _Found, Verdict]:
    runs = parallel_map(lambda run: problem.start(seed, run), range(RUNS))
    chain, sweeps, step, thin = None, runs[0].warming_sweeps, _FIRST_SWEEPS, 1
    while True:
        new = _advance(runs, step).thinned(thin)
        chain = Chain.joined([chain, new], 1) if chain else new
        sweeps += step
        if chain.fit.shape[1] > _MOST_DRAWS:
            chain, thin = chain.thinned(2), 2 * thin
        last = sweeps + thin > max_sweeps
        # The traits are the slowest, so the rest is not worked out until they are done.
        verdict = judge(quantities_of(chain.traits), sweeps, last)
        if verdict.converged or last:
            found = _derive(problem, answers, chain, np.random.default_rng([seed, sweeps]))
            verdict = judge(found.varying(), sweeps, last)
            if verdict.converged or last:
                progress("Sampling", 1.0)
                return chain, found, verdict
            del found  # It is large, and the next try makes another.
        progress("Sampling", max(min(verdict.share_done, 0.95), sweeps / max_sweeps))
        step = min(chain.fit.shape[1] // 2, (max_sweeps - sweeps) // thin) * thin


def _advance(runs: Sequence[Run], sweeps: int) -> Chain:
    parts = pure_map(lambda run: (run.advance(sweeps), run.state), runs)
    for run, (_, state) in zip(runs, parts, strict=True):
        run.state = state
    return Chain.joined([chain for chain, _ in parts], 0)


def _derive(problem: _Problem, answers: Answers, chain: Chain, rng: np.random.Generator) -> _Found:
    shape, planets = chain.fit.shape, problem.planets(chain, rng)
    traits, weights = _flat(chain.traits), _flat(chain.weights)
    excess = np.empty((len(traits), problem.nodes.size))
    for at in (slice(first, first + _BLOCK) for first in range(0, len(traits), _BLOCK)):
        excess[at] = excess_of(problem.model, traits[at], weights[at])
    found, late_s = np.empty((len(Draws._fields), *chain.patches.shape)), []
    for index, (own, event) in enumerate(zip(problem.patches, problem.events, strict=True)):
        patch = chain.patches[..., index].ravel()
        at_nodes = np.take_along_axis(excess, event.nodes[patch], axis=1)
        draws, late = own.sources(patch, at_nodes, problem.given[1].km_per_deg, rng)
        longitude_deg = unwrap(draws.latitude_deg[:, None], draws.longitude_deg[:, None])[:, 0]
        found[..., index] = np.reshape(draws._replace(longitude_deg=longitude_deg), (-1, *shape))
        late_s.append(np.quantile(late, QUANTILES[::-1], axis=0))
    return _Found(planets, answers.variables(planets, shape[0]), found, np.hstack(late_s))


def _growth(
    problem: _Problem, answers: Answers, whole: Planets, seed: int, progress: Progress
) -> xr.Dataset:
    """What a few events alone would have told. Those on the most stations count first."""
    events = sorted(problem.patches, key=lambda own: -min(len({p.station for p in own.picks}), 3))
    counts: IntArray = _GROWTH ** np.arange(np.log(len(events)) / np.log(_GROWTH) - 0.2, dtype=int)

    sets = min(max(len(events) // _GROWTH, 1), _SETS)
    # Each lone event is the first of a set of four, so that those two counts share their luck.
    parts = [
        (count, index)
        for count in reversed(counts.tolist())
        for index in range(sets if count <= _GROWTH else 1)
    ]

    def planets(part: tuple[int, int]) -> Planets:
        count, index = part
        some = _Problem(events[_GROWTH * index :][:count], *problem.given)
        chain = some.start(seed, index).advance(_GROWTH_SWEEPS)
        return some.planets(chain, np.random.default_rng([seed, *part]))

    found, drawn = {len(events): [whole]}, pure_map(planets, parts, progress, "Taking fewer events")
    for (count, _), own in zip(parts, drawn, strict=True):
        found.setdefault(count, []).append(own)
    return answers.growth(found)


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, *values.shape[2:])

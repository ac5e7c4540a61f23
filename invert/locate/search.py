"""A search of the whole globe for one event, on a grid that is refined where the probability is.

Times come from the planet's own profile, and `linear` gives their likelihood at every point.
Infrasound times, back azimuths and the distances that single stations measure then weigh it.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray, IntArray
from ...planets.geometry import destination, unit_vector
from ..forward import Celerity, reference_of
from ..log_sums import log_sum, log_total
from ..picks import Pick, by_station
from .depths import Slabs, depth_slabs
from .design import Design, design, patch_size
from .distance import THREE_ORBITS
from .event import make_event, times_in
from .evidence import Evidence, is_evidence
from .grid import refined_cells
from .linear import DEPTH, ORIGIN, ORIGIN_SPREAD_S, UNKNOWNS, integrate, predict
from .model_error import ModelError, Roughness, at_first, learn, sizes_of
from .nearness import log_nearness
from .observations import RAYLEIGH, Rows, by_path, make_rows
from .rings import rings_of, with_rings

BLUNDER_ODDS = 0.02
"""That a wave is not what its picks say. Simulated missions have about this many."""
# Where a coda mixes all waves, nothing but its time names an onset, and they have this many.
_MIXED_ODDS = 0.1

_FIRST_SHARE, _EVIDENCE_SHARE, _COARSE_SHARE = 0.05, 0.02, 6e-3
_QUICK_SHARES = 0.5, 0.08
# A pick that is this many standard errors from the rest of its train is of something else.
_STRAY_SIGMAS = 3.5
# Until a search has run, the first wave is taken to have travelled for this long.
_USUAL_S = 500.0
# Two picks so close together are plainly a near quake's, though nothing checks them.
_CLOSE_S = 16.0
_SOURCES, _FREE_KM = 400, 1000.0
# Only for body waves that travel less than this are times not linear in depth above that one.
_NEAR_S, _SHALLOW_KM = 100.0, 70.0
# At shorter periods, the overtones of a thin crust pass for its train and hide its dispersion.
_OVERTONES_S = 8.0
# The nearest of a family's landmarks is wrong by about this share of a lone profile's doubt.
_LANDMARK_DOUBT = 0.3


class Draws(NamedTuple):
    """Equally likely hypocentres."""

    latitude_deg: FloatArray
    longitude_deg: FloatArray
    depth_km: FloatArray
    origin_s: FloatArray


class _Sources(NamedTuple):
    place: FloatArray
    slab: IntArray
    unknowns: FloatArray
    blunders: FloatArray


class Search:
    """One event's picks, and what the reference profile makes of them.

    Attributes
    ----------
    picks
        In the order of `by_path`, and then those of sound.
    """

    def __init__(
        self,
        picks: Sequence[Pick],
        planet: Planet,
        depth_km: tuple[float, float] | None,
        error: ModelError,
        celerity: Celerity | None = None,
        strict: "bool | Search" = False,
        ranges: bool = True,
        quick: bool = False,
    ) -> None:
        """Without a `celerity`, only the seismic times are used. With `ranges`, the distance that
        a station finds by itself replaces the picks that gave it.

        A `strict` search allows no blunder and favours no distance. If it is given one of more
        picks, it treats each of its own as that does, so that their evidence can be compared.

        A `quick` one, for forecasts, has a coarser grid and fewer patches.
        """
        seismic = by_path([pick for pick in picks if pick.phase != "I"])
        like = strict if isinstance(strict, Search) else None
        self.picks, self._planet, self._strict = seismic, planet, bool(strict)
        self._zero_s, self._evidence = min(pick.time_s for pick in picks), None
        self._given, self._quick = (depth_km, celerity), quick
        ranges = ranges and celerity is not None
        self._rings = like._rings if like else rings_of(seismic, planet, error) if ranges else {}
        rings = {name: own for name, own in self._rings.items() if own[0] in seismic}
        if celerity and (rings or any(map(is_evidence, picks))):
            self._evidence = Evidence(picks, planet, celerity, list(rings.values()))
            self.picks = seismic + self._evidence.times
        self._timed = timed = with_rings(seismic, rings, self._rings)
        self._depths = like._depths if like else depth_slabs(planet, depth_km, seismic)
        self._by_depth = any(pick.phase in ("P", "S") for pick in timed)
        self._sizes, self._error = np.array(sizes_of(at_first(error, planet))), error
        self._firsts = [min(own, key=lambda p: p.time_s) for own in by_station(seismic).values()]
        self._set_slabs(like._slabs if like else self._depths.merged(_SHALLOW_KM))
        self._variance, self._strays = self._event.records["variance"].copy(), set[Pick]()
        keys = [pick[:3] for pick in timed]
        if like:
            self._event.records["usual_s"] = [like._usual_s.get(key, 0) for key in keys]
        elif timed:
            self._first_look()
        self._usual_s = dict(zip(keys, self._event.records["usual_s"].tolist(), strict=True))

    def _set_slabs(self, slabs: Slabs) -> None:
        times_s = [pick.time_s for pick in self._timed]
        close_pair = len(times_s) == 2 and np.ptp(times_s) < _CLOSE_S
        odds = BLUNDER_ODDS if self._planet.scattering.mixing_s is None else _MIXED_ODDS
        odds *= not (self._strict or close_pair)
        self._slabs = slabs
        self._event = make_event(self._timed, self._planet, slabs, self._error, self._zero_s, odds)

    def _first_look(self) -> None:
        """Find about where the event is, and size by that what must not vary in the search."""
        records = self._event.records
        records["usual_s"] = records["time_s"] - records["time_s"].min() + _USUAL_S
        cells, mass = self._cells(_QUICK_SHARES[0] if self._quick else _FIRST_SHARE)
        cell, slab = np.unravel_index(mass.argmax(), mass.shape)
        self._best = unit_vector(*cells[:2, cell, None]), np.array([slab])
        origin_s = self._about_best(self._sizes[None], np.array([[slab]]))[2][0, 0, ORIGIN]
        records["usual_s"] = np.maximum(np.abs(records["time_s"] - origin_s), 1)
        near = (records["usual_s"] < _NEAR_S) & (records["kind"] < RAYLEIGH)
        if near.any() and self._slabs.share.size < self._depths.share.size:
            self._set_slabs(self._depths)
            self._first_look()
        self._set_strays_aside()

    def use(self, error: ModelError) -> None:
        """Go on with the sizes that `learn_error` found."""
        self._sizes, self._error = np.array(sizes_of(error)), error
        self.__dict__.pop("_sources", None)
        if self._timed:
            self._set_strays_aside()

    def records(self, picks: Sequence[Pick]) -> Rows:
        """Of some of its own picks, on their own clock."""
        records = make_rows(picks, self._planet, 0.0)
        records["usual_s"] = [self._usual_s[pick[:3]] for pick in picks]
        return records

    def log_evidence(self) -> float:
        """The likelihood, averaged over the globe and summed over origin times in seconds.

        It leaves out a factor for each pick, so compare only the same picks grouped differently.
        """
        total = log_total(refined_cells(self._log_mass, _EVIDENCE_SHARE)[1])
        return total + np.log(np.sqrt(2 * np.pi) * ORIGIN_SPREAD_S * np.pi / 360**2)

    def log_likelihood(self, sizes: FloatArray) -> FloatArray:
        """Of each row of `Sizes`, with the epicentre free to move about its likeliest place."""
        if not self._timed:
            return np.zeros(len(sizes))
        value = self._about_best(sizes, np.tile(self._tried(), (len(sizes), 1)))[0]
        return log_sum(value + np.log(self._slabs.share), 1)

    def log_fit(self, other: Planet) -> float:
        """The log-likelihood if the profile were another, with errors that are alike for all.

        Were each to keep its own errors, the one with the flattest dispersion would always win.
        """
        event, records = self._event, self._event.records.copy()
        slowness, tables = times_in(other, self._timed, records["period_s"], self._slabs)
        short = [p.phase[0] == "R" and p.period_s < _OVERTONES_S for p in self._timed]
        records["variance"] = np.where(short, 1e12, self._variance)
        trial = copy(self)
        trial._event = event._replace(
            records=records,
            slowness=slowness,
            tables=tables,
            doubt=_LANDMARK_DOUBT * event.doubt,
            steepness=0 * event.steepness,
        )
        return trial.log_likelihood(self._sizes[None]).item()

    def draw(self, count: int, rng: np.random.Generator, largest_share: float = 2e-3) -> Draws:
        place, slab, unknowns, _ = self._sources = self._draw(count, rng, largest_share)
        depth_km = self.depth_km(slab, unknowns[:, DEPTH])
        return Draws(place[0], place[1], depth_km, self._zero_s + unknowns[:, ORIGIN])

    def depth_km(self, slab: IntArray, deviate: FloatArray) -> FloatArray:
        """From the unknown of that name. Folding its tails back keeps a depth inside its slab."""
        inside, share = np.abs((deviate / np.sqrt(12) + 1.5) % 2 - 1), self._slabs.share
        return self._depths.quantile(np.cumsum(share)[slab] - (1 - inside) * share[slab])

    @property
    def guided_km_s(self) -> FloatArray:
        return reference_of(self._planet.interior).guided_km_s

    def of_times(self) -> "Search":
        """One in which each seismic pick stands for itself, and there is no sound."""
        seismic = [pick for pick in self.picks if pick.phase != "I"]
        if not self._rings and seismic == self.picks:
            return self
        (depth_km, celerity), error = self._given, self._error
        # Three orbits that agree are no blunders, however badly the profile fits them.
        strict = [ring.method for _, ring in self._rings.values()] == [THREE_ORBITS]
        strict &= len(self._firsts) == 1
        return Search(seismic, self._planet, depth_km, error, celerity, strict, False, self._quick)

    def patches(self, sets: int, rng: np.random.Generator) -> Design:
        """The equations about some `sets` of random sources, each free to move a little."""
        sources, planet = self._sources, self._planet
        move_km, count = patch_size(unit_vector(*sources.place), self._event)
        count = max(sets, 3) * (count // 3 if self._quick else count)
        chosen = rng.integers(sources.slab.size, size=count)
        east, north = move_km / planet.km_per_deg * rng.standard_normal((2, count))
        step = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        (latitude, longitude), slab = sources.place[:, chosen], sources.slab[chosen]
        place = np.array(destination(latitude, longitude, *step))
        chances = self._integrate(place, np.full(count, move_km), slab[:, None])[3][:, 0]
        wrong = rng.random(chances.shape) < chances
        return design(self._event, self._sizes, self._zero_s, place, slab, move_km, wrong)

    def lateness(self, picks: Sequence[Pick]) -> tuple[FloatArray, FloatArray]:
        """How late other picks are for each of many sources, and the variance to expect of that.

        Both are shaped (source, pick).
        """
        place, slab, unknowns, _ = self._sources
        event = make_event(picks, self._planet, self._slabs, self._error, self._zero_s, 0.0)
        late_s, own, path = predict(event, unit_vector(*place), self._sizes, slab, unknowns)
        return late_s, own + path

    def places(self) -> FloatArray:
        """The latitudes and longitudes of those same sources."""
        return self._sources.place

    def origins_s(self) -> FloatArray:
        """Their origin times."""
        return self._zero_s + self._sources.unknowns[:, ORIGIN]

    def blunders(self) -> FloatArray:
        """For each of `picks`, the probability that it is not what it says."""
        chances = dict.fromkeys(self._strays, 1.0)
        for (first, stop, _), chance in zip(self._event.waves, self._sources.blunders, strict=True):
            chances = dict.fromkeys(self._timed[first:stop], chance) | chances
        return np.array([chances.get(pick, 0.0) for pick in self.picks])

    @cached_property
    def _sources(self) -> _Sources:
        return self._draw(_SOURCES, np.random.default_rng(0), _COARSE_SHARE)

    def _draw(self, count: int, rng: np.random.Generator, largest_share: float) -> _Sources:
        cells, mass = self._cells(_QUICK_SHARES[1] if self._quick else largest_share)
        cell, slab = np.divmod(rng.choice(mass.size, count, p=mass.ravel()), mass.shape[1])
        place = cells[:2, cell] + cells[2, cell] * rng.uniform(-0.5, 0.5, (2, count))
        normals = rng.standard_normal((count, UNKNOWNS + len(self._event.waves)))
        exact = np.zeros(count)
        if self._evidence and self._evidence.times:
            normals[:, ORIGIN:] = 0
            _, spread_s, unknowns, _ = self._integrate(place, exact, slab[:, None], normals)
            mean_s, spread_s = self._zero_s + unknowns[:, 0, ORIGIN], spread_s.ravel()
            drawn_s = self._evidence.integrate(place, exact, mean_s, spread_s, rng.random(count))[1]
            normals[:, ORIGIN] = (drawn_s - mean_s) / spread_s
        _, _, unknowns, chances = self._integrate(place, exact, slab[:, None], normals)
        return _Sources(place, slab, unknowns[:, 0].copy(), chances.mean(axis=(0, 1)))

    def _cells(self, largest_share: float) -> tuple[FloatArray, FloatArray]:
        """Latitude, longitude and size of cells, and their probability for each depth slab."""
        cells, log_mass = refined_cells(self._log_mass, largest_share, quick=self._quick)
        return cells, softmax(log_mass)

    def _tried(self) -> IntArray:
        return np.arange(self._slabs.share.size if self._by_depth else 1)

    def _log_mass(self, cells: FloatArray) -> FloatArray:
        """A cell's mean likelihood is that of its centre, with its size as an error of position."""
        slabs = self._tried()
        blur_km = 0.3 * cells[2] * self._planet.km_per_deg
        value, spread_s, unknowns, _ = self._integrate(
            cells[:2], blur_km, np.tile(slabs, (blur_km.size, 1))
        )
        if self._evidence:
            # Only sound's times depend on the origin, and so on the depth.
            each = slabs.size if self._evidence.times else 1
            origin_s = self._zero_s + unknowns[:, :each, ORIGIN].ravel()
            given = np.repeat(cells[:2], each, axis=1), np.repeat(blur_km, each), origin_s
            weight = self._evidence.integrate(*given, spread_s[:, :each].ravel(), 0 * origin_s)[0]
            value += weight.reshape(-1, each)
        area = np.log(np.cos(np.radians(cells[0])) * cells[2] ** 2)
        if self._firsts and not self._strict:
            area += log_nearness(self._firsts, cells, self._planet)
        return value + area[:, None] + np.log(self._slabs.share)

    def _integrate(
        self,
        place: FloatArray,
        blur_km: FloatArray,
        slabs: IntArray,
        normals: FloatArray | None = None,
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        if normals is None:
            normals = np.zeros((blur_km.size, UNKNOWNS + len(self._event.waves)))
        blur, sizes = (
            np.column_stack([blur_km, blur_km + 1e-9]),
            np.tile(self._sizes, (blur_km.size, 1)),
        )
        return integrate(self._event, unit_vector(*place), blur, sizes, slabs.copy(), normals)

    def _about_best(
        self, sizes: FloatArray, slabs: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        point, blur = (np.tile(row, (len(sizes), 1)) for row in (self._best[0], [_FREE_KM, 1e-9]))
        normals = np.zeros((len(sizes), UNKNOWNS + len(self._event.waves)))
        return integrate(self._event, point, blur, sizes, slabs, normals)

    def _set_strays_aside(self) -> None:
        """Single picks that have left their train's ridge, the worst of each train first."""
        records, (point, slab) = self._event.records, self._best
        records["variance"], self._strays = self._variance, set()
        trains = [
            np.arange(first, stop) for first, stop, _ in self._event.waves if stop - first > 2
        ]
        while trains and not self._strict:
            unknowns = self._about_best(self._sizes[None], slab[None])[2][0]
            late_s, own, path = predict(self._event, point, self._sizes, slab, unknowns)[:, 0]
            scale_s, left = np.sqrt(own + 0.3 * path), []
            for train in trains:
                weights = scale_s[train] ** -1
                middle_s = np.quantile(late_s[train], 0.5, weights=weights, method="inverted_cdf")
                miss = np.abs(late_s[train] - middle_s) * weights
                if miss.max() > _STRAY_SIGMAS:
                    worst = train[miss.argmax()]
                    records["variance"][worst] = 1e12
                    self._strays.add(self._timed[worst])
                    left += [train[train != worst]] * (train.size > 3)
            trains = left


def learn_error(searches: Sequence[Search], error: ModelError, planet: Planet) -> ModelError:
    """The sizes that all these events' residuals show together, which the searches then use."""
    error = at_first(error, planet)
    if searches and isinstance(error, Roughness) and not error.learned:
        error = learn(
            lambda sizes: np.array([s.log_likelihood(sizes) for s in searches]),
            error,
            defaults_of(planet).mapped,
            1 if searches[0]._quick else 2,
        )
        for search in searches:
            search.use(error)
    return error

"""Quakes from the onsets of body waves on a network, at any range.

Every step in power is an onset. A quake is tried everywhere, with one onset as any of its four
waves. The others are named if one name is probable over all those sources. So an onset that fits
no consensus is left out, and does not move the rest.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import softmax

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray
from ...planets.geometry import distance_azimuth, unit_vector
from ..detect import ONSETS
from ..forward import BODY_DOUBT, prior_models, reference_of
from ..locate import LEAST_STATIONS, depth_slabs, first_cells, log_nearness, refined_cells
from ..log_sums import log_total
from ..pick import PICK
from ..picks import Pick, by_station
from ..records import Record
from .moveout import WAVES, Heard, Paths, explain
from .tuning import ASSOCIATE, EXPECTED

_SHARE, _CRUST_KM, _SURFACE_PERIOD_S = 0.01, 40.0, 25.0
# First arrivals are within this many seconds of one another, per km of the planet's radius.
_REACH_S_KM = 0.22
# How long a coda may last, and how much record the assumed rate of onsets is worth.
_CODA_S, _ASSUMED_S = 700.0, 900.0
_TWIN_KM = 10.0
_NO_MASS = np.empty((0, 0, 0))


def onset_events(
    onsets: Sequence[Pick], records: Sequence[Record], planet: Planet
) -> list[list[Pick]]:
    """The surest come first. The records tell who else was listening."""
    if not onsets:
        return []
    network, events = _Network(onsets, records, planet), []
    for anchor in np.argsort(-network.odds[:, : len(WAVES)].max(axis=1), kind="stable").tolist():
        if network.free[anchor] and network.may_begin(anchor) and (picks := network.event(anchor)):
            events.append(picks)
    return events


class _Network:
    def __init__(self, onsets: Sequence[Pick], records: Sequence[Record], planet: Planet) -> None:
        self._planet, stations = planet, by_station(sorted(onsets, key=lambda pick: pick.time_s))
        self._onsets, stretches, odds, quiet, homes = list[Pick](), [], [], [], []
        for record in records:
            own = _distinct(stations.get(record.name, []))
            home = np.searchsorted(record.spans_s[:, 0] - 1, [p.time_s for p in own], "right") - 1
            homes += (len(stretches) + home.clip(0)).tolist()
            site = unit_vector(*record.position(record.start_s)[:2])
            stretches += [(*site, *span_s, ONSETS in record.sought) for span_s in record.spans_s]
            for pick, apart_s, calm in _weighed(own, float(np.diff(record.spans_s).sum())):
                self._onsets.append(pick)
                quiet.append(calm)
                odds.append(apart_s * _character(pick, calm))
        self._stretches, self._homes, self.odds = map(np.array, (stretches, homes, odds))
        self._time_s, self._sigma_s = np.array([pick[2:4] for pick in self._onsets]).T
        self._stations = np.array([pick.station for pick in self._onsets])
        self._quiet = np.array(quiet)
        self.free = np.ones(self._time_s.size, bool)
        self._fast = {record.name for record in records if record.short_period}
        edges_km, share = depth_slabs(planet).merged(_CRUST_KM)
        self._log_share, reference = np.log(share)[:, None], reference_of(planet.interior)
        shadow = np.radians(prior_models(planet).shadow_deg)
        self._paths = Paths(
            np.array([reference.body_table(float(edge)) for edge in edges_km]),
            1 / reference.guided_km_s,
            float(reference.group_slowness(_SURFACE_PERIOD_S)),
            planet.radius_km,
            (1.5 * BODY_DOUBT, 1.5 * defaults_of(planet).deep_doubt),
            (shadow, min(shadow, np.radians(ASSOCIATE.farthest_deg))),
        )

    def may_begin(self, anchor: int) -> bool:
        """A quake has some onset that comes out of the noise, or else is loud."""
        return self._quiet[anchor] > 0.3 or self._onsets[anchor].strength > 3 * ASSOCIATE.sure_odds

    def event(self, anchor: int) -> list[Pick]:
        """The picks of the quake that this onset belongs to, if any. Its onsets are used up."""
        reach_s, now_s = _REACH_S_KM * self._planet.radius_km, self._time_s[anchor]
        near = np.flatnonzero(self.free & (np.abs(self._time_s - now_s) < reach_s))
        self.free[anchor], stations = False, set(self._stations[near])
        if near.size < LEAST_STATIONS or not (
            len(stations) >= LEAST_STATIONS or stations & self._fast
        ):
            return []
        if not (found := self._name(near, anchor)):
            return []
        names, place = found
        pairs = [(self._onsets[i], own[: len(WAVES)]) for i, own in zip(near, names, strict=True)]
        picks = [pick for pair in pairs if (pick := self._named(*pair, place))]
        # With no pick to spare, nothing would show that a name is wrong.
        if len(picks) <= LEAST_STATIONS:
            picks = [pick for pair in pairs if (pick := self._named(*pair))]
        stations = by_station(picks).keys()
        if len(picks) < LEAST_STATIONS + (
            len(stations) < LEAST_STATIONS and bool(stations - self._fast)
        ):
            return []
        self.free[near[names.sum(axis=1) > 0.5]] = False
        if sum(pick.phase == "P" for pick in picks) > LEAST_STATIONS:
            self._use_up_codas(picks, place)
        return picks

    def _named(
        self, onset: Pick, chances: FloatArray, place: FloatArray | None = None
    ) -> Pick | None:
        """If one name is sure. Near the event's `place`, a likely one will do at short periods.

        There P overtakes Pg and S overtakes Lg, and nothing tells such twins apart. The onset takes
        the likelier name, and an error that covers the other.
        """
        best = int(chances.argmax())
        pick, twin = onset._replace(phase=WAVES[best], period_s=np.nan), chances[best ^ 1]
        gaps_s = None if place is None or onset.period_s > 1 else self._twins_s(onset, place)
        if gaps_s is None or gaps_s[0] > ASSOCIATE.twins_s:
            return pick if chances[best] >= ASSOCIATE.onset_certainty else None
        if chances[best] + twin < ASSOCIATE.naming_certainty:
            return None
        doubt_s = np.sqrt(twin / (chances[best] + twin)) * gaps_s[best // 2]
        return pick._replace(sigma_s=float(np.hypot(onset.sigma_s, doubt_s)))

    def _twins_s(self, onset: Pick, place: FloatArray) -> FloatArray:
        """Pg - P and Lg - S, or else the least gap that makes two onsets."""
        reference, planet = reference_of(self._planet.interior), self._planet
        arc = np.radians([distance_azimuth(place[0], place[1], *onset.place)[0]])
        guided_s = arc * planet.radius_km / reference.guided_km_s
        return np.maximum(guided_s - reference.body_times(_TWIN_KM, arc)[:, 0], ASSOCIATE.apart_s)

    def _use_up_codas(self, picks: Sequence[Pick], place: FloatArray) -> None:
        """Later waves line up across a network too, and would only be tried in vain."""
        for first in (pick for pick in picks if pick.phase == "P"):
            range_km = (
                float(distance_azimuth(place[0], place[1], *first.place)[0])
                * self._planet.km_per_deg
            )
            after_s = self._time_s - first.time_s
            during = (after_s > 0) & (after_s < ASSOCIATE.coda_s + ASSOCIATE.coda_s_km * range_km)
            self.free[during & (self._stations == first.station)] = False

    def _name(self, near: np.ndarray, anchor: int) -> tuple[FloatArray, FloatArray] | None:
        """If a quake is likely, the chance that each onset is each wave, and the best place."""
        planet, now_s, spans_s = self._planet, self._time_s[anchor], self._stretches[:, 3:5]
        apart_s = np.abs(np.clip(now_s, *spans_s.T) - now_s)
        open_ = np.union1d(
            np.flatnonzero(apart_s < _REACH_S_KM * planet.radius_km), self._homes[near]
        )
        firsts = np.append(np.searchsorted(self._homes[near], open_), near.size)
        sites, at = self._stretches[open_, :3].copy(), int(np.searchsorted(near, anchor))
        times = self._time_s[near], self._sigma_s[near] ** 2, self._quiet[near], self.odds[near]
        heard = Heard(sites, spans_s[open_].copy(), self._stretches[open_, 5] > 0, firsts, *times)

        def weigh(cells: FloatArray, mass: FloatArray) -> tuple[FloatArray, FloatArray]:
            blur_km = 0.3 * cells[2] * planet.km_per_deg
            return explain(self._paths, heard, at, unit_vector(*cells[:2]), blur_km, mass)

        def log_prior(cells: FloatArray) -> FloatArray:
            area = np.cos(np.radians(cells[0])) * cells[2] ** 2
            return np.log(area) + log_nearness([self._onsets[anchor]], cells, planet)

        def log_mass(cells: FloatArray) -> FloatArray:
            value = weigh(cells, _NO_MASS)[0] + self._log_share
            return value.reshape(len(value), -1) + log_prior(cells)[:, None]

        def odds(cells: FloatArray, value: FloatArray) -> float:
            alone = log_total(log_prior(cells)) + np.log(self.odds[anchor, : len(WAVES)].max())
            return float(np.exp(min(log_total(value) - alone, 100)))

        # Most anchors are noise, and the coarse grid shows that.
        if odds(first_cells(), coarse := log_mass(first_cells())) < 0.02 * ASSOCIATE.onset_odds:
            return None
        cells, value = refined_cells(log_mass, _SHARE, coarse)
        if odds(cells, value) < ASSOCIATE.onset_odds:
            return None
        mass = softmax(value).reshape(len(value), -1, len(WAVES))
        likely = mass.sum(axis=(1, 2)) > 1e-5
        return weigh(cells[:, likely], mass[likely])[1], cells[:2, value.max(axis=1).argmax()]


def _distinct(onsets: Sequence[Pick]) -> list[Pick]:
    """Of those that are one wave, seen twice or at two scales, the sharpest. In order of time."""
    kept: list[Pick] = []
    for new in onsets:
        if kept and new.time_s - kept[-1].time_s < 1 + 2 * max(new.sigma_s, kept[-1].sigma_s):
            old, new = sorted([kept.pop(), new], key=lambda pick: pick.sigma_s / pick.strength**0.5)
            new = old._replace(before=min(old.before, new.before))
        kept.append(new)
    return kept


def _weighed(onsets: Sequence[Pick], listened_s: float) -> Iterator[tuple[Pick, float, float]]:
    """One station's onsets, the usual time between ones as strong by chance, and `_quiet`.

    That time is measured on the whole record for an onset out of the noise, and in its own coda for
    any other. An onset in a coda grows out of it, so the later it comes, the vaguer its time.
    """
    time_s, strength = np.reshape([(p.time_s, p.strength) for p in onsets], (-1, 2)).T
    first = np.array([not pick.before > PICK.quiet_ratio for pick in onsets], bool)
    ranked = np.sort(strength[first])
    for i, pick in enumerate(onsets):
        past = slice(int(np.searchsorted(time_s, pick.time_s - _CODA_S)), i)
        loudest = strength[past].max(initial=0)
        quiet = _quiet(pick, loudest)
        if first[i]:
            others = ranked.size - 1 - np.searchsorted(ranked, 0.5 * pick.strength)
            assumed = ASSOCIATE.chance_per_s * min(1, ASSOCIATE.chance_odds / pick.strength)
            yield pick, (listened_s + _ASSUMED_S) / (others + _ASSUMED_S * assumed), quiet
            continue
        lag_s = max(pick.time_s - time_s[past][strength[past].argmax()] if loudest else 60, 1)
        near = slice(*np.searchsorted(time_s, pick.time_s + max(lag_s, 30) * np.array([-0.9, 1])))
        apart_s = 2 * max(lag_s, 30) / (strength[near] > 0.5 * pick.strength).sum()
        slow_s = PICK.coda_timing * np.sqrt(lag_s * min(1, 100 / pick.strength))
        yield pick._replace(sigma_s=float(np.hypot(pick.sigma_s, slow_s))), apart_s, quiet


def _quiet(onset: Pick, earlier: float) -> float:
    """The chance that an onset is in no coda of its own quake. `earlier` is the last minutes' best.

    A faint wave's coda hardly shows, and at short periods even a loud one's may die in a minute. A
    loud onset with no peer before it is more often a first wave in some other shaking.
    """
    if np.isnan(raised := (onset.before - 1) / (PICK.quiet_ratio - 1)):
        return 1.0
    fast, loud = not onset.period_s > 1, onset.strength > 3 * ASSOCIATE.sure_odds
    follows = earlier > max(ASSOCIATE.sure_odds, 0.1 * onset.strength)
    if raised >= 1:
        return 0.5 if fast and loud and not follows else 0.0
    hidden = max(raised, 0.05) * min(1, (ASSOCIATE.sure_odds / onset.strength) ** 2)
    return 1 - (max(hidden, raised, ASSOCIATE.faded) if fast and follows else hidden)


def _character(onset: Pick, quiet: float) -> FloatArray:
    """P comes out of the noise and moves the ground up and down. S follows it, sideways."""
    shear = 0.5 if np.isnan(onset.sideways) else np.clip(1 / (1 + onset.sideways**-2), 0.1, 0.9)
    slow = onset.period_s > 1
    return np.array(
        [
            2
            * (quiet * wave.quiet + (1 - quiet) * wave.coda)
            * (wave.slow if slow else wave.fast)
            * (0.5 if name == "surface" else shear if name[0] in "SL" else 1 - shear)
            for name, wave in EXPECTED.items()
        ]
    )

"""Joining what different methods and stations found of one quake.

Two candidates are one if a single source explains them better than two that happened to fall
together. The odds are Z(a, b) / (λ Z(a) Z(b)), where Z is the likelihood summed over all sources
and λ is the rate of candidates at the busiest station.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from ...planets import Planet
from ...planets.common import DAY_S
from ..detect import LOCAL, ONSETS, ORBITS, TRAINS
from ..forward import Celerity
from ..locate import LEAST_STATIONS, ModelError, Search
from ..picks import LOCATING_PHASES, UNNAMED, Pick, by_station
from .joining import agreeing, among_waves, by_wave, rests_on_onsets, search_of, timed
from .local import in_reach, s_minus_p
from .tuning import ASSOCIATE

# A quake's first waves reach every station within this many seconds per km of the planet's radius.
_REACH_S_KM = 1.2
_BEFORE_S, _AFTER_S = 60.0, 300.0
NETWORK = "network"
"""Rayleigh trains on so many stations that they outweigh any one station's own reading."""


class Candidate(NamedTuple):
    """Two that share any of their `sources` were told apart by their own method."""

    method: str
    picks: list[Pick]
    sources: frozenset[tuple[str, str]]


def merge(
    candidates: Sequence[Candidate],
    planet: Planet,
    error: ModelError,
    learned: ModelError,
    span_s: float,
) -> list[Candidate]:
    """The surest come first. One that fits no other is dropped if it lies among another's waves."""
    counts = Counter(station for own in candidates for station in by_station(own.picks))
    log_rate = np.log(max(counts.values(), default=1) / max(span_s, DAY_S))
    events: list[Candidate] = []
    searches: dict[int, Search | None] = {}
    celerity = Celerity(planet, "constant")

    def odds(old: list[Pick], new: list[Pick]) -> float:
        old, new = _usable(old), _usable(new)
        if not (old and new):
            return -np.inf
        both = Search(old + new, planet, None, error, celerity, True)
        apart = (Search(own, planet, None, error, celerity, both) for own in (old, new))
        return both.log_evidence() - sum(own.log_evidence() for own in apart) - log_rate

    def search(index: int) -> Search | None:
        if index not in searches:
            searches[index] = search_of(events[index].picks, planet, learned)
        return searches[index]

    def claimed(new: Candidate, checked: dict[int, Search]) -> bool:
        """Whether a located event takes what it can use of this one, or calls it its coda."""
        for index, own in checked.items():
            old, fitting = events[index], agreeing(own, new.picks)
            waves = len(by_wave(timed(new.picks)))
            if not old.sources & new.sources and waves and len(by_wave(fitting)) >= waves / 2:
                picks = list(chain(*_parts(old.picks, new._replace(picks=fitting))))
                events[index] = Candidate(old.method, picks, old.sources | new.sources)
                return True
        few = len(by_station(new.picks)) < LEAST_STATIONS
        longer = ASSOCIATE.faint_codas if few else 1
        return any(among_waves(own, new.picks, planet, longer) for own in checked.values())

    for new in sorted(candidates, key=_rank):
        near = {
            index: _parts(old.picks, new)
            for index, old in enumerate(events)
            if abs(old.picks[0].time_s - new.picks[0].time_s) < _REACH_S_KM * planet.radius_km
        }
        checked = {index: own for index in near if (own := search(index))}
        if claimed(new, checked):
            continue
        near = {i: own for i, own in near.items() if not events[i].sources & new.sources}
        homes = [
            index
            for index in near
            if index not in checked and _may_join(events[index], new, planet)
        ]
        best, home = max(((odds(*near[index]), index) for index in homes), default=(-np.inf, 0))
        if best > 0:
            sources = events[home].sources | new.sources
            events[home] = Candidate(events[home].method, list(chain(*near[home])), sources)
            searches.pop(home, None)
        elif not any(_hides(events[index], new) for index in near):
            events.append(new)
    return events


def _rank(candidate: Candidate) -> tuple[int, bool, int, int]:
    method, stations = candidate.method, by_station(candidate.picks)
    lag_s = s_minus_p(candidate.picks) if method == LOCAL else np.inf
    sure = method == ONSETS and rests_on_onsets(candidate.picks)
    order = [
        sure,
        method == NETWORK,
        lag_s < ASSOCIATE.apart_s,
        method == ONSETS and len(candidate.picks) >= 3,
        lag_s < ASSOCIATE.near_s,
        method == ORBITS,
        method == TRAINS,
        method != ONSETS,
        True,
    ]
    doubtful = method == TRAINS or (method == LOCAL and lag_s >= ASSOCIATE.near_s)
    faint = method == ONSETS and not sure and min(pick.sigma_s for pick in candidate.picks) > 1
    return (
        faint + 2 * (len(by_wave(candidate.picks)) == 1),
        (len(stations) < LEAST_STATIONS or doubtful) and not sure,
        order.index(True),
        -len(candidate.picks),
    )


def _may_join(old: Candidate, new: Candidate, planet: Planet) -> bool:
    """A quick test, before the odds are worked out."""
    # Both methods of short periods read the same onsets, so one has nothing to add to the other.
    if {old.method, new.method} == {LOCAL, ONSETS}:
        return False
    return all(
        in_reach(one, other, planet, _BEFORE_S + _AFTER_S * (one.altitude_km != other.altitude_km))
        for one, other in product(
            *([p for p in own.picks if p.phase in ("P", "S")] for own in (old, new))
        )
        if one.phase == other.phase and np.isfinite(one.latitude_deg + other.latitude_deg)
    )


def _usable(picks: Sequence[Pick]) -> list[Pick]:
    return [p for p in picks if p.phase in LOCATING_PHASES and np.isfinite(p.latitude_deg)]


def _parts(old: list[Pick], new: Candidate) -> tuple[list[Pick], list[Pick]]:
    """Each without the waves that the other has picked. R1 must be timed as its R2 and R3 were."""

    def repeats(pick: Pick, others: Sequence[Pick]) -> bool:
        alike = (p for p in others if p[:2] == pick[:2] and p.phase != UNNAMED)
        return any(
            p.phase[0] != "R" or abs(np.log(p.period_s / pick.period_s)) < 0.15 for p in alike
        )

    orbits = [pick for pick in new.picks if pick.phase[0] == "R" and new.method == ORBITS]
    kept = [pick for pick in old if not repeats(pick, orbits)]
    return kept, [pick for pick in new.picks if not repeats(pick, kept)]


def _hides(old: Candidate, new: Candidate) -> bool:
    """Whether the new one is more likely a misreading of the old. R3 vouches for its own quake."""
    ours, theirs = (by_station(own.picks).keys() for own in (old, new))
    outweighed = len(theirs) < LEAST_STATIONS and (
        len(ours) >= LEAST_STATIONS or new.method == LOCAL
    )
    if not (ours & theirs or outweighed) or any(pick.phase == "R3" for pick in new.picks):
        return False
    first, second = (
        [p.time_s for p in own.picks if p.phase not in ("R2", "R3", UNNAMED)] or [np.nan]
        for own in (old, new)
    )
    return min(second) < max(first) + _AFTER_S and max(second) > min(first) - _BEFORE_S

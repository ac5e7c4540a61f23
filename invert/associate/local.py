"""Local quakes: stations' P and S are of one event if a wave could have gone between them."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, product

import numpy as np

from ...planets import Planet
from ...planets.geometry import distance_azimuth
from ..locate import LEAST_STATIONS
from ..picks import Pick, by_station
from .tuning import ASSOCIATE

_SLACK_S, _UNLIKE_SLACK_S = 2.0, 30.0


def local_events(readings: Iterable[list[Pick]], planet: Planet) -> list[list[Pick]]:
    """With no positions, each station's reading stands alone. The clearest are matched first."""
    ordered, events = sorted(readings, key=lambda own: own[0].time_s), []
    gaps = np.diff([own[0].time_s for own in ordered]) > np.pi * planet.radius_km / 7
    for first, stop in pairwise([0, *(1 + np.flatnonzero(gaps)), len(ordered)]):
        near: list[list[list[Pick]]] = []
        for new in sorted(ordered[first:stop], key=lambda own: (-len(own), -own[0].strength)):
            homes = [e for e in near if all(_compatible(new, old, planet) for old in e)]
            if homes:
                min(homes, key=lambda event: abs(event[0][0].time_s - new[0].time_s)).append(new)
            else:
                near.append([new])
        events += [list(chain(*event)) for event in near]
    return events


def s_minus_p(picks: Sequence[Pick]) -> float:
    """The median interval. It is huge if most stations have none, or if all are few and faint."""
    stations = by_station(picks).values()
    if len(stations) < LEAST_STATIONS and all(
        pick.strength < ASSOCIATE.clear_snr for pick in picks
    ):
        return np.inf
    return float(np.median([own[-1].time_s - own[0].time_s or 1e9 for own in stations]))


def believed(picks: Sequence[Pick]) -> list[Pick]:
    """What a network keeps of a local event. Further off, the picker misreads the guided waves.

    A far quake's P swells for seconds, and any step in that may be taken for S. So may its Lg,
    with its S for P. A true S moves the ground more sideways than its P, and a true P less than up.
    """
    first = {name: own[0] for name, own in by_station(picks).items()}
    kept = [
        pick
        for pick in picks
        if pick is (p := first[pick.station])
        or (
            pick.time_s - p.time_s > 3 * (p.sigma_s + pick.sigma_s)
            and not (
                p.sideways > ASSOCIATE.flattest_p
                or pick.sideways < ASSOCIATE.flatter_s * p.sideways
            )
        )
    ]
    return kept if s_minus_p(kept) < 2 * ASSOCIATE.apart_s else []


def believed_alone(picks: Sequence[Pick]) -> list[Pick]:
    """With no other station to ask, a gust or a rattle must not get a distance from a vague S."""
    first = min(picks, key=lambda pick: pick.time_s)

    def vouched(pick: Pick) -> bool:
        flatter = pick.sideways > ASSOCIATE.flatter_s * first.sideways
        sharp = pick.sigma_s < ASSOCIATE.sharp_s * (2 if flatter else 1)
        clear = sharp or first.strength >= ASSOCIATE.clear_snr
        return clear and pick.time_s - first.time_s > pick.sigma_s

    return [pick for pick in picks if pick is first or vouched(pick)]


def in_reach(one: Pick, other: Pick, planet: Planet, slack_s: float) -> bool:
    """Whether a body wave could have gone from one station to the other between these times."""
    apart_km = float(distance_azimuth(*one.place, *other.place)[0]) * planet.km_per_deg
    speed = ASSOCIATE.slowest_share * planet.interior.at(5.0)[int("S" in (one.phase, other.phase))]
    slack_s += 3 * np.hypot(one.sigma_s, other.sigma_s)
    return bool(abs(one.time_s - other.time_s) <= apart_km / speed + slack_s)


def _compatible(a: list[Pick], b: list[Pick], planet: Planet) -> bool:
    alike = [
        (one, other, planet, _SLACK_S) for one, other in product(a, b) if one.phase == other.phase
    ]
    return a[0].station != b[0].station and in_reach(
        *(alike or [(a[0], b[0], planet, _UNLIKE_SLACK_S)])[0]
    )

"""Local quakes: stations' P and S are of one event if a wave could have gone between them."""

from collections.abc import Iterable
from itertools import chain, pairwise, product

import numpy as np

from ...planets.geometry import distance_azimuth
from ...planets.planet import Planet
from ..picks import Pick

_SLACK_S, _UNLIKE_SLACK_S = 2.0, 30.0
# P crosses a network no slower than this share of its speed in the crust.
_SLOWEST_SHARE = 0.85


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


def in_reach(one: Pick, other: Pick, planet: Planet, slack_s: float) -> bool:
    """Whether a body wave could have gone from one station to the other between these times."""
    apart_km = float(distance_azimuth(*one.place, *other.place)[0]) * planet.km_per_deg
    speed = _SLOWEST_SHARE * planet.interior.at(5.0)[int("S" in (one.phase, other.phase))]
    slack_s += 3 * np.hypot(one.sigma_s, other.sigma_s)
    return bool(abs(one.time_s - other.time_s) <= apart_km / speed + slack_s)


def _compatible(a: list[Pick], b: list[Pick], planet: Planet) -> bool:
    alike = [
        (one, other, planet, _SLACK_S) for one, other in product(a, b) if one.phase == other.phase
    ]
    return a[0].station != b[0].station and in_reach(
        *(alike or [(a[0], b[0], planet, _UNLIKE_SLACK_S)])[0]
    )

"""From each station's short-period onsets to the picks of events."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...planets import Planet
from ...planets.common import FloatArray
from ...planets.geometry import distance_azimuth
from ..pick.short_period import find_local_quakes
from ..picks import Pick

LOWEST_LOCAL_HZ = 10.0
_SLACK_S = 2.0
# P crosses a network no slower than this share of its speed in the crust.
_SLOWEST_SHARE = 0.85


class Sighting(NamedTuple):
    """One quake at one station."""

    site: Pick
    picks: list[Pick]
    span_s: tuple[float, float]
    snr: float


def sightings(
    site: Pick, start_s: float, samples: FloatArray, rate_hz: float, upright: bool
) -> list[Sighting]:
    """The quakes in an unbroken stretch. `site` holds what all the station's picks share."""
    found = []
    for quake in find_local_quakes(samples, rate_hz, upright):
        picks = [
            site._replace(
                phase=phase, time_s=round(start_s + at.time_s, 3), sigma_s=round(at.sigma_s, 3)
            )
            for phase, at in zip("PS", quake[:2], strict=True)
            if at
        ]
        span_s = start_s + quake.span_s[0], start_s + quake.span_s[1]
        found.append(Sighting(site, picks, span_s, quake.snr))
    return found


def associate(found: Iterable[Sighting], planet: Planet) -> list[list[Sighting]]:
    """Sightings are of one event if a wave could have carried it between their stations.

    With no positions, each stands alone. The clearest are matched first.
    """
    vp, vs = _SLOWEST_SHARE * planet.interior.at(5.0)[:2]
    events: list[list[Sighting]] = []
    for cluster in _clusters(
        sorted(found, key=lambda sighting: sighting.span_s[0]), np.pi * planet.radius_km / 7
    ):
        own: list[list[Sighting]] = []
        for new in sorted(cluster, key=lambda s: (-len(s.picks), -np.nan_to_num(s.snr))):
            homes = [e for e in own if all(_compatible(new, old, planet, vp, vs) for old in e)]
            if homes:
                min(homes, key=lambda event: abs(event[0].span_s[0] - new.span_s[0])).append(new)
            else:
                own.append([new])
        events += own
    return sorted(events, key=lambda event: min(sighting.span_s[0] for sighting in event))


def numbered(events: Sequence[Sequence[Pick]]) -> list[Pick]:
    """The picks of the events that have any, numbered in order of time."""
    ordered = sorted(filter(None, events), key=lambda own: min(pick.time_s for pick in own))
    return [pick._replace(event=str(n)) for n, own in enumerate(ordered, 1) for pick in own]


def _clusters(ordered: Sequence[Sighting], apart_s: float) -> list[Sequence[Sighting]]:
    starts_s = [sighting.span_s[0] for sighting in ordered]
    cuts = [0, *(1 + np.flatnonzero(np.diff(starts_s) > apart_s)), len(ordered)]
    return [ordered[a:b] for a, b in pairwise(cuts)]


def _compatible(a: Sighting, b: Sighting, planet: Planet, vp: float, vs: float) -> bool:
    if a.site.station == b.site.station:
        return False
    places = a.site.latitude_deg, a.site.longitude_deg, b.site.latitude_deg, b.site.longitude_deg
    apart_km = float(distance_azimuth(*places)[0]) * planet.km_per_deg
    first, second = ({pick.phase: pick for pick in own.picks} for own in (a, b))
    for phase, speed in (("P", vp), ("S", vs)):
        if phase in first and phase in second:
            one, other = first[phase], second[phase]
            slack_s = _SLACK_S + 3 * np.hypot(one.sigma_s, other.sigma_s)
            return bool(abs(one.time_s - other.time_s) <= apart_km / speed + slack_s)
    gap_s = max(a.span_s[0], b.span_s[0]) - min(a.span_s[1], b.span_s[1])
    return bool(gap_s <= apart_km / vs)

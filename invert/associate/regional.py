"""Regional quakes on a small network. Beyond a few hundred km the first waves are not the loudest.

Every step in power is an onset. A quake is then tried at each point of a grid, with each onset as
any of its four waves, and an onset is named if one name is probable over all those points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planets import Planet
from ...planets.common import FloatArray
from ...planets.geometry import coordinates, destination, distance_azimuth, unit_vector
from ..forward import BODY_DOUBT, reference_of
from ..picks import Pick, by_station
from ..records import Record
from .tuning import ASSOCIATE

WAVES = ("P", "Pg", "S", "Lg")
# The chance that each wave shows no onset, though its time was recorded.
_MISSED = np.array([0.4, 0.15, 0.7, 0.3])
_DEPTH_KM, _REACH_S = 15.0, 1200.0


class _Stretch(NamedTuple):
    """An unbroken part of a station's record."""

    station: str
    span_s: tuple[float, float]
    steps: list[Pick]


def regional_events(
    onsets: Sequence[Pick], records: Sequence[Record], planet: Planet
) -> list[list[Pick]]:
    """The records tell who else was listening."""
    if not onsets:
        return []
    stations, grid, events = by_station(onsets), _Grid(records, planet), []
    stretches = [
        _Stretch(r.name, (a, b), [p for p in stations.get(r.name, ()) if a - 1 <= p.time_s <= b])
        for r in records
        for a, b in r.spans_s.tolist()
    ]
    free = {(i, step) for i, stretch in enumerate(stretches) for step in stretch.steps}
    for anchor in sorted(free, key=lambda onset: (-onset[1].strength, onset)):
        if anchor in free:
            picks, used = _explain(anchor, free, stretches, grid)
            events.append(picks)
            free -= used
    return list(filter(None, events))


class _Grid:
    """Rings about the network, and each wave's time from each point, shaped (wave, point)."""

    def __init__(self, records: Sequence[Record], planet: Planet) -> None:
        places = {record.name: record.position(record.start_s)[:2] for record in records}
        centre = coordinates(unit_vector(*np.transpose(list(places.values()))).sum(axis=0))
        rings_deg = np.geomspace(20 / planet.km_per_deg, 70, 110)
        points = destination(
            *centre, *np.reshape(np.meshgrid(rings_deg, np.arange(0, 360, 5)), (2, -1))
        )
        crust_km_s, self.travel_s = reference_of(planet.interior).guided_km_s, {}
        for name, place in places.items():
            arc = np.radians(distance_azimuth(*points, *place)[0])
            first_s = reference_of(planet.interior).body_times(_DEPTH_KM, arc)
            guided_s = np.maximum(arc * planet.radius_km / crust_km_s[:, None], first_s)
            self.travel_s[name] = np.stack([first_s, guided_s], axis=1).reshape(4, -1)


def _explain(
    anchor: tuple[int, Pick],
    free: set[tuple[int, Pick]],
    stretches: Sequence[_Stretch],
    grid: _Grid,
) -> tuple[list[Pick], set[tuple[int, Pick]]]:
    """The picks of the quake that this onset belongs to, and the onsets that it accounts for."""
    home, first = anchor
    # Axes are the wave, the anchor's own wave, and the point.
    anchor_s = grid.travel_s[stretches[home].station]
    near = sorted(o for o in free if abs(o[1].time_s - first.time_s) < _REACH_S)
    weight, shares = np.ones(anchor_s.shape), {}
    for index, stretch in enumerate(stretches):
        if abs(np.clip(first.time_s, *stretch.span_s) - first.time_s) > _REACH_S:
            continue
        travel_s = grid.travel_s[stretch.station]
        lag_s = travel_s[:, None] - anchor_s
        missed = _missed(travel_s, first.time_s + lag_s, stretch.span_s)
        own = [step for i, step in near if i == index]
        terms = [(1 - missed) * _odds(step, first, lag_s) for step in own]
        if index == home:
            itself = np.eye(4)[..., None]
            terms = [
                itself * (1 - missed) * _character(first) if step == first else term * (1 - itself)
                for step, term in zip(own, terms, strict=True)
            ]
            missed = missed * (1 - itself)
        total = missed + sum(terms) + 1e-300
        weight = weight * total.prod(axis=0)
        shares |= {(index, step): term / total for step, term in zip(own, terms, strict=True)}
    if weight.mean() < ASSOCIATE.regional_odds:
        return [], {anchor}
    picks, used = [], {anchor}
    for (index, step), share in shares.items():
        chance = (share * weight).sum(axis=(1, 2)) / weight.sum()
        if chance.sum() > 0.5:
            used.add((index, step))
        if chance.max() >= ASSOCIATE.regional_certainty:
            # The onset may be that of the first wave, if the guided one is close behind.
            travel_s = np.average(grid.travel_s[stretches[index].station], 1, weight.sum(0))
            ahead_s = np.diff(travel_s, prepend=0)[chance.argmax()] * (chance.argmax() % 2)
            sigma_s = float(
                np.hypot(step.sigma_s, 0.5 * ahead_s * (ahead_s < 2 * ASSOCIATE.apart_s))
            )
            picks.append(step._replace(phase=WAVES[chance.argmax()], sigma_s=sigma_s))
    return picks, used


def _missed(travel_s: FloatArray, due_s: FloatArray, span_s: tuple[float, float]) -> FloatArray:
    merged = np.repeat(travel_s[1::2] - travel_s[::2] < ASSOCIATE.apart_s, 2, axis=0)
    missed = np.where(merged, np.array([0.2, 1, 0.2, 1])[:, None], _MISSED[:, None])[:, None]
    # Just outside the record, the prediction may be what is wrong.
    inside_s = np.minimum(due_s - span_s[0], span_s[1] - due_s)
    return 1 - (1 - missed) * np.clip((inside_s + 3) / 10, 0, 1)


def _odds(step: Pick, anchor: Pick, lag_s: FloatArray) -> FloatArray:
    """How much likelier this onset is as each wave than by chance."""
    variance = step.sigma_s**2 + anchor.sigma_s**2 + 2.0**2 + (1.5 * BODY_DOUBT * lag_s) ** 2
    density = np.exp(-0.5 * (step.time_s - anchor.time_s - lag_s) ** 2 / variance)
    return density / np.sqrt(2 * np.pi * variance) / ASSOCIATE.chance_per_s * _character(step)


def _character(step: Pick) -> FloatArray:
    """P moves the ground mostly up and down, and S sideways."""
    shear = 0.5 if np.isnan(step.sideways) else np.clip(1 / (1 + step.sideways**-3), 0.02, 0.98)
    return 2 * np.array([1 - shear, 1 - shear, shear, shear])[:, None, None]

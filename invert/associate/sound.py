"""Which event each arrival of sound belongs to: a seismic one, or one of its own."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_softmax

from ...planets import Planet
from ...planets.geometry import destination, distance_azimuth
from ..forward import FARTHEST_KM, Celerity
from ..locate import Evidence, ModelError, Search
from ..log_sums import log_sum
from ..picks import Pick
from .tuning import ASSOCIATE

_SHALLOW_KM, _DRAWS = (0.0, 30.0), 300
_SLACK_S, _ECHO_S, _PULSE_REACH_S = 30.0, 900.0, 3600.0
_RANGES_KM, _USUAL_KM, _CHANCE_PER_S = np.geomspace(5, FARTHEST_KM, 70), 500.0, 2e-5


def add_sound(
    seismic: Sequence[list[Pick]], arrivals: Sequence[Pick], planet: Planet, span_s: float
) -> list[list[Pick]]:
    """All the events. `span_s` is how long the sensors listened."""
    slowest_km_s = 0.6e-3 * float(planet.atmosphere.sound_speed(0.0))
    arrivals = sorted(arrivals, key=lambda arrival: -arrival.strength)
    pulses, events = _groups(arrivals, planet, slowest_km_s) if seismic else [], []
    for own in (own for own in seismic if not _was_sound(own, arrivals)):
        if mistaken := _came_with(own, pulses, planet, span_s):
            arrivals += mistaken
        else:
            events.append(own)
    free = [a for a in arrivals if not any(_is_train(a, own) for own in events)]
    rates = {
        name: (sum(a.station == name for a in free) + 1) / max(span_s, 86400)
        for name in {arrival.station for arrival in free}
    }
    for index, picks in enumerate(events):
        first_s = min(pick.time_s for pick in picks)
        near = [a for a in free if -600 < a.time_s - first_s < FARTHEST_KM / slowest_km_s]
        own = _explained(picks, near, rates, planet)
        events[index] = picks + _loudest(own)
        free = [arrival for arrival in free if arrival not in own]
    return events + _groups(free, planet, slowest_km_s)


def _groups(free: Sequence[Pick], planet: Planet, slowest_km_s: float) -> list[list[Pick]]:
    """The events that these arrivals, loudest first, make by themselves."""
    events = []
    while free:
        group, free = _gather(free, planet, slowest_km_s)
        anchor = group[0]
        if (
            len(group) > 1
            or anchor.strength > ASSOCIATE.alone_ratio
            or np.isfinite(anchor.back_azimuth_deg)
        ):
            events.append(group)
    return events


def _overlaps(arrival: Pick, picks: Sequence[Pick]) -> bool:
    own = [pick for pick in picks if pick.station == arrival.station]
    return any(abs(p.time_s - arrival.time_s) < _SLACK_S + 2 * p.sigma_s for p in own)


def _is_train(arrival: Pick, picks: Sequence[Pick]) -> bool:
    """A near quake's ground waves are brief too, but cross no array at the speed of sound."""
    return bool(np.isnan(arrival.back_azimuth_deg)) and _overlaps(arrival, picks)


def _was_sound(picks: Sequence[Pick], arrivals: Sequence[Pick]) -> bool:
    """The picker of Rayleigh trains takes any loud pulse for one."""
    stations = {pick.station for pick in picks}
    pulses = {a.station for a in arrivals if _overlaps(a, picks)}
    bodies = {pick.station for pick in picks if pick.phase[0] != "R"}
    beams = any(_overlaps(a, picks) and not _is_train(a, picks) for a in arrivals)
    return len(pulses) > len(stations) / 2 and (beams or len(bodies) < 2)


def _came_with(
    picks: Sequence[Pick], pulses: Sequence[list[Pick]], planet: Planet, span_s: float
) -> list[Pick]:
    """Its trains as arrivals of sound, if on most stations they came when a pulse was due.

    Sound that has been through the thermosphere rings for too long to pass for a pulse.
    """
    trains, stations = [], {pick.station for pick in picks}
    for station in sorted(stations):
        if own := [pick for pick in picks if (pick.station, pick.phase) == (station, "R1")]:
            best = min(own, key=lambda pick: pick.sigma_s)
            changes = {"phase": "I", "period_s": np.nan, "amplitude_m_s": np.nan}
            trains.append(best._replace(sigma_s=max(best.sigma_s, _SLACK_S), strength=0, **changes))
    rates = dict.fromkeys(stations, 10 / max(span_s, 86400))
    for pulse in pulses:
        near = len(pulse) > 1 and abs(pulse[0].time_s - picks[0].time_s) < _PULSE_REACH_S
        if near and len(found := _explained(pulse, trains, rates, planet)) > len(stations) / 2:
            return found
    return []


def _explained(
    picks: list[Pick], arrivals: Sequence[Pick], rates: dict[str, float], planet: Planet
) -> list[Pick]:
    """Those that are likelier to come from this event than by chance."""
    arrivals = [arrival for arrival in arrivals if np.isfinite(arrival.latitude_deg)]
    if not arrivals or any(np.isnan(pick.latitude_deg) for pick in picks):
        return []
    draws = Search(picks, planet, _SHALLOW_KM, ModelError()).draw(
        _DRAWS, np.random.default_rng(0), 0.02
    )
    place, celerity, found = np.array(draws[:2]), Celerity(planet, "constant"), []
    for arrival in arrivals:
        evidence, exact = Evidence([arrival], planet, celerity), np.zeros(_DRAWS)
        parts, range_km = evidence.origins(0, place, exact)
        weight, origin_s, spread_s = parts.transpose(1, 2, 0)
        density = weight / spread_s * np.exp(-0.5 * ((draws.origin_s - origin_s) / spread_s) ** 2)
        odds = density.sum(axis=0) * np.exp(evidence.bearings(place, exact)) / np.sqrt(2 * np.pi)
        if np.mean(odds * (range_km < FARTHEST_KM)) > ASSOCIATE.sound_odds * rates[arrival.station]:
            found.append(arrival)
    return found


def _loudest(arrivals: Sequence[Pick]) -> list[Pick]:
    """One for each station, from arrivals that come loudest first."""
    return list({a.station: a for a in arrivals[::-1]}.values())[::-1]


def _gather(
    free: Sequence[Pick], planet: Planet, slowest_km_s: float
) -> tuple[list[Pick], list[Pick]]:
    """The first arrival's group, and what is left once its fainter paths are taken out too."""

    def crossing_s(one: Pick, other: Pick) -> float:
        places = (value for a in (one, other) for value in a.place)
        apart_km = float(distance_azimuth(*places)[0]) * planet.km_per_deg
        return apart_km / slowest_km_s + _SLACK_S if apart_km < 2 * FARTHEST_KM else -1

    def lag_s(one: Pick, other: Pick) -> float:
        return abs(one.time_s - other.time_s)

    group = _agreeing(
        [a for a in free if a is free[0] or lag_s(free[0], a) <= crossing_s(free[0], a)], planet
    )
    # The slowest path takes about a third longer than the fastest.
    echo_s = max(_ECHO_S, 0.3 * max(crossing_s(group[0], own) for own in group))
    return group, [
        new
        for new in free
        if not any(o.station == new.station and lag_s(o, new) < echo_s for o in group)
    ]


def _agreeing(near: Sequence[Pick], planet: Planet) -> list[Pick]:
    """The first, and then station by station the arrival that best fits a source of them all."""
    if len({arrival.station for arrival in near}) == 1:
        return [near[0]]
    range_km, azimuth_deg = np.reshape(np.meshgrid(_RANGES_KM, np.arange(0, 360, 5.0)), (2, -1))
    place = np.array(destination(*near[0].place, range_km / planet.km_per_deg, azimuth_deg))
    blur_km, celerity, rows = 0.04 * range_km, Celerity(planet, "constant"), []
    for arrival in near:
        evidence = Evidence([arrival], planet, celerity)
        _, origin_s, spread_s = evidence.origins(0, place, blur_km)[0][..., 0].T
        rows.append((evidence.bearings(place, blur_km), origin_s, spread_s**2))
    bearing, origin_s, variance = np.transpose(rows, (1, 0, 2))
    belief = bearing[0] + np.log(range_km**2 / (1 + (range_km / _USUAL_KM) ** 3))
    group, mean_s, doubt = [0], origin_s[0], variance[0]
    stations = np.array([a.station for a in near])
    time_s = np.array([a.time_s for a in near])
    while (others := ~np.isin(stations, stations[group])).any():
        total = variance + doubt
        fit = bearing - 0.5 * ((origin_s - mean_s) ** 2 / total + np.log(2 * np.pi * total))
        score = np.where(others, log_sum(log_softmax(belief) + fit, 1), -np.inf)
        if score[best := np.argmax(score)] < np.log(_CHANCE_PER_S):
            break
        # Of the paths that fit about as well, the loudest is the one that the models predict.
        alike = (stations == stations[best]) & (np.abs(time_s - time_s[best]) < _ECHO_S)
        group.append(new := int(np.argmax(alike & (score > score[best] - 3))))
        belief, gain = belief + fit[new], doubt / total[new]
        mean_s, doubt = mean_s + gain * (origin_s[new] - mean_s), doubt * (1 - gain)
    return [near[index] for index in group]

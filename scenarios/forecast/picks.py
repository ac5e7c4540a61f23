"""Picks that are as early, late or wrong as those of similar quakes were in waveforms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from ...invert import Pick
from ...invert.associate import WAVES
from ...invert.forward import reference_of
from ...invert.picks import GUIDED_PHASES
from ...planets import Interior
from ...planets.common import DAY_S, BoolArray, FloatArray, IntArray
from ...planets.geometry import distance_azimuth, interpolate_track
from ...sim.deployment import Deployment
from ...sim.ground import fixed_arc
from ...sim.world import World
from ..spec import Mission
from .detectability import Quakes
from .table import Example

# Fewer samples than this in a period do not hold a train.
_SHORTEST_SAMPLES = 2.5


def platform_picks(
    mission: Mission,
    world: World,
    deployment: Deployment,
    quakes: Quakes,
    examples: Sequence[Example],
    following: FloatArray,
) -> Iterator[tuple[int, Pick]]:
    """Each quake follows its example. A pick comes with the row of its quake in the catalog.

    `following` is that of the examples' `Part`.
    """
    platform, orbits = deployment.platform, mission.settings.orbits
    index = np.repeat(np.arange(len(examples)), [len(own.picks) for own in examples])
    copied = [row for own in examples for row in own.picks]
    phase, *numbers = zip(*(row[:6] for row in copied), strict=True)
    phase, at = np.array(phase), quakes.some(index)
    period_s, theirs_s, *errors_s = np.array(numbers, float)
    really = np.array([row[6] if row[6:] else row[0] for row in copied])
    travel_s = true_travel_s(world, deployment, at, really, period_s)
    # An example's path is only about as long, and its errors grew along it.
    wave = wave_numbers(index, phase)
    scale = np.sqrt(_wave_mean(wave, travel_s + 1) / _wave_mean(wave, theirs_s + 1))
    late_s, sigma_s, shared_s = scale * errors_s
    # A ridge in a coda keeps the example's shape, and shows little of this planet's dispersion.
    linked, features = step_features(wave, period_s, errors_s[0])
    lost_s = np.diff(travel_s - scale * theirs_s, prepend=0) * linked
    lost_s[linked] *= expit(-features @ following)
    late_s -= lost_s.cumsum() - _wave_mean(wave, lost_s.cumsum())
    time_s = at.time_s + travel_s + late_s + deployment.delay_s(at.time_s + travel_s)
    kept = deployment.covers(time_s, time_s) & ~(period_s * deployment.rate_hz < _SHORTEST_SAMPLES)
    kept &= _orbit(phase) <= (mission.scenario.truth.orbits if orbits else 1)
    track = platform.known_track(world.planet, deployment.true_track, deployment.seed)
    known = (track.variables[name].values for name in ("time_s", "latitude_deg", "longitude_deg"))
    site, since_s = interpolate_track(time_s, *known), time_s - deployment.start_s
    time_s += deployment.clock_error_s(deployment.start_s + 1) * since_s
    turn_deg, spread_deg = np.array([own.direction or [np.nan] * 2 for own in examples])[index].T
    back_deg = (back_azimuth_deg(deployment, at) + turn_deg) % 360
    aimed = orbits if deployment.sensor.seismic else not deployment.sensor.hears_air
    miss, spread = np.array([own.reach or [np.nan] * 2 for own in examples])[index].T
    range_km = (
        distance_azimuth(*site, at.latitude_deg, at.longitude_deg)[0] * world.planet.km_per_deg
    )
    # One pick of R1 carries the train's range.
    last = np.flatnonzero(kept & (phase == "R1"))
    miss[np.setdiff1d(np.arange(miss.size), last[np.diff(index[last], append=-1) != 0])] = np.nan
    columns = {
        "time_s": time_s,
        "sigma_s": sigma_s,
        "period_s": period_s,
        "latitude_deg": site[0],
        "longitude_deg": site[1],
        "altitude_km": deployment.height_km(time_s),
        "clock_sigma_s": platform.instrument.clock_drift_s_day * since_s / DAY_S,
        "back_azimuth_deg": np.where(aimed, back_deg, np.nan),
        "back_azimuth_sigma_deg": np.where(aimed, spread_deg, np.nan),
        "shared_sigma_s": shared_s,
        "train_range_km": (range_km + 1) * np.exp(miss),
        "train_range_factor": np.exp(spread + 0 * miss),
    }
    rows = np.transpose(list(columns.values()))[kept].tolist()
    for quake, name, row in zip(at.row[kept].tolist(), phase[kept].tolist(), rows, strict=True):
        keys: dict[str, Any] = dict(zip(columns, row, strict=True))
        yield quake, Pick(platform.name, name, **keys, position_sigma_km=platform.navigation_km)


def wave_numbers(example: IntArray, phase: np.ndarray) -> IntArray:
    """For each pick, a number from 0 that it shares with the rest of its train."""
    return np.cumsum(np.append(False, (np.diff(example) != 0) | (phase[1:] != phase[:-1])))


def step_features(
    wave: IntArray, period_s: FloatArray, late_s: FloatArray
) -> tuple[BoolArray, FloatArray]:
    """Which picks follow another of their train, and what decides whether such a step follows the
    true dispersion: by how many periods the train is late, and how far the step is in period."""
    linked = (np.diff(wave, prepend=-1) == 0) & (period_s > 0)
    sizes = _wave_mean(wave, late_s) / period_s, np.diff(np.log(period_s), prepend=0)
    logs = np.log(np.abs(sizes)[:, linked] + 0.1)
    return linked, np.column_stack([np.ones(linked.sum()), *logs])


def _wave_mean(wave: IntArray, values: FloatArray) -> FloatArray:
    return (np.bincount(wave, values) / np.bincount(wave))[wave]


def back_azimuth_deg(deployment: Deployment, quakes: Quakes) -> FloatArray:
    site = deployment.position(quakes.time_s)
    return distance_azimuth(*site, quakes.latitude_deg, quakes.longitude_deg)[1]


def true_travel_s(
    world: World, deployment: Deployment, quakes: Quakes, phase: np.ndarray, period_s: FloatArray
) -> FloatArray:
    """To the ground under the platform, with the delays of the planet's maps. A row is a wave."""
    interior, travel_s = world.planet.interior, np.zeros(phase.size)
    arc_deg, azimuth_deg = travel_s, travel_s
    for _ in range(2):
        site = deployment.position(quakes.time_s + travel_s + deployment.sensor.delay_s)
        arc_deg, azimuth_deg = distance_azimuth(quakes.latitude_deg, quakes.longitude_deg, *site)
        travel_s = _travel_s(interior, phase, period_s, np.radians(arc_deg), quakes.depth_km)
    orbit, surface = _orbit(phase), np.char.startswith(phase, "R")
    _, first, path = np.unique(4 * quakes.row + orbit, return_index=True, return_inverse=True)
    for number, i in enumerate(first):
        arc = fixed_arc(orbit.item(i), arc_deg.item(i), azimuth_deg.item(i))
        if route := world.along(quakes.row.item(i), arc).route:
            trains, onsets = (path == number) & surface, (path == number) & ~surface
            speed_km_s = 1 / reference_of(interior).group_slowness(period_s[trains])
            travel_s[trains] *= 1 + route.group_delay(period_s[trains], speed_km_s)
            if onsets.any():
                travel_s[onsets] *= (
                    1 + route.regional_delays()[list(map(WAVES.index, phase[onsets]))]
                )
    return travel_s


def _orbit(phase: np.ndarray) -> IntArray:
    return 1 + (phase == "R2") + 2 * (phase == "R3")


def _travel_s(
    interior: Interior,
    phase: np.ndarray,
    period_s: FloatArray,
    arc_rad: FloatArray,
    depth_km: FloatArray,
) -> FloatArray:
    """In the planet's mean interior. `arc_rad` is the minor arc."""
    reference, orbit = reference_of(interior), _orbit(phase)
    length_km = interior.radius_km * (
        np.where(orbit == 2, -1, 1) * arc_rad + 2 * np.pi * (orbit > 1)
    )
    time_s = length_km * reference.group_slowness(np.nan_to_num(period_s, nan=1))
    wave, body = np.isin(phase, ("S", "Lg")).astype(int), np.isin(phase, WAVES)
    for own_km in np.unique(depth_km[body]).tolist():
        own = body & (depth_km == own_km)
        time_s[own] = np.choose(wave[own], reference.shells.body_times(own_km, arc_rad[own]))
    guided_s = np.hypot(length_km, depth_km) / reference.guided_km_s[wave]
    return np.where(np.isin(phase, GUIDED_PHASES), np.maximum(guided_s, time_s), time_s)

"""Picks with the errors that the planet, the tracks and the noise would give them."""

from collections.abc import Sequence

import numpy as np

from ...invert.linearized import kernels_of
from ...invert.observations import ModelError, by_path, make_records, path_variances
from ...invert.picks import Pick
from ...planets.common import DAY_S, FloatArray
from ...planets.geometry import distance_azimuth
from ...sim.listener import Listener
from ...sim.world import World
from ..mission import Mission
from .hearing import Hearing, Quakes


def draw_picks(
    mission: Mission,
    world: World,
    hearing: Hearing,
    listeners: Sequence[Listener],
    quakes: Quakes,
    sigma_s: FloatArray,
) -> list[list[Pick]]:
    """Each quake's picks. `sigma_s` is shaped (platform, quake, wave), and infinite if unpicked.

    The draws are keyed by platform and quake, so that designs share them.
    """
    events: list[list[Pick]] = [[] for _ in quakes.mw]
    for listener, own_s in zip(listeners, sigma_s, strict=True):
        if np.isfinite(own_s).any():
            for quake, pick in _platform_picks(mission, world, hearing, listener, quakes, own_s):
                events[quake].append(pick)
    return [by_path(own) for own in events]


def _platform_picks(
    mission: Mission,
    world: World,
    hearing: Hearing,
    listener: Listener,
    quakes: Quakes,
    sigma_s: FloatArray,
) -> list[tuple[int, Pick]]:
    planet, platform, truth = mission.planet, listener.platform, mission.scenario.truth
    kernels, (quake, wave) = kernels_of(planet.interior), np.nonzero(np.isfinite(sigma_s))
    phase, period_s, at = hearing.phases[wave], hearing.periods_s[wave], quakes.some(quake)
    travel_s, site, length_km, change = 0 * at.time_s, (at.mw, at.mw), np.zeros(0), np.zeros(0)
    for _ in range(2):
        site = listener.position(at.time_s + travel_s + listener.sensor.delay_s)
        arc_deg = distance_azimuth(at.latitude_deg, at.longitude_deg, *site)[0]
        travel_s, _, length_km, change = kernels.travel(phase, period_s, np.radians(arc_deg))
    clock_s = platform.instrument.clock_drift_s_day * (at.time_s - platform.start_s) / DAY_S
    fixed = listener.sensor.altitude_km, "", getattr(platform, "navigation_km", 0.0)
    columns = (phase, sigma_s[quake, wave], period_s, *site, clock_s)
    picks = [
        Pick(platform.name, name, 0.0, sigma, period, lat, lon, *fixed, clock)
        for name, sigma, period, lat, lon, clock in zip(*(c.tolist() for c in columns), strict=True)
    ]
    records = make_records(picks, planet, 0.0)
    error = ModelError(truth.lateral_percent, truth.lateral_length_km)
    lateral, sensor = np.sqrt(path_variances(records, travel_s, length_km, error.values)[:2])
    keys = np.rint(1e3 * quakes.time_s).astype(int).tolist()
    normal = np.array(
        [listener.seed.rng("picks", k).standard_normal(8 + sigma_s.shape[1]) for k in keys]
    )
    orbit = 2 * np.maximum(records["kind"] - 2, 0)
    late_s = records["crust"] * normal[quake, orbit] + records["mantle"] * normal[quake, orbit + 1]
    late_s = lateral * late_s + sensor * normal[quake, 6] + columns[1] * normal[quake, 8 + wave]
    time_s = at.time_s + travel_s + change @ kernels.model(world.planet.interior) + late_s
    time_s += listener.sensor.delay_s
    picks = [p._replace(time_s=t) for p, t in zip(picks, time_s.tolist(), strict=True)]
    if mission.method == "single-station":
        # Noise turns a polarization by about the inverse of its signal-to-noise ratio.
        sharpest = np.min(sigma_s / np.nan_to_num(hearing.periods_s, nan=10), axis=1)
        sigma_deg = np.clip(8 * sharpest, 1, 45)[quake]
        back_deg = distance_azimuth(*site, at.latitude_deg, at.longitude_deg)[1]
        back_deg = (back_deg + sigma_deg * normal[quake, 7]) % 360
        picks = [
            pick._replace(back_azimuth_deg=back, back_azimuth_sigma_deg=sigma)
            for pick, back, sigma in zip(picks, back_deg.tolist(), sigma_deg.tolist(), strict=True)
        ]
    return list(zip(quake.tolist(), picks, strict=True))

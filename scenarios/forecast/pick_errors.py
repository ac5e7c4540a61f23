"""Picks with the errors that the planet, the tracks and the noise would give them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from ...invert import ModelError, Pick
from ...invert.locate import RAYLEIGH, Roughness, Rows, by_path, make_rows, path_variances, sizes_of
from ...invert.structure import kernels_of
from ...planets.common import DAY_S, FloatArray, IntArray
from ...planets.geometry import distance_azimuth
from ...sim.deployment import Deployment
from ...sim.ground import LateralVariations, first_wave_weights
from ...sim.world import World
from ..spec import Mission
from .detectability import Quakes
from .survey import Survey


def allowed_error(mission: Mission) -> ModelError:
    """What the scenario fixes, or else what the analysis would learn from many quakes."""
    given, truth = mission.settings.model_error, mission.scenario.truth
    true = ModelError(truth.lateral_percent, truth.lateral_length_km)
    return true if isinstance(given, Roughness) else given


def draw_picks(
    mission: Mission,
    world: World,
    deployments: Sequence[Deployment],
    quakes: Quakes,
    survey: Survey,
) -> list[list[Pick]]:
    """Each quake's picks. The draws are keyed by platform and quake, so that designs share them."""
    events: list[list[Pick]] = [[] for _ in quakes.mw]
    for k, deployment in enumerate(deployments):
        if np.isfinite(survey.sigma_s[k]).any():
            for quake, pick in _platform_picks(mission, world, deployment, quakes, survey, k):
                events[quake].append(pick)
    return [by_path(own) for own in events]


def _platform_picks(
    mission: Mission, world: World, deployment: Deployment, quakes: Quakes, survey: Survey, k: int
) -> list[tuple[int, Pick]]:
    sigma_s, delay_s = survey.sigma_s[k], survey.delay_s[k]
    planet, platform, truth = mission.planet, deployment.platform, mission.scenario.truth
    kernels, (quake, wave) = kernels_of(planet.interior), np.nonzero(np.isfinite(sigma_s))
    phase, period_s, at = survey.phases[wave], survey.periods_s[wave], quakes.some(quake)
    travel_s, site, length_km, change = 0 * at.time_s, (at.mw, at.mw), np.zeros(0), np.zeros(0)
    for _ in range(2):
        site = deployment.position(at.time_s + travel_s + deployment.sensor.delay_s)
        arc_deg = distance_azimuth(at.latitude_deg, at.longitude_deg, *site)[0]
        travel_s, _, length_km, change = kernels.travel(phase, period_s, np.radians(arc_deg))
    clock_s = platform.instrument.clock_drift_s_day * (at.time_s - platform.start_s) / DAY_S
    fixed = deployment.altitude_km, "", platform.navigation_km
    columns = (phase, sigma_s[quake, wave], period_s, *site, clock_s)
    picks = [
        Pick(platform.name, name, 0.0, sigma, period, lat, lon, *fixed, clock)
        for name, sigma, period, lat, lon, clock in zip(*(c.tolist() for c in columns), strict=True)
    ]
    records = make_rows(picks, planet, 0.0)
    error = ModelError(truth.lateral_percent, truth.lateral_length_km)
    _, sensor, own = path_variances(records, travel_s, length_km, sizes_of(error))
    keys = np.rint(1e3 * quakes.time_s).astype(int).tolist()
    normal = np.array(
        [deployment.seed.rng("picks", k).standard_normal(5 + sigma_s.shape[1]) for k in keys]
    )
    laps, coda_s = np.maximum(records["kind"] - RAYLEIGH, 0), delay_s[quake, wave]
    late_s = np.sqrt(sensor) * normal[quake, 0] + np.sqrt(own - coda_s**2) * normal[quake, 5 + wave]
    # A coda delays all the bands of a train together, by an exponentially distributed time.
    late_s -= coda_s * log_ndtr(normal[quake, 2 + laps])
    if world.lateral:
        speed_up = _speed_up(world.lateral, at, site, records, laps)
        late_s -= travel_s * speed_up / (1 + speed_up)
    time_s = at.time_s + travel_s + change @ kernels.model(world.planet.interior) + late_s
    time_s += deployment.sensor.delay_s
    picks = [p._replace(time_s=t) for p, t in zip(picks, time_s.tolist(), strict=True)]
    if survey.aimed[k].any():
        # Noise turns a polarization by about the inverse of its signal-to-noise ratio.
        sharpest = np.min(sigma_s / np.nan_to_num(survey.periods_s, nan=10), axis=1)
        sigma_deg = np.clip(8 * sharpest, 1, 45)[quake]
        back_deg = distance_azimuth(*site, at.latitude_deg, at.longitude_deg)[1]
        back_deg = (
            np.where(survey.aimed[k, quake], back_deg + sigma_deg * normal[quake, 1], np.nan) % 360
        )
        picks = [
            pick._replace(back_azimuth_deg=back, back_azimuth_sigma_deg=sigma)
            for pick, back, sigma in zip(picks, back_deg.tolist(), sigma_deg.tolist(), strict=True)
        ]
    return list(zip(quake.tolist(), picks, strict=True))


def _speed_up(
    lateral: LateralVariations,
    quakes: Quakes,
    site: tuple[FloatArray, FloatArray],
    records: Rows,
    laps: IntArray,
) -> FloatArray:
    """What each pick's wave gains from the planet's own maps. Paths that lie close gain alike."""
    arc_deg, azimuth_deg = distance_azimuth(quakes.latitude_deg, quakes.longitude_deg, *site)
    _, first, path = np.unique(3 * quakes.row + laps, return_index=True, return_inverse=True)
    length_rad = np.radians(np.choose(laps, [arc_deg, 360 - arc_deg, 360 + arc_deg]))
    arcs = quakes.latitude_deg, quakes.longitude_deg, length_rad, azimuth_deg + 180 * laps
    fields = lateral.means(*(column[first] for column in arcs))[path]
    weights = np.where(
        records["kind"][:, None] < RAYLEIGH,
        first_wave_weights(arc_deg),
        np.column_stack([records["crust"], records["mantle"]]),
    )
    return (weights * fields).sum(axis=1)

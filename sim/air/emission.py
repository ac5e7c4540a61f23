"""What a source on or near the ground sends into the air, as the volume that it displaces.

Over rigid ground, a volume V(t) gives the pressure ρ V''(t - r / c) / 2πr.
"""

import numpy as np

from ...planets import Planet
from ...planets.common import ComplexArray, FloatArray, smooth_step
from ..sources import Source

TNT_J_PER_TONNE = 4.184e9
# Waves that cross the ground faster than this, in km/s, are those of the seismic synthesis.
_SEISMIC_KM_S = 3.0


def blast_m3(planet: Planet, energy_j: float, frequency_hz: FloatArray) -> ComplexArray:
    """The spectrum of V'(t), for the air that this energy heats.

    Its corner follows cube-root scaling, and gives a kiloton on Earth its observed period of 5 s.
    """
    air = planet.atmosphere
    pressure_pa, speed = float(air.pressure(0.0)), float(air.sound_speed(0.0))
    gamma = speed**2 * float(air.density(0.0)) / pressure_pa
    corner = 1.85 * speed / (energy_j / pressure_pa) ** (1 / 3)
    volume_m3 = (gamma - 1) * energy_j / (gamma * pressure_pa)
    return volume_m3 / (1 + 2j * np.pi * frequency_hz / corner) ** 3


def uplift_m3(
    planet: Planet, source: Source, azimuth_deg: float, slowness: float, frequency_hz: FloatArray
) -> ComplexArray:
    """The same for a quake's uplift, as sound of this horizontal slowness in s/km sees it.

    Sound is so slow that the rock's response is static. By reciprocity, the uplift is the moment
    tensor times the strain under a load of that wavenumber on a half-space.
    """
    vp, vs, density = planet.interior.at(source.depth_km)[:3]
    rigidity, softness = 1e9 * density * vs**2, vs**2 / (vp**2 - vs**2)
    m, kh = source.along(azimuth_deg), 2 * np.pi * frequency_hz * slowness * source.depth_km
    work = m[2, 2] * (softness + kh) + m[0, 0] * (softness - kh) - 2j * kh * m[0, 2]
    slow = smooth_step(slowness, 1 / _SEISMIC_KM_S, 2 / _SEISMIC_KM_S)
    return (
        slow * work * np.exp(-kh) / (2 * rigidity) * source.spectrum(planet.interior, frequency_hz)
    )


def most_uplift_m3(
    planet: Planet, moment_nm: FloatArray, depth_km: FloatArray, frequency_hz: FloatArray
) -> FloatArray:
    """A bound on its size, shaped (quake, frequency)."""
    vs, density = planet.interior.at(depth_km)[1:3]
    kh = 2 * np.pi * np.outer(depth_km, frequency_hz) / _SEISMIC_KM_S
    return (moment_nm / (1e9 * density * vs**2))[:, None] * (1 + 2 * kh) * np.exp(-kh)

"""Scattering, which moves energy from each arrival into a random coda behind it."""

from typing import Any

import numpy as np
from scipy import fft

from ...planets.common import ComplexArray, inline_kernel

_CORNER_HZ = 0.1
DECAY_TIMES = 12
"""A coda is followed for this many of its decay times."""


@inline_kernel
def direct_share(omega: Any, time_s: float, scattering_q: float) -> Any:
    """Amplitude left in the direct wave. Long waves do not feel small scatterers."""
    rayleigh = omega**2 / (omega**2 + (2 * np.pi * _CORNER_HZ) ** 2)
    return np.exp(-0.5 * omega * time_s * rayleigh / scattering_q)


def coda_filter(count: int, rate_hz: float, decay_s: float, seed: int) -> ComplexArray:
    """Spectra of three causal random filters of unit energy, with power t exp(-t / decay)."""
    time_s = (np.arange(min(count, int(DECAY_TIMES * decay_s * rate_hz) + 1)) + 0.5) / rate_hz
    power = time_s * np.exp(-time_s / decay_s)
    noise = np.random.default_rng(seed).standard_normal((time_s.size, 3)).T
    return np.asarray(fft.rfft(noise * np.sqrt(power / power.sum()), count))

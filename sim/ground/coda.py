"""The random coda that follows each arrival."""

import numpy as np
from scipy import fft

from ...planets.common import ComplexArray

DECAY_TIMES = 12
"""A coda is followed for this many of its decay times."""


def coda_filter(count: int, rate_hz: float, decay_s: float, seed: int, rows: int) -> ComplexArray:
    """Spectra of up to three causal random filters of unit energy, with power t exp(-t / decay)."""
    time_s = (np.arange(min(count, int(DECAY_TIMES * decay_s * rate_hz) + 1)) + 0.5) / rate_hz
    power = time_s * np.exp(-time_s / decay_s)
    noise = np.random.default_rng(seed).standard_normal((time_s.size, 3)).T[:rows]
    return np.asarray(fft.rfft(noise * np.sqrt(power / power.sum()), count))

"""Filters that run over every sample of a mission, and so are compiled."""

from functools import lru_cache

import numpy as np
from scipy import signal

from ...planets.common import FloatArray, IntArray, kernel, ordered_kernel


@lru_cache(maxsize=128)
def butterworth(order: int, band_hz: tuple[float, float], rate_hz: float) -> FloatArray:
    """A band-pass filter's sections. Designing one takes longer than running it for an hour."""
    return np.asarray(signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"))


@ordered_kernel
def filtered(sections: FloatArray, samples: FloatArray) -> FloatArray:
    """`sosfilt` for an even number of sections. Taking two at once hides each one's latency."""
    wave = samples.copy()
    for k in range(0, len(sections), 2):
        (b0, b1, b2, _, a1, a2), (d0, d1, d2, _, c1, c2) = sections[k], sections[k + 1]
        u1 = u2 = v1 = v2 = 0.0
        for i in range(wave.size):
            # The small term keeps a gap's dying ring out of the slow, subnormal numbers.
            x = wave[i] + 1e-140
            y = b0 * x + u1
            u1, u2 = (b1 * x + u2) - a1 * y, b2 * x - a2 * y
            z = d0 * y + v1
            v1, v2 = (d1 * y + v2) - c1 * z, d2 * y - c2 * z
            wave[i] = z
    return wave


@kernel
def running_median(values: FloatArray, size: int) -> FloatArray:
    """Along the first of two axes, in a short window of odd `size`, with the ends reflected."""
    (count, width), half = values.shape, size // 2
    found, ranked = np.empty_like(values), np.full((size + 1, width), 1e30, values.dtype)
    old, below = np.empty_like(values[0]), np.empty_like(values[0])
    for i in range(-half, count + half):
        new, gone = values[reflected(i, count)], values[reflected(i - size, count)]
        for j in range(width):
            old[j], below[j] = gone[j] if i > half else 1e30, -1e30
        # Each rank drops the old value and takes the new, with no branch.
        for k in range(size):
            here, above = ranked[k], ranked[k + 1]
            for j in range(width):
                kept = here[j] if here[j] < old[j] else above[j]
                here[j], below[j] = min(max(below[j], new[j]), kept), kept
        for j in range(width * (i >= half)):
            found[i - half, j] = ranked[half, j]
    return found


@kernel
def reflected(index: int, count: int) -> int:
    index %= 2 * count
    return min(index, 2 * count - 1 - index)


@kernel
def filled_in(known: IntArray, values: FloatArray, size: int) -> FloatArray:
    """`np.interp` at each whole number below `size`, with no search for its place."""
    found = np.empty(size)
    found[: known[0]], found[known[-1] :] = values[0], values[-1]
    for k in range(known.size - 1):
        part, value = found[known[k] : known[k + 1]], values[k]
        slope = (values[k + 1] - value) / part.size
        for i in range(part.size):
            part[i] = value + i * slope
    return found


def quantile(values: FloatArray, share: float) -> FloatArray:
    """Along the last axis, as NumPy's is, which takes several times as long."""
    at, rest = divmod(share * (values.shape[-1] - 1), 1)
    parted = np.partition(values, int(at))
    above = parted[..., int(at) + bool(rest) :].min(axis=-1)
    return (1 - rest) * parted[..., int(at)] + rest * above

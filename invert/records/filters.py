"""Filters that run over every sample of a mission, and so are compiled."""

from functools import lru_cache

import numpy as np
from scipy import signal

from ...planets.common import FloatArray, IntArray, kernel, ordered_kernel

_LANES = 96


@lru_cache(maxsize=128)
def butterworth(order: int, band_hz: tuple[float, float], rate_hz: float) -> FloatArray:
    """A band-pass filter's sections, with an idle one if that makes their number even.

    Designing one takes longer than running it for an hour.
    """
    sections = np.asarray(signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"))
    return np.vstack([sections, *[[1, 0, 0, 1, 0, 0]] * (order % 2)])


@ordered_kernel
def filtered(sections: FloatArray, samples: FloatArray) -> FloatArray:
    """`sosfilt` for an even number of sections. In direct form, a sample waits on only one product
    with the last, and two sections at once fill that time."""
    wave = samples.copy()
    for k in range(0, len(sections), 2):
        (b0, b1, b2, _, a1, a2), (d0, d1, d2, _, c1, c2) = sections[k], sections[k + 1]
        x1 = x2 = y1 = y2 = z1 = z2 = 0.0
        for i in range(wave.size):
            # The small term keeps a gap's dying ring out of the slow, subnormal numbers.
            x = wave[i] + 1e-140
            y = b2 * x2 + b1 * x1 + b0 * x - a2 * y2 - a1 * y1
            z = d2 * y2 + d1 * y1 + d0 * y - c2 * z2 - c1 * z1
            x1, x2, y1, y2, z1, z2, wave[i] = x, x1, y, y1, z, z1, z
    return wave


def running_quantile(values: FloatArray, size: int, share: float = 0.5) -> FloatArray:
    """Along the last axis, in a short window of odd `size`, with the ends reflected."""
    rows = np.ascontiguousarray(values.reshape(-1, values.shape[-1]))
    parts = max(min(_LANES // len(rows), rows.shape[1] // (2 * size)), 1)
    return _ranked(rows, size, int(share * size), parts).reshape(values.shape)


@kernel
def _ranked(rows: FloatArray, size: int, rank: int, parts: int) -> FloatArray:
    """Each row is cut in so many parts, which are worked on side by side."""
    count, width, top = rows.shape[1], len(rows) * parts, np.finfo(rows.dtype).max
    length, found = -(-count // parts), np.empty_like(rows)
    # The window is at first full of the largest number.
    lanes = np.full((length + 2 * size - 1, width), top, rows.dtype)
    for j in range(width):
        row, first = rows[j // parts], j % parts * length - size // 2
        for at in range(first, first + length + size - 1):
            lanes[size + at - first, j] = row[at if 0 <= at < count else reflected(at, count)]
    ranked, below = lanes[: size + 1].copy(), np.empty(width, rows.dtype)
    ranked[size] = top
    for i in range(size, len(lanes)):
        new, old = lanes[i], lanes[i - size]
        below[:] = -top
        # Each rank drops the old value and takes the new, with no branch.
        for k in range(size):
            here, above = ranked[k], ranked[k + 1]
            for j in range(width):
                kept = here[j] if here[j] < old[j] else above[j]
                here[j], below[j] = min(max(below[j], new[j]), kept), kept
        for j in range(width):
            old[j] = ranked[rank, j]
    for j in range(width):
        first = j % parts * length
        for at in range(first, min(first + length, count)):
            found[j // parts, at] = lanes[size - 1 + at - first, j]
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

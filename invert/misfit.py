"""How well travel times explain one event's picks (Froment et al. 2025, equations 4 to 6).

Each function returns the log-likelihood up to a constant, and the mean and standard deviation of
the origin time that goes with it.
"""

import numpy as np

from ..planets.common import FloatArray, kernel
from .observations import Records, path_errors

Fit = tuple[float, float, float]


@kernel
def gaussian(
    records: Records, travel_s: FloatArray, length_km: FloatArray, error: tuple[float, float]
) -> Fit:
    """The origin time and two errors of each path, crust and mantle, are integrated out."""
    ones = cross = squares = log_det = 0.0
    det, shift = 1.0, records[0].time_s - travel_s[0]
    aa, ab, bb, a1, b1, ar, br = 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
    for i in range(records.size):
        record = records[i]
        lateral, sensor, own = path_errors(record, travel_s[i], length_km[i], error)
        w, r, shared = 1 / own, record.time_s - travel_s[i] - shift, np.sqrt(lateral + sensor)
        a, b = shared * record.crust, shared * record.mantle
        ones, cross, squares = ones + w, cross + w * r, squares + w * r * r
        aa, ab, bb = aa + w * a * a, ab + w * a * b, bb + w * b * b
        a1, b1, ar, br = a1 + w * a, b1 + w * b, ar + w * a * r, br + w * b * r
        det *= own / record.variance
        if record.ends_path:
            minor = aa * bb - ab * ab
            u, v = (bb * a1 - ab * b1) / minor, (aa * b1 - ab * a1) / minor
            ones, cross = ones - u * a1 - v * b1, cross - u * ar - v * br
            squares -= (bb * ar * ar - 2 * ab * ar * br + aa * br * br) / minor
            det *= minor
            aa, ab, bb, a1, b1, ar, br = 1.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
        if det > 1e200:
            det, log_det = 1.0, log_det + np.log(det)
    value = -0.5 * (squares - cross * cross / ones + log_det + np.log(det * ones))
    return value, shift + cross / ones, 1 / np.sqrt(ones)


@kernel
def _independent(
    records: Records,
    travel_s: FloatArray,
    length_km: FloatArray,
    error: tuple[float, float],
    i: int,
) -> tuple[float, float]:
    """A residual and its variance. A path's error is repeated so that it cannot average away."""
    lateral, sensor, own = path_errors(records[i], travel_s[i], length_km[i], error)
    return records[i].time_s - travel_s[i], own + records[i].on_path * (lateral + sensor)


@kernel
def laplace(
    records: Records,
    travel_s: FloatArray,
    length_km: FloatArray,
    error: tuple[float, float],
    offset_s: float,
) -> Fit:
    """The L1 norm. The origin is `offset_s` after the Gaussian's, which keeps it easy to sample."""
    origin_s, value = gaussian(records, travel_s, length_km, error)[1] + offset_s, 0.0
    for i in range(records.size):
        residual, variance = _independent(records, travel_s, length_km, error, i)
        value -= abs(residual - origin_s) / np.sqrt(variance) + 0.5 * np.log(variance)
    return value, origin_s, 0.0


@kernel
def differences(
    records: Records, travel_s: FloatArray, length_km: FloatArray, error: tuple[float, float]
) -> Fit:
    """Times relative to the earliest P, or to the earliest pick if there is no P.

    Unlike equation 5, differences keep their sign, so a swapped order of arrival is a misfit.
    """
    first = 0
    for i in range(records.size):
        this, best = records[i], records[first]
        if (this.kind > 0, this.time_s) < (best.kind > 0, best.time_s):
            first = i
    reference, reference_variance = _independent(records, travel_s, length_km, error, first)
    value = 0.0
    for i in range(records.size):
        if i != first:
            residual, variance = _independent(records, travel_s, length_km, error, i)
            variance += reference_variance
            value -= 0.5 * ((residual - reference) ** 2 / variance + np.log(variance))
    _, origin_s, spread_s = gaussian(records, travel_s, length_km, error)
    return value, origin_s, spread_s

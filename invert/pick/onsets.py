"""Onsets of body waves, from the envelopes of a bank of causal filters.

The record is cut into the likeliest stretches of steady power (Jackson et al. 2005). Each cut at
which the power rises is an onset.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import softmax

from ...planets.common import FloatArray, IntArray, kernel
from ..records import Series, noise_spectrum

_BANDS = 3
# The log-likelihood that a stretch must gain to count: a loud one, and one of plain noise.
LOUD_COST, _QUIET_COST = 7.0, 0.5
_STEP_PERIODS, _SHORTEST_STEPS = 0.2, 5


class Onset(NamedTuple):
    time_s: float
    sigma_s: float


def envelopes(series: Series, band_hz: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Each band's power over that of the noise, and its independent samples per second."""
    low, high = band_hz
    edges = np.geomspace(1.1 * low, min(2 * high, 0.4 * series.rate_hz), _BANDS + 1)[:, None]
    frequency_hz, spectrum, count = series.spectrum()
    f = np.maximum(frequency_hz, frequency_hz[1])
    shape = (1 + ((f**2 - edges[:-1] * edges[1:]) / (f * np.diff(edges, axis=0))) ** 4) ** -0.5
    # Of all filters with one gain, that of minimum phase answers soonest and never early.
    cepstrum = np.asarray(fft.irfft(np.log(shape / noise_spectrum(series, f))))
    cepstrum[:, 1 : count // 2] *= 2
    cepstrum[:, count // 2 + 1 :] = 0
    response = np.exp(np.asarray(fft.rfft(cepstrum)))
    power = np.abs(np.asarray(fft.ifft(response * spectrum, count))) ** 2
    # The envelope of a pulse takes this long to begin to rise.
    pulse = np.abs(np.asarray(fft.ifft(shape * np.exp(1j * np.angle(response)), count))) ** 2
    lags = np.argmax(pulse > 0.15 * pulse.max(axis=1, keepdims=True), axis=1)
    power = np.array([np.roll(row, -lag) for row, lag in zip(power, lags, strict=True)])
    power = power[:, : series.samples.size]
    noise = np.maximum(np.median(power[:, series.valid], axis=1) / np.log(2), 1e-12 * power.max())
    width_hz = (shape**2).sum(axis=1) ** 2 / (shape**4).sum(axis=1) * frequency_hz[1]
    return power / noise[:, None], width_hz


def find_onsets(
    series: Series, band_hz: tuple[float, float], start_s: float, end_s: float
) -> list[Onset]:
    """Onsets between two times, in the last unbroken stretch of the record before `end_s`."""
    power, width_hz = envelopes(series, band_hz)
    period_s = float(np.prod(band_hz) ** -0.5)
    step = max(round(_STEP_PERIODS * period_s * series.rate_hz), 1)
    first, last = np.searchsorted(series.time_s, [start_s, end_s])
    first = max(first, np.flatnonzero(~series.valid[:last]).max(initial=0) + 1)
    count = (last - first) // step
    if count < 4 * _SHORTEST_STEPS:
        return []
    steps = power[:, first : first + count * step].reshape(_BANDS, count, step).mean(axis=2)
    running = np.hstack([np.zeros((_BANDS, 1)), np.cumsum(steps, axis=1)])
    weight = width_hz * step / series.rate_hz
    cuts, found = _partition(running, weight), []
    for before, cut, after in zip(cuts, cuts[1:], cuts[2:], strict=False):
        rise = np.log(_level(running, cut, after) / _level(running, before, cut))
        if rise @ weight <= 0:
            continue
        trials = np.arange(before + 1, after)
        gain = np.array(
            [_gain(running, weight, before, t) + _gain(running, weight, t, after) for t in trials]
        )
        # Real onsets are not steps, so the likelihood counts for less than its face value.
        share, time_s = softmax(0.7 * gain), series.time_s[first + step * trials]
        near = np.abs(trials - cut) * _STEP_PERIODS < 8
        cut_s = series.time_s[first + step * cut]
        spread = np.average((time_s[near] - cut_s) ** 2, weights=share[near])
        found.append(Onset(float(cut_s), float(np.sqrt(spread + (0.3 * period_s) ** 2))))
    return found


def _level(running: FloatArray, start: int, stop: int) -> FloatArray:
    return np.maximum((running[:, stop] - running[:, start]) / (stop - start), 1)


@kernel
def _gain(running: FloatArray, weight: FloatArray, start: int, stop: int) -> float:
    """How much likelier a stretch is with powers of its own than as noise, as a logarithm."""
    total = 0.0
    for band in range(weight.size):
        level = (running[band, stop] - running[band, start]) / (stop - start)
        if level > 1:
            total += weight[band] * (stop - start) * (level - 1 - np.log(level))
    return total


@kernel
def _partition(running: FloatArray, weight: FloatArray) -> IntArray:
    """The best cuts, with both ends, by dynamic programming."""
    size = running.shape[1]
    best, previous = np.full(size, -np.inf), np.zeros(size, np.int64)
    best[0] = 0.0
    for stop in range(_SHORTEST_STEPS, size):
        for start in range(stop - _SHORTEST_STEPS + 1):
            # x - log(1 + x) is under x² / 2, so most stretches are quiet without a logarithm.
            bound, length, own = 0.0, stop - start, -_QUIET_COST
            for band in range(weight.size):
                bound += (
                    weight[band] * max(running[band, stop] - running[band, start] - length, 0) ** 2
                )
            if bound > 2 * length * (LOUD_COST - _QUIET_COST):
                own = max(_gain(running, weight, start, stop) - LOUD_COST, own)
            if best[start] + own > best[stop]:
                best[stop], previous[stop] = best[start] + own, start
    cuts = [size - 1]
    while cuts[-1] > 0:
        cuts.append(previous[cuts[-1]])
    return np.array(cuts[::-1])

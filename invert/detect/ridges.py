"""Rayleigh trains at one station: ridges that cross the bands as R1 would."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

from ...planets.common import FloatArray, IntArray, kernel
from .envelopes import Envelopes, Packet
from .tuning import DETECT

_TRIAL_DEG = np.array([4.0, 10, 20, 32, 48, 68, 92, 120, 160])
# Degrees of freedom of the noise's power. Real noise has a longer tail than Gaussian noise.
_TAIL, _ODDS_STEP = 8, 0.004
PATH_SPREAD = 0.015
_AROUND, _ALWAYS = np.array([-0.5, 0, 0.5]), (-np.inf, np.inf)


class Ridge(NamedTuple):
    """A candidate for R1: its time in every band, the packets that show, and its log odds."""

    time_s: FloatArray
    packets: list[Packet]
    odds: float


def packet_odds(power: FloatArray) -> FloatArray:
    """The log odds of a packet of any size, from rows of power over the noise's mean."""
    place = np.log(1 + np.minimum(power, 1e6).astype(np.float32)) * np.float32(1 / _ODDS_STEP)
    return _looked_up(place.ravel(), _odds_table()).reshape(power.shape)


@cache
def _odds_table() -> FloatArray:
    power = np.expm1(np.arange(0, 14, _ODDS_STEP))[None]
    return log_ratio(power, np.ones_like(power), np.array([0, 4.0, 30, 300]))[0]


@kernel
def _looked_up(place: FloatArray, table: FloatArray) -> FloatArray:
    found = np.empty(place.size)
    for i in range(place.size):
        k = int(place[i]) if place[i] > 0 else 0
        found[i] = table[k] + (place[i] - k) * (table[k + 1] - table[k])
    return found


@kernel
def _stacks(odds: FloatArray, lags: IntArray, doubts: IntArray) -> FloatArray:
    """For each trial, the sum over bands of the odds at their lags, each widened by its doubt.

    Half of the widening counts, so that an exact fit beats a loose one. Doubts grow from trial to
    trial, so each running maximum is made from the last.
    """
    size, margin = odds.shape[1], doubts.max()
    stacks = np.zeros((len(lags), size))
    wide, wider = np.empty(size + 2 * margin), np.empty(size + 2 * margin)
    for band in range(len(odds)):
        row, reach = odds[band], 0
        for i in range(wide.size):
            wide[i] = wider[i] = row[min(max(i - margin, 0), size - 1)]
        for trial in range(len(lags)):
            while reach < doubts[trial, band]:
                step = min(doubts[trial, band] - reach, 2 * reach + 1)
                left, middle, right, new = wide, wide[step:], wide[2 * step :], wider[step:]
                for i in range(right.size):
                    new[i] = max(max(left[i], middle[i]), right[i])
                wide, wider, reach = wider, wide, reach + step
            lag = lags[trial, band]
            stack, own = stacks[trial, max(-lag, 0) :], row[max(lag, 0) :]
            loose = wide[margin + max(lag, 0) :]
            for i in range(size - abs(lag)):
                stack[i] += (own[i] + loose[i]) / 2
    return stacks


def find_ridges(envelopes: Envelopes) -> list[Ridge]:
    """Trains that cross the bands as R1 would from some distance, the strongest first.

    A faint ridge counts only within an orbit or so of a clear one.
    """
    bands, size = envelopes.bands, envelopes.time_s.size
    odds = packet_odds(np.log(2) * (envelopes.size / envelopes.background) ** 2)
    odds *= bands.weight[:, None] * envelopes.valid
    spread, middle = np.sqrt(np.diag(bands.covariance)), bands.period_s.size // 2
    lags_s = np.outer(_TRIAL_DEG / 360, bands.circuit_s - bands.circuit_s[middle])
    doubts_s = np.outer(_TRIAL_DEG / 360, bands.circuit_s) * np.hypot(0.5 * spread, PATH_SPREAD)
    steps = np.rint(lags_s / envelopes.step_s), doubts_s / envelopes.step_s
    stacks = _stacks(odds, *(own.astype(np.int64) for own in steps))
    best, apart = stacks.max(axis=0), 2 * bands.own_s[middle] / envelopes.step_s
    peaks = signal.find_peaks(best, DETECT.ridge_odds, distance=max(apart, 1))[0]
    ridges, strong = [], peaks[best[peaks] >= DETECT.train_odds]
    reach = 1.3 * bands.lap_s / envelopes.step_s
    peaks = peaks[
        np.abs(peaks[:, None] - strong).min(axis=1, initial=size + int(reach) + 1) < reach
    ]
    for peak in peaks[np.argsort(-best[peaks])]:
        trial = np.argmax(stacks[:, peak])
        time_s = envelopes.time_s[peak] + lags_s[trial]
        reach_s = np.hypot(1.5 * doubts_s[trial], 0.7 * bands.own_s)
        found = (envelopes.packet(b, time_s[b], reach_s[b]) for b in range(time_s.size))
        packets = [packet for packet in found if packet and packet.snr >= DETECT.packet_snr]
        if len(packets) >= 3:
            seen = [packet.band for packet in packets]
            offsets_s = [packet.time_s - time_s[packet.band] for packet in packets]
            time_s = time_s + np.interp(np.arange(time_s.size), seen, offsets_s)
            ridges.append(Ridge(time_s, packets, best[peak] + _loudness_odds(envelopes, time_s)))
    return sorted(ridges, key=lambda ridge: -ridge.odds)


def judged_between(ridge: Ridge, envelopes: Envelopes, limits_s: tuple[float, float]) -> Ridge:
    """The ridge, with the odds that it has if all outside these times is another quake's."""
    was, now = (_loudness_odds(envelopes, ridge.time_s, own) for own in (_ALWAYS, limits_s))
    return ridge._replace(odds=ridge.odds - was + now)


def _loudness_odds(
    envelopes: Envelopes, time_s: FloatArray, limits_s: tuple[float, float] = _ALWAYS
) -> float:
    """R1 is seldom fainter than the body waves before it, or than R2."""
    bands, total = envelopes.bands, 0.0
    for band, (size, valid) in enumerate(zip(envelopes.size, envelopes.valid, strict=True)):
        around_s = time_s[band] + bands.circuit_s[band] * _AROUND
        around_s[::2] = np.clip(around_s[::2], *limits_s)
        first, at, last = envelopes.index(around_s)
        over = size[first:last] - 2 * envelopes.background[band, first:last]
        louder = np.max(over * valid[first:last], initial=0)
        if valid[at] and louder > size[at]:
            total -= 3 * bands.weight[band] * min(np.log(louder / (size[at] + 1e-300)), 3)
    return float(total)


def log_ratio(power: FloatArray, expected: FloatArray, gains: FloatArray) -> FloatArray:
    """Of the density of a power with a signal of any of these gains, to that in noise alone."""
    ratio = _mean_ratio(power.ravel(), expected.ravel(), gains).reshape(power.shape)
    # However loud one packet is, it may be something else.
    value = np.log(ratio + 0.05)
    loud = value > 2
    value[loud] = 2 + 3 * np.log1p((value[loud] - 2) / 3)
    return value


@kernel
def _mean_ratio(power: FloatArray, expected: FloatArray, gains: FloatArray) -> FloatArray:
    ratio = np.zeros(power.size)
    for gain in gains:
        for i in range(power.size):
            p, mean = min(power[i], 1e6) / _TAIL, 1 + gain * expected[i]
            inverse = 1 / (mean + p)
            ratio[i] += ((1 + p) * mean * inverse) ** _TAIL * (1 + p) * inverse
    return ratio / gains.size

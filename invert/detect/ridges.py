"""Rayleigh trains at one station: ridges that cross the bands as R1 would, or else P and S."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...planets.common import FloatArray, kernel
from ..records import Motion, Record, read_motion
from .body_waves import Power, name_by_interval
from .detection import ORBITS, Detection
from .envelopes import Bands, Envelopes, Packet
from .tuning import DETECT

_TRIAL_DEG = np.array([4.0, 10, 20, 32, 48, 68, 92, 120, 160])
# Degrees of freedom of the noise's power. Real noise has a longer tail than Gaussian noise.
_TAIL = 8
PATH_SPREAD = 0.015
_AROUND = np.array([-0.5, 0, 0.5])


class Ridge(NamedTuple):
    """A candidate for R1: its time in every band, the packets that show, and its log odds."""

    time_s: FloatArray
    packets: list[Packet]
    odds: float


def packet_odds(power: FloatArray) -> FloatArray:
    """The log odds of a packet of any size, from rows of power over the noise's mean."""
    return log_ratio(power, np.ones_like(power), np.array([0, 4.0, 30, 300]))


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
    stacks = np.zeros((_TRIAL_DEG.size, size))
    for stack, lags, doubts in zip(
        stacks, np.rint(lags_s / envelopes.step_s), doubts_s / envelopes.step_s, strict=True
    ):
        for row, lag, doubt in zip(odds, lags.astype(int), doubts, strict=True):
            # Half of the widening counts, so that an exact fit beats a loose one.
            row = (row + ndimage.maximum_filter1d(row, 2 * int(doubt) + 1)) / 2
            if abs(lag) < size:
                stack[max(-lag, 0) : size - max(lag, 0)] += row[max(lag, 0) : size + min(lag, 0)]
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


def _loudness_odds(envelopes: Envelopes, time_s: FloatArray) -> float:
    """R1 is seldom fainter than the body waves before it, or than R2."""
    bands, total = envelopes.bands, 0.0
    for band, (size, valid) in enumerate(zip(envelopes.size, envelopes.valid, strict=True)):
        first, at, last = envelopes.index(time_s[band] + bands.circuit_s[band] * _AROUND)
        louder = np.max(
            (size - 2 * envelopes.background[band])[first:last] * valid[first:last], initial=0
        )
        if valid[at] and louder > size[at]:
            total -= 3 * bands.weight[band] * min(np.log(louder / (size[at] + 1e-300)), 3)
    return float(total)


@kernel
def log_ratio(power: FloatArray, expected: FloatArray, gains: FloatArray) -> FloatArray:
    """Of the density of a power with a signal of any of these gains, to that in noise alone."""
    ratio = np.empty(power.shape)
    for i in range(power.shape[0]):
        for j in range(power.shape[1]):
            total, p = 0.0, min(power[i, j], 1e6) / _TAIL
            for gain in gains:
                mean = 1 + gain * expected[i, j]
                total += ((1 + p) / (1 + p / mean)) ** (_TAIL + 1) / mean
            # However loud one packet is, it may be something else.
            value = np.log(total / gains.size + 0.05)
            ratio[i, j] = value if value < 2 else 2 + 3 * np.log1p((value - 2) / 3)
    return ratio


class Scene:
    """What one seismometer shows at long periods, in a window and for an orbit either side."""

    def __init__(self, motion: Motion, bands: Bands) -> None:
        self.motion, self.bands, self.lap_s = motion, bands, bands.lap_s
        self.envelopes, self.power = Envelopes(motion.main, bands), Power(motion)
        self.ridges, self.onsets = find_ridges(self.envelopes), self.power.onsets()

    @classmethod
    def of(cls, record: Record, bands: Bands, start_s: float, end_s: float) -> "Scene | None":
        motion = read_motion(record, start_s - 1.2 * bands.lap_s, end_s + 2.2 * bands.lap_s)
        return cls(motion, bands) if motion.main.valid.sum() / motion.main.rate_hz >= 300 else None

    def span_s(self, ridge: Ridge) -> tuple[float, float]:
        """Its later orbits go on until Q has brought them down to the noise."""
        ringing_s = max(np.log(p.snr) / self.bands.decay_per_s[p.band] for p in ridge.packets)
        return quake_span_s(float(ridge.time_s.min()), ringing_s, self.lap_s)


def quake_span_s(first_s: float, ringing_s: float, lap_s: float) -> tuple[float, float]:
    """The part of the record that a quake claims, about the start of its R1."""
    return first_s - 0.5 * lap_s, first_s + float(np.clip(ringing_s, 1.2 * lap_s, 8 * lap_s))


def ridge_trigger(record: Record, start_s: float, end_s: float, bands: Bands) -> list[Detection]:
    """A window about each clear ridge, and about each pair of onsets that may be P and S."""
    scene = record.holds_long_periods(start_s, end_s) and Scene.of(record, bands, start_s, end_s)
    if not scene:
        return []
    found = [
        (r.time_s[-1], scene.span_s(r)[1]) for r in scene.ridges if r.odds >= DETECT.train_odds
    ]
    onsets = scene.onsets
    while named := name_by_interval(scene.power, onsets, bands.models):
        found.append((named["P"].time_s, named["S"].time_s + bands.lap_s))
        onsets = [onset for onset in onsets if onset is not named["P"]]
    # A clear ridge may prove to be R3, and its R1 a fainter one.
    return [
        Detection(time_s - 1.1 * bands.lap_s, last_s, float(time_s), ORBITS)
        for time_s, last_s in found
        if start_s <= time_s < end_s
    ]

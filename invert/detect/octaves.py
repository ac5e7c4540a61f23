"""Spells of shaking and sudden rises of power, in octave bands."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from ...planets.common import FloatArray
from ..records import Record, butterworth, filtered, running_quantile, stretches
from .detection import LOCAL, Detection
from .tuning import DETECT

_EDGES_HZ = np.array([0.1875, 0.375, 0.75, 1.5, 3, 6, 12, 24, 45])
_MEMORY_S = 300
STEP_BACK_S, STEP_AHEAD_S = 10, (2, 8)
# Real noise is less steady than Gaussian noise, so no window counts for more samples than this.
MOST_FREEDOM = 40.0
_SHORTEST_S, PIECE_S, _OVERLAP_S, _MARGIN_S = 4.0, 3600.0, 600.0, 150.0


def octaves_hz(rate_hz: float, wide: bool = False) -> list[tuple[float, float]]:
    edges = np.unique(np.minimum(_EDGES_HZ[0 if wide else 2 :], 0.45 * rate_hz))
    return [(a, b) for a, b in pairwise(edges) if b > 1.3 * a]


def step_odds(
    rise: FloatArray,
    back_s: FloatArray | float,
    ahead_s: FloatArray | float,
    width_hz: FloatArray,
    rattles: bool = True,
) -> FloatArray:
    """The log-likelihood ratio of rises in mean power, which are shaped (channel, band, step)."""
    rise, whole_s = np.maximum(rise / 1.1, 1), back_s + ahead_s
    fit = whole_s * np.log((back_s + ahead_s * rise) / whole_s) - ahead_s * np.log(rise)
    each = np.minimum(width_hz, 4) @ fit
    # A rattle shakes one channel alone. At long periods, so may a wave.
    return (np.minimum(each, 3 * _middle(each)) if rattles else each).sum(axis=0)


def _middle(rows: FloatArray) -> FloatArray:
    """Their median. NumPy's is slow across only three rows."""
    if len(rows) != 3:
        return np.median(rows, axis=0)
    return np.clip(rows[2], rows[:2].min(axis=0), rows[:2].max(axis=0))


class Octaves:
    """Power in causal octave bands, shaped (channel, band, time), in an unbroken stretch."""

    def __init__(
        self, samples: FloatArray, rate_hz: float, upright: bool, wide: bool = False
    ) -> None:
        """A `wide` one has two more octaves below."""
        self.rate_hz, self._upright = rate_hz, upright and len(samples) > 1
        self._wide = wide
        self._bands = octaves_hz(rate_hz, wide)
        self._width_hz = np.diff(self._bands).ravel()
        self._samples = samples - samples[:, : self.count(1)].mean(axis=1, keepdims=True)
        waves = [self._filter(self._samples, band, 3) for band in self._bands]
        self._power = power = np.stack(waves, axis=1) ** 2 + 1e-300
        # A filter takes a while to fill with noise, and that is no rise.
        pulse = np.eye(1, min(self.count(30), power.shape[2] - 1) + 1, 1)
        for band, band_hz in enumerate(self._bands):
            filled = np.cumsum(self._filter(pulse, band_hz, 3) ** 2)
            power[:, band, : filled.size] /= np.maximum(filled / filled[-1], 0.01)
        self._block = block = self.count(0.25)
        size = power.shape[2] // block
        self._blocks = (
            power[..., : size * block].reshape(*power.shape[:2], size, block).mean(axis=3)
        )

    def count(self, span_s: float) -> int:
        return max(round(span_s * self.rate_hz), 1)

    def runs(self) -> list[tuple[int, int, int, int]]:
        """For each spell of shaking: where the quiet before it starts, its start, peak and end."""
        block, size, ratio = self._block, self._blocks.shape[2], self._blocks / _noise(self._blocks)
        # While the filters fill, their power is a poor guide.
        odds, ratio[..., :6] = np.zeros(size), np.minimum(ratio[..., :6], 1)
        for span in (2, 8, 32):
            mean = ndimage.uniform_filter1d(ratio, span).clip(1e-9)
            freedom = np.minimum(0.25 * span * self._width_hz, MOST_FREEDOM / 2)[:, None]
            excess = np.maximum(mean / 1.3, 1)
            odds = np.maximum(odds, (freedom * (excess - 1 - np.log(excess))).sum(axis=(0, 1)))
        level = ndimage.uniform_filter1d(ratio.mean(axis=0), 4).max(axis=0)
        loud = np.flatnonzero(np.diff(odds > DETECT.shaking_odds / 5, prepend=False, append=False))
        spells: list[list[int]] = []
        for start, stop in loud.reshape(-1, 2):
            # The coda of P may sink into the noise for a while before S comes.
            if spells and start - spells[-1][1] < 4 + 0.5 * min(np.ptp(spells[-1]), 240):
                spells[-1][1] = stop
            else:
                spells.append([start, stop])
        runs, quiet = [], 0
        for start, stop in spells:
            if odds[start:stop].max() > DETECT.shaking_odds:
                peak = start + int(np.argmax(level[start:stop]))
                runs.append(tuple(int(block * x) for x in (quiet, start, peak + 1, stop)))
                quiet = stop
        return runs

    def steps(self, least_odds: float = DETECT.step_odds) -> list[tuple[int, float]]:
        """The sample and the odds of every sudden rise, whatever its cause.

        The next few seconds are held against the last ten, over which gusts change little.
        """
        if self._samples.shape[1] < self.count(3 * _SHORTEST_S):
            return []
        size = self._blocks.shape[2]
        total = np.cumsum(np.pad(self._blocks, ((0, 0), (0, 0), (1, 0))), axis=2)
        at, odds = np.arange(12, size - 8), np.zeros(size)
        back = np.minimum(at - 2, 4 * STEP_BACK_S)
        before = (total[..., at] - total[..., at - back]) / back + 1e-300
        for span_s in STEP_AHEAD_S:
            ahead = np.minimum(size - at, 4 * span_s)
            rise = (total[..., at + ahead] - total[..., at]) / ahead / before
            odds[at] = np.maximum(
                odds[at], step_odds(rise, back / 4, ahead / 4, self._width_hz, not self._wide)
            )
        peaks = signal.find_peaks(odds, least_odds, distance=20, prominence=least_odds / 2)[0]
        # A record that was cut short and then filtered rings at its end.
        return [(int(self._block * peak), float(odds[peak])) for peak in peaks[peaks < size - 36]]

    def before(self, at: int, weights: FloatArray) -> float:
        """The power just before a sample, over the least of the last minutes, in these bands."""
        stop, span = at // self._block, 2 * STEP_BACK_S
        past = self._blocks[..., max(stop - 4 * _MEMORY_S, 0) : max(stop - 1, 1)]
        count = past.shape[2] // span
        if count < 2:
            return 1.0
        level = np.log(past[..., -count * span :].reshape(*past.shape[:2], count, span).mean(3))
        level = np.tensordot(weights / weights.sum(), level, 2)
        return float(np.exp(level[-1] - np.quantile(level, 0.03)))

    def _filter(self, samples: FloatArray, band_hz: tuple[float, float], order: int) -> FloatArray:
        sections = butterworth(order, band_hz, self.rate_hz)
        return np.array(
            [filtered(sections, np.subtract(row, row[0], dtype=float)) for row in samples]
        )


def _noise(power: FloatArray) -> FloatArray:
    """From blocks of a quarter second: the lower quartile of 2 s means, over a few minutes."""
    size = power.shape[2]
    coarse = ndimage.uniform_filter1d(power, 8)[..., ::8]
    if coarse.shape[2] <= 150:
        return 1.3 * np.quantile(coarse, 0.25, axis=2, keepdims=True).clip(1e-300)
    level = 1.3 * running_quantile(coarse, 151, 0.25).clip(1e-300)
    return np.repeat(level, 8, axis=2)[..., :size]


def short_stretches(
    record: Record, start_s: float, end_s: float
) -> Iterator[tuple[float, FloatArray]]:
    """The start and samples of each unbroken stretch, in this window and a while either side."""
    for at_s, samples in untapered(record, start_s - _OVERLAP_S, end_s + _OVERLAP_S):
        length_s = samples.shape[1] / record.recorded_hz
        if length_s >= _SHORTEST_S and at_s < end_s and at_s + length_s > start_s:
            yield at_s, samples


def untapered(record: Record, start_s: float, end_s: float) -> Iterator[tuple[float, FloatArray]]:
    """Unbroken stretches, without any taper at their start, which would pass for an onset.

    A taper's power grows from the first samples on, and by much in each doubling of the time.
    """
    for start, samples in stretches(record.channels(start_s, end_s)):
        edges = max(samples.shape[1] // 500, 4) * 2 ** np.arange(7)
        edges, cut = edges[edges < samples.shape[1] / 6], 0
        if edges.size > 2:
            power = np.diff(samples[0, : edges[-1] + 1]) ** 2
            level = np.array([part.mean() for part in np.split(power, edges[:-1])])
            growing = np.cumprod(level[2:] > 3 * level[:-2]).sum()
            cut = edges[growing] * (growing > 1 and level[growing + 1] > 50 * level[0])
        yield float(start - record.epoch) + cut / record.recorded_hz, samples[:, cut:]


def shaking_trigger(record: Record, start_s: float, end_s: float) -> list[Detection]:
    spans_s = []
    for at_s, samples in short_stretches(record, start_s, end_s):
        power = Octaves(samples, record.recorded_hz, record.upright)
        spans = [(run[1], run[3]) for run in power.runs()] + [(at, at) for at, _ in power.steps()]
        spans_s += (at_s + np.reshape(spans, (-1, 2)) / record.recorded_hz).tolist()
    return [
        Detection(first_s - _MARGIN_S, last_s + _MARGIN_S, first_s, LOCAL)
        for first_s, last_s in spans_s
        if start_s - 1 <= first_s < end_s
    ]

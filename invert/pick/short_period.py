"""P and S in an unbroken short-period record, as the likeliest steps in its power."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.special import softmax

from ...planets.common import FloatArray

_EDGES_HZ = np.array([0.75, 1.5, 3, 6, 12, 24, 45])
_SHORTEST_S = 4.0
# Log-likelihood ratios: of a quake, of a fainter arrival before it, and of an S wave.
_QUAKE, _EARLIER, _SHEAR = 45.0, 15.0, 2.0
STEP_ODDS, STEP_BACK_S, STEP_AHEAD_S = 22.0, 10, (2, 8)
# A faint onset is noticed late, once its wave has swollen: by this over its odds.
SWELLING_S = 60.0
# P's coda must hold this power over the noise, and this share of S's. S - P may be this many times
# the length of what follows.
_LASTING, _FAINTEST_SHARE, _LONGEST = 2.0, 0.02, 1.5
# Real noise is less steady than Gaussian noise, so no window counts for more samples than this.
_MOST_FREEDOM = 40.0


class Arrival(NamedTuple):
    time_s: float
    sigma_s: float


class LocalQuake(NamedTuple):
    """`p` is None if only S shows. `snr` is the peak's amplitude over the noise."""

    p: Arrival | None
    s: Arrival | None
    span_s: tuple[float, float]
    snr: float


def find_local_quakes(samples: FloatArray, rate_hz: float, upright: bool) -> list[LocalQuake]:
    """Times count from the first sample. If `upright`, the first row is the vertical."""
    if samples.shape[1] < _SHORTEST_S * rate_hz:
        return []
    record = _Record(samples, rate_hz, upright)
    found = (record.quake(*run) for run in record.runs())
    return [quake for quake in found if quake]


class Step(NamedTuple):
    """A sudden rise. `sideways` is that of a horizontal over the vertical's, if both are known."""

    time_s: float
    sigma_s: float
    strength: float
    sideways: float


def find_steps(samples: FloatArray, rate_hz: float, upright: bool, start_s: float) -> list[Step]:
    """Every sudden rise in power, whatever its cause. The first sample is at `start_s`."""
    if samples.shape[1] < 3 * _SHORTEST_S * rate_hz:
        return []
    found = _Record(samples, rate_hz, upright).steps()
    return [step._replace(time_s=start_s + step.time_s) for step in found]


def octaves_hz(rate_hz: float) -> list[tuple[float, float]]:
    edges = np.unique(np.minimum(_EDGES_HZ, 0.45 * rate_hz))
    return [(a, b) for a, b in pairwise(edges) if b > 1.3 * a]


def step_odds(
    rise: FloatArray, back_s: FloatArray | float, ahead_s: FloatArray | float, width_hz: FloatArray
) -> FloatArray:
    """The log-likelihood ratio of rises in mean power, which are shaped (channel, band, step)."""
    rise, whole_s = np.maximum(rise / 1.1, 1), back_s + ahead_s
    fit = whole_s * np.log((back_s + ahead_s * rise) / whole_s) - ahead_s * np.log(rise)
    each = np.minimum(width_hz, 4) @ fit
    # A rattle shakes one channel alone.
    return np.minimum(each, 3 * np.median(each, 0)).sum(axis=0)


class _Record:
    """Power in causal octave bands, shaped (channel, band, time)."""

    def __init__(self, samples: FloatArray, rate_hz: float, upright: bool) -> None:
        self.rate_hz, self._upright = rate_hz, upright and len(samples) > 1
        self._bands = octaves_hz(rate_hz)
        self._width_hz = np.diff(self._bands).ravel()
        self._samples = samples - samples[:, : self.count(1)].mean(axis=1, keepdims=True)
        waves = [self._filter(self._samples, band, 3) for band in self._bands]
        self._power = power = np.stack(waves, axis=1) ** 2 + 1e-300
        self._block = block = self.count(0.25)
        size = power.shape[2] // block
        self._blocks = (
            power[..., : size * block].reshape(*power.shape[:2], size, block).mean(axis=3)
        )
        self._floor = _noise(self._blocks)

    def count(self, span_s: float) -> int:
        return max(round(span_s * self.rate_hz), 1)

    def runs(self) -> list[tuple[int, int, int, int]]:
        """For each spell of shaking: where the quiet before it starts, its start, peak and end."""
        block, size, ratio = self._block, self._blocks.shape[2], self._blocks / self._floor
        odds = np.zeros(size)
        for span in (2, 8, 32):
            mean = ndimage.uniform_filter1d(ratio, span).clip(1e-9)
            freedom = np.minimum(0.25 * span * self._width_hz, _MOST_FREEDOM / 2)[:, None]
            excess = np.maximum(mean / 1.3, 1)
            odds = np.maximum(odds, (freedom * (excess - 1 - np.log(excess))).sum(axis=(0, 1)))
        level = ndimage.uniform_filter1d(ratio.mean(axis=0), 4).max(axis=0)
        loud = np.flatnonzero(np.diff(odds > _QUAKE / 5, prepend=False, append=False))
        spells: list[list[int]] = []
        for start, stop in loud.reshape(-1, 2):
            # The coda of P may sink into the noise for a while before S comes.
            if spells and start - spells[-1][1] < 4 + 0.5 * min(np.ptp(spells[-1]), 240):
                spells[-1][1] = stop
            else:
                spells.append([start, stop])
        runs, quiet = [], 0
        for start, stop in spells:
            if odds[start:stop].max() > _QUAKE:
                peak = start + int(np.argmax(level[start:stop]))
                runs.append(tuple(int(block * x) for x in (quiet, start, peak + 1, stop)))
                quiet = stop
        return runs

    def steps(self) -> list[Step]:
        """The next few seconds are held against the last ten, over which gusts change little."""
        size = self._blocks.shape[2]
        total = np.cumsum(np.pad(self._blocks, ((0, 0), (0, 0), (1, 0))), axis=2)
        at, odds = np.arange(12, size - 8), np.zeros(size)
        back = np.minimum(at - 2, 4 * STEP_BACK_S)
        before = (total[..., at] - total[..., at - back]) / back + 1e-300
        for span_s in STEP_AHEAD_S:
            ahead = np.minimum(size - at, 4 * span_s)
            rise = (total[..., at + ahead] - total[..., at]) / ahead / before
            odds[at] = np.maximum(odds[at], step_odds(rise, back / 4, ahead / 4, self._width_hz))
        found = []
        for peak in signal.find_peaks(odds, STEP_ODDS, distance=20, prominence=STEP_ODDS / 2)[0]:
            first = max(self._block * peak - self.count(10), self.count(0.5))
            power = self._power[..., first : self._block * peak + self.count(3)]
            arrival = self._arrival(first, self._gain(power, self._width_hz, 1.5), 0.3)
            onset = self.count(arrival.time_s)
            noise = self._power[..., first:onset].mean(axis=2)
            sideways = self._sideways(onset, self.count(6), noise)
            sigma_s = float(np.hypot(arrival.sigma_s, SWELLING_S / odds[peak]))
            found.append(Step(arrival.time_s, sigma_s, float(odds[peak]), sideways))
        return found

    def quake(self, quiet: int, start: int, peak: int, stop: int) -> LocalQuake | None:
        first = max(quiet, start - max(self.count(15), min(2 * (stop - start), self.count(240))))
        first = max(first, self.count(0.3))
        span_s = start / self.rate_hz, stop / self.rate_hz
        onset = self._first_step(first, peak, stop)
        if onset is None:
            return None
        noise = self._power[..., max(first, onset - self.count(20)) : onset].mean(axis=2)
        near = self._power[..., max(peak - self.count(0.5), onset) : peak + self.count(0.5)]
        snr = float(np.sqrt((near.mean(axis=2) / noise).mean(axis=0).max()))
        p = self._time_p(first, onset, noise)
        s = self._time_s(self.count(p.time_s), stop, noise)
        if s is None and self._sideways(onset, self.count(3), noise) > 3:
            return LocalQuake(None, p._replace(sigma_s=p.sigma_s + 0.5), span_s, snr)
        return LocalQuake(p, s, (p.time_s, span_s[1]), snr)

    def _sideways(self, at: int, span: int, before: FloatArray) -> float:
        """The rise in power of a horizontal over that of the vertical."""
        rise = np.maximum(self._power[..., at : at + span].mean(axis=2) - before, 0.3 * before)
        each = (rise / before.mean(axis=0)) @ self._width_hz
        return float(each[1:].mean() / each[0]) if self._upright else np.nan

    def _first_step(self, first: int, peak: int, end: int) -> int | None:
        """The largest step before the peak, or an earlier one that may be its P."""
        onset, stop = None, peak
        while stop - first > self.count(1.5):
            lead_s = 1.0 if onset is None else min(4, (stop - first) / self.rate_hz / 2)
            gain = self._gain(self._power[..., first:stop], self._width_hz, lead_s)
            step = first + int(np.argmax(gain))
            if gain.max() < _EARLIER or (onset and not self._leads(first, step, stop, end)):
                break
            onset, stop = step, step - self.count(0.08)
        return onset

    def _leads(self, first: int, step: int, later: int, end: int) -> bool:
        """P has a coda that lasts until S, and is not very much fainter or longer than S."""
        spans = (
            (first, step),
            (step, later),
            ((step + later) // 2, later),
            (later, later + self.count(2)),
        )
        before, whole, late, after = (self._power[..., a:b].mean(axis=2) for a, b in spans)
        weights = np.maximum(np.log(whole / before), 0) ** 2 * self._width_hz + 1e-9
        rise = np.average(np.log(late / before), weights=weights)
        lasts = rise > np.log(_LASTING) and later - step < _LONGEST * (end - later)
        clear = (after / before).mean(axis=0) > (after / before).mean(axis=0).max() / 4
        share = np.maximum(whole - before, 0)[:, clear].sum() / after[:, clear].sum()
        return bool(lasts and share > _FAINTEST_SHARE)

    def _time_p(self, first: int, onset: int, noise: FloatArray) -> Arrival:
        """Again in one wide band, which answers faster, and from the first swings alone."""
        rise = self._power[..., onset : onset + self.count(0.7)].mean(axis=2) / noise
        clear = np.flatnonzero(rise.max(axis=0) >= min(4, rise.max() ** 0.7))
        band = self._bands[clear[0]][0], self._bands[clear[-1]][1]
        reach_s = max(0.4, 4 / band[1])
        start, stop = max(first, onset - self.count(8 * reach_s)), onset + self.count(reach_s)
        lead = min(start, self.count(5))
        wave = self._filter(self._samples[:, start - lead : stop], band, 2)[:, lead:]
        weights = np.array([1, 0.3, 0.3][: len(wave)]) if self._upright else np.ones(len(wave))
        width_hz = np.array([min(band[1] - band[0], 20)])
        gain = self._gain(wave[:, None] ** 2 + 1e-300, width_hz, 0.5, weights)
        gain[: max(onset - start - self.count(2 * reach_s), 0)] = -np.inf
        return self._arrival(start, gain, 0.3 / band[1])

    def _time_s(self, p: int, stop: int, noise: FloatArray) -> Arrival | None:
        """The step before the strongest sideways shaking."""
        start = p + self.count(0.2)
        if stop - start < self.count(0.4):
            return None
        power, rows = self._power[..., start:stop], slice(int(self._upright), None)
        span = self.count(np.clip(0.03 * (stop - p) / self.rate_hz, 0.25, 4))
        smooth = ndimage.uniform_filter1d(power, span).clip(0)
        # Only bands that stand above their noise can show it.
        clear = (
            np.clip(smooth[rows].max(axis=2).sum(axis=0) / noise[rows].sum(axis=0) / 20, 0, 1) ** 2
        )
        each = np.tensordot(smooth, clear / np.sqrt(self._width_hz), (1, 0))
        sideways = each[rows].sum(axis=0)
        peak = int(np.argmax(sideways * (sideways / each.sum(axis=0)) ** 2))
        end = min(peak + span // 2 + 1, power.shape[2])
        if end < self.count(0.25):
            return None
        gain = self._gain(power[rows, :, :end], self._width_hz * clear, 0.1, root=True)
        if gain.max() < _SHEAR:
            return None
        found = self._arrival(start, gain, 0.1 + 0.01 * peak / self.rate_hz)
        lag = int(np.argmax(gain))
        # One component cannot tell S from any other rise in the coda.
        return (
            found
            if self._upright
            else found._replace(sigma_s=2 * found.sigma_s + 0.15 * lag / self.rate_hz)
        )

    def _gain(
        self,
        power: FloatArray,
        width_hz: FloatArray,
        lead_s: float,
        weights: FloatArray | None = None,
        root: bool = False,
    ) -> FloatArray:
        """The log-likelihood ratio of a rise at each sample, which is Akaike's criterion."""
        size = power.shape[2]
        total, cut = np.cumsum(np.sqrt(power) if root else power, axis=2), np.arange(1, size)
        early = total[..., :-1] / cut
        late, whole = (total[..., -1:] - total[..., :-1]) / (size - cut), total[..., -1:] / size
        fit = cut * np.log(whole / early) + (size - cut) * np.log(whole / np.maximum(late, early))
        fit = np.where(late > early, fit, 0) * (2 if root else 1)
        # A small rise counts little, however long it lasts.
        rise = np.log(np.maximum(late / early, 1)) * (2 if root else 1)
        most = _MOST_FREEDOM * rise**2 * np.minimum(width_hz, 1)[:, None]
        fit = np.minimum(fit * width_hz[:, None] / self.rate_hz, most)
        gain = np.append(0, (np.ones(len(fit)) if weights is None else weights) @ fit.sum(axis=1))
        gain[: self.count(lead_s)], gain[-2:] = 0, 0
        return gain

    def _arrival(self, start: int, gain: FloatArray, blur_s: float) -> Arrival:
        best = int(np.argmax(gain))
        variance = softmax(gain / 2) @ ((np.arange(gain.size) - best) / self.rate_hz) ** 2
        sigma_s = np.sqrt(variance + blur_s**2 + self.rate_hz**-2)
        return Arrival((start + best) / self.rate_hz, float(sigma_s))

    def _filter(self, samples: FloatArray, band_hz: tuple[float, float], order: int) -> FloatArray:
        sections = signal.butter(order, band_hz, "bandpass", fs=self.rate_hz, output="sos")
        return np.asarray(signal.sosfilt(sections, samples - samples[:, :1]))


def _noise(power: FloatArray) -> FloatArray:
    """From blocks of a quarter second: the lower quartile of 2 s means, over a few minutes."""
    size = power.shape[2]
    coarse = ndimage.uniform_filter1d(power, 8)[..., ::8]
    if coarse.shape[2] <= 150:
        return 1.3 * np.quantile(coarse, 0.25, axis=2, keepdims=True).clip(1e-300)
    rows = coarse.reshape(-1, coarse.shape[2])
    level = np.array([ndimage.percentile_filter(row, 25, 151, mode="mirror") for row in rows])
    return 1.3 * np.repeat(level, 8, axis=1)[:, :size].reshape(power.shape).clip(1e-300)

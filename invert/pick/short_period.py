"""P and S in an unbroken short-period record, as the likeliest steps in its power."""

import numpy as np
from scipy import ndimage
from scipy.special import softmax

from ...planets import Planet
from ...planets.common import FloatArray
from ..detect import (
    LOCAL,
    MOST_FREEDOM,
    PIECE_S,
    REGIONAL,
    Detection,
    Octaves,
    pieces,
    short_stretches,
)
from ..picks import UNNAMED, Pick
from ..records import Record
from .onsets import Onset
from .tuning import PICK


def pick_short_periods(record: Record, detection: Detection, planet: Planet) -> list[Pick]:
    """P and S of each local quake, and every onset that may be a wave of a regional one."""
    found = []
    for start_s, end_s in pieces(detection.start_s, detection.end_s, PIECE_S):
        for at_s, samples in short_stretches(record, start_s, end_s):
            power = Onsets(samples, record.recorded_hz, record.upright)
            own = [power.quake(*run) for run in power.runs()] if LOCAL in record.sought else []
            own += [[power.step(*s)] for s in power.steps()] if REGIONAL in record.sought else []
            found += [
                pick._replace(time_s=at_s + pick.time_s, event=f"{at_s + picks[0].time_s}")
                for picks in own
                for pick in picks
                if start_s <= at_s + picks[0].time_s < end_s
            ]
    return found


class Onsets(Octaves):
    """Times count from the first sample."""

    def step(self, at: int, odds: float, speed: float = 1.0) -> Pick:
        """If the record was played at a `speed`, times are still the true ones."""
        first = max(at - self.count(10), self.count(0.5))
        power = self._power[..., first : at + self.count(3)]
        each = np.array([self._gain(own[None], self._width_hz, 1.5) for own in power])
        # A channel that shows no step would only add its noise.
        gain = each.max(axis=1) / (each.max() + 1e-300) @ each
        time_s, sigma_s = self._arrival(first, self._near_top(gain, 3), 0.3)
        onset = self.count(time_s)
        noise = self._power[..., first:onset].mean(axis=2)
        rise = self._power[..., onset : onset + self.count(4)].mean(axis=2) / noise
        weights = np.log(np.maximum(rise, 1.01)) ** 2 * np.minimum(self._width_hz, 4)
        earliest = self._earliest(onset)
        before = self.before(earliest, weights)
        if self._wide:
            time_s, sigma_s = self._time_slow(
                earliest if before < PICK.quiet_ratio else onset, rise
            )
        elif before < PICK.quiet_ratio:
            first = max(earliest - self.count(10), self.count(0.5))
            noise = self._power[..., first:earliest].mean(axis=2)
            time_s, sigma_s = self._time_p(first, earliest, noise)
        sideways = self._sideways(self.count(time_s), self.count(6), noise)
        sigma_s = float(np.hypot(speed * sigma_s, PICK.swelling_s / odds))
        found = Pick("", UNNAMED, speed * time_s, sigma_s)
        return found._replace(strength=odds, sideways=sideways, before=before)

    def _time_slow(self, onset: int, rise: FloatArray) -> Onset:
        """Again, on the best channel and in the best bands on one side of the microseism."""
        merit = np.maximum(np.log(rise) - 1, 0.01 * np.log1p(rise)) * np.sqrt(self._width_hz)
        channel, best = np.unravel_index(merit.argmax(), merit.shape)
        runs = np.cumsum(faint := rise[channel] < min(4, rise[channel, best]))
        clear = np.flatnonzero((runs == runs[best]) & ~faint)
        low_hz, high_hz = self._bands[clear[0]][0], self._bands[clear[-1]][1]
        start = max(onset - self.count(10), self.count(0.5))
        lead, stop = min(start, self.count(20)), onset + self.count(max(1, 2 / high_hz))
        wave = self._filter(self._samples[channel, None, start - lead : stop], (low_hz, high_hz), 3)
        gain = self._gain(wave[:, None, lead:] ** 2 + 1e-300, np.array([2 * (high_hz - low_hz)]), 1)
        time_s, sigma_s = self._arrival(start, self._near_top(gain, 2 / high_hz), 0.3 / high_hz)
        # The filter takes this long to answer.
        return Onset(time_s - 0.4 / (high_hz - low_hz), sigma_s)

    def _near_top(self, gain: FloatArray, reach_s: float) -> FloatArray:
        """That there is a step is already known, so only its own peak says when."""
        far = np.abs(np.arange(gain.size) - gain.argmax()) > self.count(reach_s)
        return np.where(far, -np.inf, gain)

    def _earliest(self, onset: int) -> int:
        """A large quake swells for seconds, and its greatest step is not its first."""
        limit = onset - self.count(6)
        while (first := max(onset - self.count(12), self.count(0.5))) < onset - self.count(3):
            gain = self._gain(self._power[..., first : onset - 1], self._width_hz, 2)
            step = first + int(np.argmax(gain))
            if gain.max() < PICK.earlier_odds or step < limit:
                break
            onset = step
        return onset

    def quake(self, quiet: int, start: int, peak: int, stop: int) -> list[Pick]:
        """P and S, or one of them. Their strength is the peak's amplitude over the noise."""
        first = max(quiet, start - max(self.count(15), min(2 * (stop - start), self.count(240))))
        first = max(first, self.count(0.3))
        onset = self._first_step(first, peak, stop)
        if onset is None:
            return []
        noise = self._power[..., max(first, onset - self.count(20)) : onset].mean(axis=2)
        near = self._power[..., max(peak - self.count(0.5), onset) : peak + self.count(0.5)]
        snr = float(np.sqrt((near.mean(axis=2) / noise).mean(axis=0).max()))
        p = self._time_p(first, onset, noise)
        s = self._time_s(self.count(p.time_s), stop, noise)
        if s and self.count(s.time_s - p.time_s) < PICK.ringing_samples:
            s = None
        elif s is None and self._sideways(onset, self.count(3), noise) > 3:
            p, s = None, p._replace(sigma_s=p.sigma_s + 0.5)
        span = self.count(np.clip(s.time_s - p.time_s, 0.3, 3) if p and s else 3)
        return [
            Pick("", phase, *at, strength=snr, sideways=self._sideways(begun, span, noise))
            for phase, at in (("P", p), ("S", s))
            if at and (begun := self.count(at.time_s))
        ]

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
            if gain.max() < PICK.earlier_odds or (
                onset and not self._leads(first, step, stop, end)
            ):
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
        lasts = rise > np.log(PICK.lasting_ratio) and later - step < PICK.longest_lag * (
            end - later
        )
        clear = (after / before).mean(axis=0) > (after / before).mean(axis=0).max() / 4
        share = np.maximum(whole - before, 0)[:, clear].sum() / after[:, clear].sum()
        return bool(lasts and share > PICK.faintest_share)

    def _time_p(self, first: int, onset: int, noise: FloatArray) -> Onset:
        """Again in one wide band, which answers faster, and from the first swings alone."""
        rise = self._power[..., onset : onset + self.count(0.7)].mean(axis=2) / noise
        clear = np.flatnonzero(rise.max(axis=0) >= min(4, rise.max() ** 0.7, rise.max()))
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

    def _time_s(self, p: int, stop: int, noise: FloatArray) -> Onset | None:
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
        if gain.max() < PICK.shear_odds:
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
        most = MOST_FREEDOM * rise**2 * np.minimum(width_hz, 1)[:, None]
        fit = np.minimum(fit * width_hz[:, None] / self.rate_hz, most)
        gain = np.append(0, (np.ones(len(fit)) if weights is None else weights) @ fit.sum(axis=1))
        gain[: self.count(lead_s)], gain[-2:] = 0, 0
        return gain

    def _arrival(self, start: int, gain: FloatArray, blur_s: float) -> Onset:
        best = int(np.argmax(gain))
        variance = softmax(gain / 2) @ ((np.arange(gain.size) - best) / self.rate_hz) ** 2
        sigma_s = np.sqrt(variance + blur_s**2 + self.rate_hz**-2)
        return Onset((start + best) / self.rate_hz, float(sigma_s))

"""P and S in a planet that scatters: two steps in one long, faint swell of power.

Such arrivals have no first swing, and may fill only a third of an octave. So the swell's own
spectrum weighs the record, and the steps are sought in the one level that results.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.special import softmax

from ...planets.common import BoolArray, FloatArray
from ..forward import PriorModels
from ..log_sums import log_total
from ..records import (
    Motion,
    Record,
    Series,
    butterworth,
    filtered,
    quantile,
    read_motion,
    running_quantile,
)
from .body_waves import Rise
from .level_chain import LevelChain
from .tuning import DETECT

_FRAME_S, _HOP_S = 16.0, 4.0
_LOWEST_HZ, _SHEAR_HZ = 0.12, 0.4
_SWELL_S, _NOISE_S = 300.0, 3600.0
BEFORE_PEAK_S, AFTER_PEAK_S = 1100.0, 400.0
"""The steps of a swell are sought this far from its peak."""
# Wind is judged above a mantle wave's band if the rate allows, and else below it. The gap at
# 2.4 Hz is where the ground under InSight rings for any quake.
_HIGH_BANDS_HZ, _LOW_BANDS_HZ = ((1.3, 2.0), (2.9, 4.0)), ((0.02, 0.06),)
_HIGH_RATE_HZ = 2.5 * _HIGH_BANDS_HZ[-1][1]


class _Frames(NamedTuple):
    """A spectrogram in no set unit, shaped (channel, frequency, time)."""

    time_s: FloatArray
    frequency_hz: FloatArray
    power: FloatArray
    valid: BoolArray

    def median(self, start_s: float, end_s: float) -> FloatArray:
        """The mean that the median power implies, or NaN if too little was recorded."""
        inside = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        power = np.sort(self.power[..., inside].compress(self.valid[inside], axis=2))
        if (count := power.shape[2]) * _HOP_S < 60:
            return np.full(self.power.shape[:2], np.nan)
        middle = np.add(power[..., (count - 1) // 2], power[..., count // 2], dtype=float)
        return middle / (2 * np.log(2)) + 1e-300


class Swells:
    """The swells of one window. There are none on a planet whose codas are brief.

    Attributes
    ----------
    times_s
        When each is loudest. Most are gusts.
    """

    def __init__(
        self, record: Record, motion: Motion, onsets: Sequence[Rise], models: PriorModels
    ) -> None:
        self.times_s, self._onsets = list[float](), onsets
        if models.coda_s >= DETECT.long_coda_s and 0.45 * motion.main.rate_hz > 2.5 * _LOWEST_HZ:
            frames = _frames(motion)
            self.times_s = list(_peaks(frames))
            self._read = cache(partial(_read_swell, _Wind(record, motion), frames, models))

    def named(self, wanted: Callable[[float], bool]) -> Iterator[dict[str, Rise]]:
        """P and S of each swell at a wanted time, if it shows both and no wind explains it."""
        return (steps for steps in self.heard(wanted) if "S" in steps)

    def heard(self, wanted: Callable[[float], bool]) -> Iterator[dict[str, Rise]]:
        """The same, and also the swells that show no clear pair. Their onset is called P."""
        for steps in filter(None, (self._read(t) for t in self.times_s if wanted(t))):
            yield {phase: _sharpened(step, self._onsets) for phase, step in steps.items()}


class _Swell:
    """One swell, in the frequencies below `top_hz` at which it stands out of the noise."""

    def __init__(self, wind: "_Wind", frames: _Frames, time_s: float, top_hz: float) -> None:
        self._wind, self._frames = wind, frames
        self._time_s, quiet_s = time_s, _quiet_spell(frames, time_s)
        loud_s, self._median = (time_s - _SWELL_S / 2, time_s + _SWELL_S / 2), cache(frames.median)
        self._noise = self._median(*quiet_s)
        # Channels share the spectrum's shape, which is too noisy to measure on each.
        excess = np.maximum((self._median(*loud_s) / self._noise).mean(axis=0) - 1, 0)
        excess *= frames.frequency_hz < top_hz
        weights = (excess / (excess + max(1, 0.2 * excess.max()))) ** 2
        self._weights = weights / (weights.sum() + 1e-300)
        self.heard = excess.max() > 0 and self._rises(quiet_s, loud_s, DETECT.swell_ratio)

    def steps(self, models: PriorModels) -> "_Steps":
        frames, weights, time_s = self._frames, self._weights, self._time_s
        near = (frames.time_s > time_s - BEFORE_PEAK_S) & (frames.time_s < time_s + AFTER_PEAK_S)
        power = np.einsum("f,cft->ct", weights, frames.power[..., near] / self._noise[..., None])
        strong_hz = frames.frequency_hz[weights >= 0.3 * weights.max()]
        band_hz = float(strong_hz[0] - 0.5 / _FRAME_S), float(strong_hz[-1] + 0.5 / _FRAME_S)
        return _Steps(frames.time_s[near], power, frames.valid[near], band_hz, models)

    def pair(self, steps: "_Steps") -> dict[str, Rise]:
        if not (named := steps.pair()):
            return {}
        # A gust ahead of a quake with one step would pass for its P.
        p_s, s_s = named["P"].time_s, named["S"].time_s
        return named if self._rises((p_s - _SWELL_S, p_s), (p_s, s_s + _HOP_S), 1) else {}

    def lone(self, steps: "_Steps") -> dict[str, Rise]:
        if not (onset := steps.lone()):
            return {}
        at_s = onset.time_s
        rises = self._rises((at_s - _SWELL_S, at_s), (at_s, at_s + _SWELL_S), DETECT.swell_ratio)
        return {"P": onset} if rises else {}

    def _rises(
        self, before_s: tuple[float, float], after_s: tuple[float, float], least: float
    ) -> bool:
        """Whether the power rises by this factor, and by more than wind explains."""
        old, new = (
            (self._median(*own) / self._noise).mean(axis=0) @ self._weights
            for own in (before_s, after_s)
        )
        if not (ratio := new / old) >= least:
            return False
        return self._wind.ratio(before_s, after_s) < min(ratio**DETECT.wind_share, ratio / least)


def _read_swell(
    wind: "_Wind", frames: _Frames, models: PriorModels, time_s: float
) -> dict[str, Rise]:
    """P and S if they show, or else the onset alone."""
    if not (swell := _Swell(wind, frames, time_s, np.inf)).heard:
        return {}
    steps = swell.steps(models)
    named = swell.pair(steps) or swell.lone(steps)
    # Q takes short periods from S sooner than from P, so its step may show only at long ones.
    if len(named) == 1 and (low := _Swell(wind, frames, time_s, _SHEAR_HZ)).heard:
        return low.pair(low.steps(models)) or named
    return named


def _sharpened(step: Rise, onsets: Sequence[Rise]) -> Rise:
    """A loud step is timed better by the causal filters, which do not smear it over a frame."""
    near = [onset for onset in onsets if abs(onset.time_s - step.time_s) < _FRAME_S]
    best = max(near, key=lambda onset: onset.strength, default=step)
    # In a faint one they find some loud swing, which need not be the first.
    loud = step.level >= np.log(DETECT.sharp_ratio)
    sure = loud and step.sigma_s < _FRAME_S and best.strength >= DETECT.alone_strength
    return best if sure else step


def _frames(motion: Motion) -> _Frames:
    channels, rate_hz = [motion.main, *motion.others], motion.main.rate_hz
    length, hop = round(_FRAME_S * rate_hz), round(_HOP_S * rate_hz)
    # Differences keep the loud long periods from leaking into the band.
    samples = np.diff([series.samples for series in channels], prepend=0)
    # Single precision is twice as fast, but has too small a range for the samples' own size.
    samples = (samples * (1 / (np.abs(samples).max() + 1e-300))).astype(np.float32)
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    kept = (frequency_hz >= _LOWEST_HZ) & (frequency_hz <= 0.45 * rate_hz)
    # Frames are so short that one matrix takes off the mean, tapers and transforms them fastest.
    window = np.hanning(length + 1)[:-1]
    waves = np.fft.rfft((np.eye(length) - 1 / length) * window)[:, kept].T
    waves = np.vstack([waves.real, waves.imag]).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(samples, length, axis=1)[:, ::hop]
    squares = np.square(waves @ frames.copy().mT)
    time_s = (length / 2 + hop * np.arange(frames.shape[1])) / rate_hz
    valid = np.all([series.valid for series in channels], axis=0)[(time_s * rate_hz).astype(int)]
    power = np.add(*np.split(squares, 2, axis=1))
    return _Frames(motion.main.start_s + time_s, frequency_hz[kept], power, valid)


def _peaks(frames: _Frames) -> Iterator[float]:
    """The middles of the spells in which some three neighbouring frequencies are loud."""
    used = np.flatnonzero(frames.valid)[::2]
    time_s, power = frames.time_s[used], frames.power.take(used, axis=2)
    if time_s.size * 2 * _HOP_S < 2 * _SWELL_S:
        return
    power = (power / (quantile(power, 0.5)[..., None] + 1e-30)).mean(axis=0)
    size, skip = int(_SWELL_S / (2 * _HOP_S)) | 1, 8
    level = running_quantile(ndimage.uniform_filter1d(power, 3, 0, np.float32), size)
    span = min(int(_NOISE_S / (2 * _HOP_S * skip)), level[0, ::skip].size) | 1
    usual = running_quantile(level[:, ::skip], span, 0.3).astype(float) + 1e-300
    ratio = np.max(level / usual.repeat(skip, axis=1)[:, : time_s.size], axis=0)
    ratio = ndimage.uniform_filter1d(ratio, size // 2)
    apart = BEFORE_PEAK_S / (2 * _HOP_S)
    yield from time_s[signal.find_peaks(ratio, DETECT.swell_ratio, distance=apart)[0]].tolist()


def _quiet_spell(frames: _Frames, time_s: float) -> tuple[float, float]:
    """Before any P that this swell can have, or else as early as the record allows."""
    first_s = float(frames.time_s[np.argmax(frames.valid)])
    end_s = max(time_s - 0.6 * BEFORE_PEAK_S, first_s + 0.4 * _SWELL_S)
    return end_s - 2 * _SWELL_S, end_s


class _Wind:
    """The power outside a swell's band. Wind shakes a lander at all frequencies."""

    def __init__(self, record: Record, motion: Motion) -> None:
        fast = record.recorded_hz >= _HIGH_RATE_HZ
        self._record, self._low = record, None if fast else _squares(motion, _LOW_BANDS_HZ)

    def ratio(self, quiet_s: tuple[float, float], loud_s: tuple[float, float]) -> float:
        """How much louder it became."""
        span_s = quiet_s[0] - 60, loud_s[1] + 60
        rises = []
        for series in self._low or _squares(
            read_motion(self._record, *span_s, _HIGH_RATE_HZ, edge_s=20), _HIGH_BANDS_HZ
        ):
            quiet, loud = (_median(series, *own) for own in (quiet_s, loud_s))
            rises += [math.log(loud / quiet)] if quiet and loud else []
        return math.exp(sum(rises) / len(rises)) if rises else np.inf


def _squares(motion: Motion, bands_hz: Sequence[tuple[float, float]]) -> list[Series]:
    return [
        own._replace(samples=filtered(butterworth(4, band_hz, own.rate_hz), own.samples) ** 2)
        for own in (motion.main, *motion.others)
        for band_hz in bands_hz
    ]


def _median(series: Series, start_s: float, end_s: float) -> float:
    """Zero if nothing was recorded."""
    edges = (max(math.ceil((s - series.start_s) * series.rate_hz), 0) for s in (start_s, end_s))
    spell = slice(*edges)
    values = series.samples[spell][series.valid[spell]]
    if not values.size:
        return 0.0
    values.partition(values.size // 2)
    return values.item(values.size // 2) + 1e-300


class _Steps:
    """The steps of one swell, whose power over the noise is shaped (channel, time)."""

    def __init__(
        self,
        time_s: FloatArray,
        power: FloatArray,
        valid: BoolArray,
        band_hz: tuple[float, float],
        models: PriorModels,
    ) -> None:
        self._time_s, self._power, self._valid = time_s, power, valid
        self._band_hz, self._coda_s = band_hz, models.coda_s
        self._level = np.log(power.mean(axis=0) + 1e-3)
        self._lags = np.arange(1, int(models.longest_lag_s / _HOP_S) + 1)
        self._chain = LevelChain(self._level, valid, _HOP_S, _FRAME_S, models.coda_s)
        self._one = self._chain.one_step(self._lags.size)

    def pair(self) -> dict[str, Rise]:
        """P and S, if one pair of times is likely, and two steps are likelier than fewer."""
        time_s, lags, chain = self._time_s, self._lags, self._chain
        two, paired = chain.two_steps(lags.size), lags * _HOP_S >= DETECT.least_lag_s
        chance = softmax(two[paired])
        firsts, seconds = np.arange(time_s.size), lags[paired, None] + np.arange(time_s.size)
        p = self._onset(chance.sum(axis=0))
        s = self._onset(np.bincount(seconds.ravel(), chance.ravel()).astype(float))
        agree = np.abs(time_s[0] + firsts * _HOP_S - p.time_s) < DETECT.least_lag_s / 2
        agree = agree & (np.abs(time_s[0] + seconds * _HOP_S - s.time_s) < DETECT.least_lag_s / 2)
        # If P is lost in the noise, S and some later wave are two steps too.
        first = p.level < s.level and p.sideways <= DETECT.flattest_p
        if chance[agree].sum() < DETECT.reading_share or not (first and self._lasts(s)):
            return {}
        rivals = np.logaddexp(log_total(two[~paired]), chain.fewer_steps(lags.size, self._one))
        return {"P": p, "S": s} if log_total(two[paired]) - rivals >= DETECT.steps_odds else {}

    def lone(self) -> Rise | None:
        """Where it begins, if a step and a coda explain it far better than the noise's wander."""
        onset = self._onset(softmax(self._one))
        odds = log_total(self._one) - np.log(2 * self._one.size) - self._chain.noise_alone()
        return onset if odds >= DETECT.swell_odds and self._lasts(onset) else None

    def _onset(self, chance: FloatArray) -> Rise:
        time_s, power = self._time_s, self._power
        at_s, sigma_s = _middle(time_s - _HOP_S / 2, chance[: time_s.size])
        after = (time_s > at_s) & (time_s < at_s + DETECT.least_lag_s)
        tilt = np.log(power[1:, after].mean(axis=0) / power[0, after]) if len(power) > 1 else 0
        size = DETECT.alone_strength, float(np.median(self._level[after])), float(np.median(tilt))
        return Rise(at_s, float(np.hypot(sigma_s, DETECT.emergent_s)), *size, self._band_hz)

    def _lasts(self, step: Rise) -> bool:
        """The ringing about a great glitch ends as fast as it began."""
        after = (self._time_s - step.time_s) / self._coda_s
        later = self._level[self._valid & (np.abs(after - 0.75) < 0.25)]
        return bool(later.size and np.median(later) > step.level - DETECT.steepest_fall)


def _middle(time_s: FloatArray, chance: FloatArray) -> tuple[float, float]:
    """The median, and a standard error of which three reach all but 3% of the chance."""
    middle_s = np.quantile(time_s, 0.5, weights=chance, method="inverted_cdf")
    near_s, far_s = np.quantile(
        np.abs(time_s - middle_s), [0.68, 0.97], weights=chance, method="inverted_cdf"
    )
    return float(middle_s), float(max(near_s, far_s / 3))

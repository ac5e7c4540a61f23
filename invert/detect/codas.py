"""P and S in a planet that scatters: two steps in one long, faint swell of power.

Such arrivals have no first swing, and may fill only a third of an octave. So the swell's own
spectrum weighs the record, and the steps are sought in the one level that results.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.special import softmax

from ...planets.common import BoolArray, FloatArray
from ..forward import PriorModels
from ..records import Motion, Record, read_motion
from .body_waves import Rise
from .level_chain import LevelChain, log_total
from .tuning import DETECT

_FRAME_S, _HOP_S = 16.0, 4.0
_LOWEST_HZ = 0.12
_SWELL_S, _NOISE_S = 300.0, 3600.0
_BEFORE_S, _AFTER_S = 1100.0, 400.0
# Wind is judged above a mantle wave's band if the rate allows, and else below it. The gap at
# 2.4 Hz is where the ground under InSight rings for any quake.
_HIGH_BANDS_HZ, _LOW_BANDS_HZ = ((1.3, 2.0), (2.9, 4.0)), ((0.02, 0.06),)


class _Frames(NamedTuple):
    """A spectrogram, shaped (channel, frequency, time)."""

    time_s: FloatArray
    frequency_hz: FloatArray
    power: FloatArray
    valid: BoolArray

    def median(self, start_s: float, end_s: float) -> FloatArray:
        """The mean that the median power implies, or NaN if too little was recorded."""
        inside = self.valid & (self.time_s >= start_s) & (self.time_s < end_s)
        if inside.sum() * _HOP_S < 60:
            return np.full(self.power.shape[:2], np.nan)
        return np.median(self.power[..., inside], axis=2) / np.log(2) + 1e-300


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
            self._read = cache(partial(_read_swell, record, motion, frames, models))

    def named(self, wanted: Callable[[float], bool]) -> Iterator[dict[str, Rise]]:
        """P and S of each swell at a wanted time, if it shows both and no wind explains it."""
        for steps in filter(None, (self._read(t) for t in self.times_s if wanted(t))):
            yield {phase: _sharpened(step, self._onsets) for phase, step in steps.items()}


def _read_swell(
    record: Record, motion: Motion, frames: _Frames, models: PriorModels, time_s: float
) -> dict[str, Rise]:
    quiet_s, loud_s = _quiet_spell(frames, time_s), (time_s - _SWELL_S / 2, time_s + _SWELL_S / 2)
    noise = frames.median(*quiet_s)
    # Channels share the spectrum's shape, which is too noisy to measure on each.
    excess = np.maximum((frames.median(*loud_s) / noise).mean(axis=0) - 1, 0)
    if not excess.max() > 0:
        return {}
    weights = (excess / (excess + max(1, 0.2 * excess.max()))) ** 2
    weights /= weights.sum()

    def calm(before_s: tuple[float, float], after_s: tuple[float, float], least: float) -> bool:
        """Whether the power rises by this factor, and by more than wind explains."""
        old, new = ((frames.median(*s) / noise).mean(axis=0) @ weights for s in (before_s, after_s))
        if not (ratio := new / old) >= least:
            return False
        wind = _wind_ratio(record, motion, before_s, after_s)
        return wind < min(ratio**DETECT.wind_share, ratio / least)

    if not calm(quiet_s, loud_s, DETECT.swell_ratio):
        return {}
    near = (frames.time_s > time_s - _BEFORE_S) & (frames.time_s < time_s + _AFTER_S)
    power = np.einsum("f,cft->ct", weights, frames.power[..., near] / noise[..., None])
    strong_hz = frames.frequency_hz[weights >= 0.3 * weights.max()]
    band_hz = float(strong_hz[0] - 0.5 / _FRAME_S), float(strong_hz[-1] + 0.5 / _FRAME_S)
    if not (named := _name_steps(frames.time_s[near], power, frames.valid[near], band_hz, models)):
        return {}
    # A gust ahead of a quake with one step would pass for its P.
    p_s, s_s = named["P"].time_s, named["S"].time_s
    return named if calm((p_s - _SWELL_S, p_s), (p_s, s_s + _HOP_S), 1) else {}


def _sharpened(step: Rise, onsets: Sequence[Rise]) -> Rise:
    """A loud step is timed better by the causal filters, which do not smear it over a frame."""
    near = [onset for onset in onsets if abs(onset.time_s - step.time_s) < _FRAME_S]
    best = max(near, key=lambda onset: onset.strength, default=step)
    sure = step.sigma_s < _FRAME_S and best.strength >= DETECT.alone_strength
    return best if sure else step


def _frames(motion: Motion) -> _Frames:
    channels, rate_hz = [motion.main, *motion.others], motion.main.rate_hz
    length, hop = round(_FRAME_S * rate_hz), round(_HOP_S * rate_hz)
    # Differences keep the loud long periods from leaking into the band.
    samples = np.diff([series.samples for series in channels], prepend=0)
    frequency_hz, time_s, power = signal.spectrogram(samples, rate_hz, "hann", length, length - hop)
    kept = (frequency_hz >= _LOWEST_HZ) & (frequency_hz <= 0.45 * rate_hz)
    valid = np.all([series.valid for series in channels], axis=0)[(time_s * rate_hz).astype(int)]
    return _Frames(motion.main.start_s + time_s, frequency_hz[kept], power[:, kept], valid)


def _peaks(frames: _Frames) -> Iterator[float]:
    """The middles of the spells in which some three neighbouring frequencies are loud."""
    time_s, power = frames.time_s[frames.valid][::2], frames.power[..., frames.valid][..., ::2]
    if time_s.size * 2 * _HOP_S < 2 * _SWELL_S:
        return
    power = (power / (np.median(power, axis=2, keepdims=True) + 1e-300)).mean(axis=0)
    size, skip = int(_SWELL_S / (2 * _HOP_S)) | 1, 8
    ratios = []
    for row in ndimage.uniform_filter1d(power, 3, axis=0):
        level = ndimage.median_filter(row, size, mode="mirror")
        span = min(int(_NOISE_S / (2 * _HOP_S * skip)), level[::skip].size) | 1
        usual = ndimage.percentile_filter(level[::skip], 30, span, mode="mirror")
        ratios.append(level / (np.repeat(usual, skip)[: level.size] + 1e-300))
    ratio = ndimage.uniform_filter1d(np.max(ratios, axis=0), size // 2)
    apart = _BEFORE_S / (2 * _HOP_S)
    yield from time_s[signal.find_peaks(ratio, DETECT.swell_ratio, distance=apart)[0]].tolist()


def _quiet_spell(frames: _Frames, time_s: float) -> tuple[float, float]:
    """Before any P that this swell can have, or else as early as the record allows."""
    first_s = float(frames.time_s[frames.valid][0])
    end_s = max(time_s - 0.6 * _BEFORE_S, first_s + 0.4 * _SWELL_S)
    return end_s - 2 * _SWELL_S, end_s


def _wind_ratio(
    record: Record, motion: Motion, quiet_s: tuple[float, float], loud_s: tuple[float, float]
) -> float:
    """How much louder it became outside the band. Wind shakes a lander at all frequencies."""
    bands_hz = _LOW_BANDS_HZ
    if record.recorded_hz >= (rate_hz := 2.5 * _HIGH_BANDS_HZ[-1][1]):
        bands_hz = _HIGH_BANDS_HZ
        motion = read_motion(record, quiet_s[0] - 60, loud_s[1] + 60, rate_hz, edge_s=20)
    rises = []
    for series in (motion.main, *motion.others):
        first, last = (np.array([quiet_s[0] - 200, loud_s[1]]) - series.start_s) * series.rate_hz
        near = slice(max(int(first), 0), int(last))
        time_s = series.start_s + (near.start + np.arange(series.valid[near].size)) / series.rate_hz
        spells = [series.valid[near] & (time_s >= a) & (time_s < b) for a, b in (quiet_s, loud_s)]
        for band_hz in bands_hz if all(spell.any() for spell in spells) else ():
            sections = _band_pass(band_hz, series.rate_hz)
            power = np.asarray(signal.sosfilt(sections, series.samples[near])) ** 2 + 1e-300
            rises.append(np.log(np.median(power[spells[1]]) / np.median(power[spells[0]])))
    return float(np.exp(np.mean(rises))) if rises else np.inf


@cache
def _band_pass(band_hz: tuple[float, float], rate_hz: float) -> FloatArray:
    return np.asarray(signal.butter(4, band_hz, "bandpass", fs=rate_hz, output="sos"))


def _name_steps(
    time_s: FloatArray,
    power: FloatArray,
    valid: BoolArray,
    band_hz: tuple[float, float],
    models: PriorModels,
) -> dict[str, Rise]:
    """Name the steps of one swell, whose power over the noise is shaped (channel, time)."""
    level = np.log(power.mean(axis=0) + 1e-3)
    lags = np.arange(1, int(models.longest_lag_s / _HOP_S) + 1)
    chain = LevelChain(level, valid, _HOP_S, _FRAME_S, models.coda_s)
    two, paired = chain.two_steps(lags.size), lags * _HOP_S >= DETECT.least_lag_s

    def onset(chance: FloatArray) -> Rise:
        at_s, sigma_s = _middle(time_s - _HOP_S / 2, chance[: time_s.size])
        after = (time_s > at_s) & (time_s < at_s + DETECT.least_lag_s)
        tilt = np.log(power[1:, after].mean(axis=0) / power[0, after]) if len(power) > 1 else 0
        size = DETECT.alone_strength, float(np.median(level[after])), float(np.median(tilt))
        return Rise(at_s, float(np.hypot(sigma_s, DETECT.emergent_s)), *size, band_hz)

    chance = softmax(two[paired])
    firsts, seconds = np.arange(time_s.size), lags[paired, None] + np.arange(time_s.size)
    p, s = (
        onset(chance.sum(axis=0)),
        onset(np.bincount(seconds.ravel(), chance.ravel()).astype(float)),
    )
    agree = np.abs(time_s[0] + firsts * _HOP_S - p.time_s) < DETECT.least_lag_s / 2
    agree = agree & (np.abs(time_s[0] + seconds * _HOP_S - s.time_s) < DETECT.least_lag_s / 2)
    # If P is lost in the noise, S and some later wave are two steps too.
    first = p.level < s.level and p.sideways <= DETECT.flattest_p
    # The ringing about a great glitch ends as fast as it began.
    later = valid & (np.abs(time_s - s.time_s - 0.75 * models.coda_s) < 0.25 * models.coda_s)
    lasts = later.any() and np.median(level[later]) > s.level - DETECT.steepest_fall
    if chance[agree].sum() < DETECT.reading_share or not (first and lasts):
        return {}
    rivals = np.logaddexp(log_total(two[~paired]), chain.fewer_steps(lags.size))
    return {"P": p, "S": s} if log_total(two[paired]) - rivals >= DETECT.steps_odds else {}


def _middle(time_s: FloatArray, chance: FloatArray) -> tuple[float, float]:
    """The median, and a standard error of which three reach all but 3% of the chance."""
    middle_s = np.quantile(time_s, 0.5, weights=chance, method="inverted_cdf")
    near_s, far_s = np.quantile(
        np.abs(time_s - middle_s), [0.68, 0.97], weights=chance, method="inverted_cdf"
    )
    return float(middle_s), float(max(near_s, far_s / 3))

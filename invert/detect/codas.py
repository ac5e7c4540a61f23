"""P and S in a planet that scatters: two steps in one long, faint swell of power.

Such arrivals have no first swing, and may fill only a third of an octave. So the swell's own
spectrum weighs the record, and its level is followed as a Markov chain: it wanders in the noise,
steps up at P and at S, and decays after each. Summing over all levels gives the odds of every pair
of times, against a swell with one step or none. A glitch is an outlier, which moves no level.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, stats
from scipy.special import logsumexp, softmax

from ...planets.common import BoolArray, FloatArray
from ..forward import PriorModels
from ..records import Motion, Record, read_motion
from .body_waves import Rise
from .tuning import DETECT

_FRAME_S, _HOP_S = 16.0, 4.0
# Hann frames that overlap by three quarters each count about half.
_FRAME_WEIGHT = 0.5
_LOWEST_HZ = 0.12
_LEVEL_STEP = 0.15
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


def name_by_coda(
    record: Record, motion: Motion, onsets: Sequence[Rise], models: PriorModels
) -> list[dict[str, Rise]]:
    """P and S of each swell that shows both, and that no wind explains.

    There are none on a planet whose codas are brief.
    """
    main = motion.main
    if models.coda_s < DETECT.long_coda_s or 0.45 * main.rate_hz < 2.5 * _LOWEST_HZ:
        return []
    frames, found = _frames(motion), []
    for time_s in _peaks(frames):
        loud_s = time_s - _SWELL_S / 2, time_s + _SWELL_S / 2
        quiet_s = _quiet_spell(frames, time_s)
        noise = frames.median(*quiet_s)
        gain = frames.median(*loud_s) / noise
        # Channels share the spectrum's shape, which is too noisy to measure on each.
        excess = np.maximum(gain.mean(axis=0) - 1, 0)
        if not excess.max() > 0:
            continue
        weights = (excess / (excess + max(1, 0.2 * excess.max()))) ** 2
        weights /= weights.sum()
        ratio = float(gain.mean(axis=0) @ weights)
        if ratio < DETECT.swell_ratio:
            continue
        if _wind_ratio(record, motion, quiet_s, loud_s) > ratio**DETECT.wind_share:
            continue
        near = (frames.time_s > time_s - _BEFORE_S) & (frames.time_s < time_s + _AFTER_S)
        power = np.einsum("f,cft->ct", weights, frames.power[..., near] / noise[..., None])
        strong_hz = frames.frequency_hz[weights >= 0.3 * weights.max()]
        band_hz = float(strong_hz[0] - 0.5 / _FRAME_S), float(strong_hz[-1] + 0.5 / _FRAME_S)
        named = _read(frames.time_s[near], power, frames.valid[near], band_hz, models)
        if named:
            found.append({phase: _sharpened(step, onsets) for phase, step in named.items()})
    return found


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
    frequency_hz, time_s, power = signal.spectrogram(
        samples, rate_hz, "hann", length, length - hop, detrend=False
    )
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
            sections = signal.butter(4, band_hz, "bandpass", fs=series.rate_hz, output="sos")
            power = np.asarray(signal.sosfilt(sections, series.samples[near])) ** 2 + 1e-300
            rises.append(np.log(np.median(power[spells[1]]) / np.median(power[spells[0]])))
    return float(np.exp(np.mean(rises))) if rises else np.inf


def _read(
    time_s: FloatArray,
    power: FloatArray,
    valid: BoolArray,
    band_hz: tuple[float, float],
    models: PriorModels,
) -> dict[str, Rise]:
    """Name the steps of one swell, whose power over the noise is shaped (channel, time)."""
    level = np.log(power.mean(axis=0) + 1e-3)
    lags = np.arange(1, int(models.longest_lag_s / _HOP_S) + 1)
    two, one, none = _step_odds(level, valid, lags.size, models.coda_s)
    paired = lags * _HOP_S >= DETECT.least_lag_s
    rivals = logsumexp([logsumexp(two[~paired]), logsumexp(one), none])
    odds = float(np.asarray(logsumexp(two[paired])) - np.asarray(rivals))

    def onset(chance: FloatArray) -> Rise:
        at_s, sigma_s = _middle(time_s - _HOP_S / 2, chance[: time_s.size])
        after = (time_s > at_s) & (time_s < at_s + DETECT.least_lag_s)
        tilt = np.log(power[1:, after].mean(axis=0) / power[0, after]) if len(power) > 1 else 0
        size = DETECT.alone_strength, float(np.median(level[after])), float(np.median(tilt))
        return Rise(at_s, float(np.hypot(sigma_s, DETECT.emergent_s)), *size, band_hz)

    chance = softmax(two[paired])
    firsts, seconds = np.arange(time_s.size), lags[paired, None] + np.arange(time_s.size)
    p, s = onset(chance.sum(axis=0)), onset(np.bincount(seconds.ravel(), chance.ravel()))
    agree = np.abs(time_s[0] + firsts * _HOP_S - p.time_s) < DETECT.least_lag_s / 2
    agree = agree & (np.abs(time_s[0] + seconds * _HOP_S - s.time_s) < DETECT.least_lag_s / 2)
    share = chance[agree].sum()
    if odds < DETECT.steps_odds or share < DETECT.reading_share:
        return {}
    # If P is lost in the noise, S and some later wave are two steps too.
    shear = s.level > p.level and s.sideways > p.sideways - DETECT.sideways_slack
    return {"P": p, "S": s} if shear else {}


def _middle(time_s: FloatArray, chance: FloatArray) -> tuple[float, float]:
    """The median, and a standard error of which three reach all but 3% of the chance."""
    middle_s = np.quantile(time_s, 0.5, weights=chance, method="inverted_cdf")
    near_s, far_s = np.quantile(
        np.abs(time_s - middle_s), [0.68, 0.97], weights=chance, method="inverted_cdf"
    )
    return float(middle_s), float(max(near_s, far_s / 3))


def _step_odds(
    level: FloatArray, valid: BoolArray, lags: int, coda_s: float
) -> tuple[FloatArray, FloatArray, float]:
    """Log evidence for two steps, shaped (lag, first step), for one step, and for none.

    With one step or none, the level may also climb steadily for a while before it decays.
    """
    states = np.arange(-1.5, max(level[valid].max(), 2) + 0.5, _LEVEL_STEP)
    seen = _likelihood(level, valid, states)
    change = states - states[:, None]

    def moves(slope: FloatArray | float, wander: float) -> FloatArray:
        # Three states match the mean and the variance of so small a move.
        mean = np.broadcast_to(slope * _HOP_S / _LEVEL_STEP, states.shape)
        square = np.maximum(wander**2 * _HOP_S / _LEVEL_STEP**2 + mean**2, np.abs(mean))
        up, down = (square + mean) / 2, (square - mean) / 2
        matrix = np.diag(1 - square) + np.diag(up[:-1], 1) + np.diag(down[1:], -1)
        return matrix / matrix.sum(axis=1, keepdims=True)

    def jump(usual: float) -> FloatArray:
        return np.where(change > 0, change * np.exp(-2 * change / usual), 0) * (
            4 * _LEVEL_STEP / usual**2
        )

    decay = -np.maximum(1 - np.exp(-states), 0) / coda_s
    quiet, step = moves(0, DETECT.noise_wander), jump(DETECT.usual_step)
    coda = moves(decay, DETECT.coda_wander)
    climb = moves(DETECT.usual_step / coda_s, DETECT.coda_wander)
    # Row t holds all that came before frame t, or all from frame t on.
    before, before_log = _sweep(stats.norm.pdf(states, 0, 0.5), seen, quiet)
    after, after_log = (v[::-1] for v in _sweep(np.ones(states.size), seen[::-1], coda.T))
    after = after * seen

    def between(start: FloatArray, middle: FloatArray, ends: list[FloatArray]) -> FloatArray:
        found = np.full((len(ends), lags, level.size), -np.inf)
        state, log = start, before_log
        for lag in range(1, min(lags + 1, level.size)):
            state = (state[:-1] * seen[lag - 1 : -1]) @ middle
            total = state.sum(axis=1) + 1e-300
            state, log = state / total[:, None], log[:-1] + np.log(total)
            for row, end in zip(found, ends, strict=True):
                fit = (state * end[lag:]).sum(axis=1) * (valid[lag:] & valid[:-lag])
                row[lag - 1, :-lag] = log + after_log[lag:] + np.log(fit + 1e-300)
        return found - np.log(lags)

    stepped, last = before @ step, after @ step.T
    (two,) = between(stepped, coda, [last])
    none, late = between(before, climb, [after, last])
    (early,) = between(stepped, climb, [after])
    lone = before_log + after_log + np.log((stepped * after).sum(axis=1) + 1e-300)
    one = np.asarray(logsumexp([lone, logsumexp(early, axis=0), logsumexp(late, axis=0)], axis=0))
    return two, one - np.log(3), float(np.asarray(logsumexp(none)))


def _likelihood(level: FloatArray, valid: BoolArray, states: FloatArray) -> FloatArray:
    """Of each frame's log power in each state: a gamma's, or else a glitch's, which is louder."""
    apart = round(_FRAME_S / _HOP_S)
    changes = (level[apart:] - level[:-apart])[valid[apart:] & valid[:-apart]]
    shape = 2 / max(float(stats.median_abs_deviation(changes, scale="normal")), 0.3) ** 2 + 0.5  # pyright: ignore[reportArgumentType]
    excess = level[:, None] - states
    usual = np.exp(stats.loggamma.logpdf(np.minimum(excess, 10) + np.log(shape), shape))
    glitch = np.exp(-np.where(excess > 0, excess / 2, -2 * excess)) / 2.5
    density = (1 - DETECT.glitch_share) * usual + DETECT.glitch_share * glitch
    return np.where(valid[:, None], density**_FRAME_WEIGHT, 1)


def _sweep(state: FloatArray, seen: FloatArray, moves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The chain's state as each frame is reached, and the logarithm of its scale."""
    states, logs, log = np.empty(seen.shape), np.empty(len(seen)), 0.0
    for index, row in enumerate(seen):
        states[index], logs[index] = state, log
        state = (state * row) @ moves
        total = state.sum()
        state, log = state / total, log + np.log(total)
    return states, logs

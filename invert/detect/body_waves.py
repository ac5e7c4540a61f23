"""P and S at one station: rises of power that last, and their names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal
from scipy.special import softmax

from ...planets.common import FloatArray, IntArray, inline_kernel, kernel
from ..forward import ARCS_DEG, PriorModels
from ..locate import Solution
from ..records import Motion, butterworth, filtered, quantile, running_quantile
from .envelopes import Packet
from .tuning import DETECT

_LOWEST_HZ = 0.025
_BEFORE_S, _SHARP_S, _HOLD_S = 60.0, 12.0, (20.0, 90.0)
# Neighbouring samples of an envelope repeat one another, and medians are slow.
_MEDIAN_SKIP, _NOISE_SAMPLES = 3, 20_000
# The log of the power over the noise, a minute and more after S.
_LEAST_CODA = 0.7


class Rise(NamedTuple):
    """`strength` is the rise in standard errors, and `level` the log power after it, over noise."""

    time_s: float
    sigma_s: float
    strength: float
    level: float
    sideways: float
    band_hz: tuple[float, float]


class Power:
    """Power in causal octave bands over that of the noise, shaped (direction, band, time).

    The directions are the main channel, and the others together if there are any.
    """

    def __init__(self, motion: Motion) -> None:
        main = motion.main
        tops_hz = 0.4 * main.rate_hz / 2.0 ** np.arange(5)
        self.bands_hz = [(top / 2, top) for top in tops_hz[tops_hz >= 1.9 * _LOWEST_HZ]] or [
            (tops_hz[1], tops_hz[0])
        ]
        stride = max(round(main.rate_hz), 1)
        self.step_s, self.time_s = stride / main.rate_hz, main.time_s[::stride]
        self.valid, channels = main.valid[::stride], [main, *motion.others]
        power = np.zeros((min(len(channels), 2), len(self.bands_hz), self.time_s.size), np.float32)
        # Single precision has too small a range for the samples' own size.
        gain = 1 / (max(np.abs(series.samples).max() for series in channels) + 1e-300)
        for band, (low, high) in enumerate(self.bands_hz):
            sections = butterworth(2, (low, high), main.rate_hz)
            given = gain, 2 * np.pi * np.sqrt(low * high) / main.rate_hz, stride
            for index, series in enumerate(channels):
                _add_energy(filtered(sections, series.samples), *given, power[min(index, 1), band])
        known = np.flatnonzero(self.valid | ~self.valid.any())
        noise = quantile(power[..., known[:: 1 + known.size // _NOISE_SAMPLES]], 0.3) / 0.357
        power *= 1 / np.maximum(noise[..., None], 1e-9 * power.max() + 1e-30)
        self.power = power
        self._width_hz = np.diff(self.bands_hz).ravel()

    def onsets(self, least: float = DETECT.rise_strength) -> list[Rise]:
        """In order of time. A glitch does not last, and a gust has no sharp start."""
        log, skip = np.log(self.power + 0.1), _MEDIAN_SKIP
        windows = (-_BEFORE_S - 3, -3, skip), (*_HOLD_S, skip), (0, _SHARP_S, 1)
        sizes, shifts = np.transpose([self._window(*own) for own in windows]).copy()
        sparse = log.reshape(-1, log.shape[2])[:, ::skip].copy()
        medians = np.array([running_quantile(sparse, size) for size in sizes[:2].tolist()])
        spans_s = _SHARP_S, np.ptp(_HOLD_S) / 1.5
        gains = np.sqrt([sharp_samples(self._width_hz, span_s) for span_s in spans_s])
        given = log, medians, sizes[2], shifts, gains
        quiet = ndimage.minimum_filter1d(self.valid, int(2 * _BEFORE_S / self.step_s) + 1)
        strength = np.sqrt(_strengths(*given)) * quiet
        found = []
        for peak in signal.find_peaks(strength, least, distance=20 / self.step_s)[0]:
            weights, held, sharp = _rises_at(*given, peak)
            time_s, sigma_s = self._time(peak, weights / weights.max())
            band = int(np.argmax(weights.sum(axis=0)))
            level = float(np.average(held, weights=weights))
            sideways = float((sharp[-1] - sharp[0]) @ weights.sum(0) / weights.sum())
            size = float(strength[peak]), level, sideways
            found.append(Rise(time_s, sigma_s, *size, self.bands_hz[band]))
        return found

    def out_of_noise(self, onset: Rise) -> bool:
        """Whether it follows a quiet spell, as a first arrival does."""
        before = self.level(onset.band_hz, onset.time_s - 240, onset.time_s - 10)
        return before < min(onset.level - 0.5, 1.5)

    def level(self, band_hz: tuple[float, float], start_s: float, end_s: float) -> float:
        """The median log power between two times, or NaN."""
        inside = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        power = self.power[:, self.bands_hz.index(band_hz), inside].mean(axis=0)[self.valid[inside]]
        return float(np.log(np.median(power) / np.log(2))) if power.size else np.nan

    def _window(self, start_s: float, end_s: float, skip: int) -> tuple[int, int]:
        """Its size, if every `skip`-th sample is used, and how far ahead its middle is."""
        size = int((end_s - start_s) / self.step_s / skip) | 1
        return size, round((start_s + end_s) / 2 / self.step_s) + skip // 2

    def _time(self, peak: int, weights: FloatArray) -> tuple[float, float]:
        """The likeliest step in power, less the time that each filter takes to answer."""
        back, ahead = int(45 / self.step_s), int(14 / self.step_s)
        cuts = np.arange(3, back + ahead - 1)
        gain = np.zeros(cuts.size)
        for (direction, band), weight in np.ndenumerate(weights):
            index = (
                peak + np.arange(-back, ahead + 1) + int(0.15 / self._width_hz[band] / self.step_s)
            )
            # A root tames the later, louder swings, which would draw the step toward them.
            size = self.power[direction, band, index.clip(0, self.time_s.size - 1)] ** 0.5 + 0.1
            total, rest = np.cumsum(size), size.size - cuts
            early, late = total[cuts - 1] / cuts, (total[-1] - total[cuts - 1]) / rest
            fit = -cuts * np.log(early) - rest * np.log(np.maximum(late, early))
            gain += 3 * weight * self._width_hz[band] * self.step_s * fit
        time_s = self.time_s[peak] + self.step_s * (cuts - back - 0.5)
        best_s = float(time_s[np.argmax(gain)])
        blur_s = 0.15 / np.average(self._width_hz, weights=weights.sum(axis=0))
        variance = softmax(gain) @ (time_s - best_s) ** 2 + blur_s**2 + self.step_s**2
        return best_s, float(np.sqrt(variance))


@kernel
def _add_energy(wave: FloatArray, gain: float, turn: float, stride: int, total: FloatArray) -> None:
    """Two samples of a narrow-band wave give its envelope without looking ahead."""
    cos, inverse = np.cos(turn), 1 / np.sin(turn)
    total[0] += (gain * wave[0] * inverse) ** 2
    for i in range(1, total.size):
        now, last = gain * wave[np.uint64(i * stride)], gain * wave[np.uint64(i * stride - 1)]
        total[i] += now * now + ((last - now * cos) * inverse) ** 2


@inline_kernel
def _rise(
    mean: float, medians: FloatArray, row: int, at: int, shifts: IntArray, gains: FloatArray
) -> tuple[float, float, float]:
    """One row's squared strength at a sample, the level that holds after it, and its sharp rise."""
    last, skip = np.uint64(medians.shape[2] - 1), np.uint64(_MEDIAN_SKIP)
    before = medians[0, row, min(np.uint64(max(at + shifts[0], 0)) // skip, last)]
    held, band = medians[1, row, min(np.uint64(at + shifts[1]) // skip, last)], row % gains.shape[1]
    each = min((mean - before) * gains[0, band], 1.5 * (held - before) * gains[1, band])
    return max(each, 0.0) ** 2, held, mean - before


@kernel
def _strengths(
    log: FloatArray, medians: FloatArray, size: int, shifts: IntArray, gains: FloatArray
) -> FloatArray:
    """Their squares, summed over the rows. Near the end, the last sample stands for later ones."""
    rows, last, first = log.reshape(-1, log.shape[2]), log.shape[2] - 1, shifts[2] - size // 2
    total = np.zeros(last + 1)
    for row in range(len(rows)):
        running = 0.0
        for k in range(size):
            running += rows[row, min(first + k, last)]
        for at in range(last + 1):
            total[at] += _rise(running / size, medians, row, at, shifts, gains)[0]
            ahead, behind = (
                np.uint64(min(at + first + size, last)),
                np.uint64(min(at + first, last)),
            )
            running += np.float64(rows[row, ahead]) - rows[row, behind]
    return total


@kernel
def _rises_at(
    log: FloatArray, medians: FloatArray, size: int, shifts: IntArray, gains: FloatArray, at: int
) -> FloatArray:
    """What `_rise` gives, shaped (3, direction, band)."""
    found, first = np.empty((3, log.shape[0], log.shape[1])), at + shifts[2] - size // 2
    for i in range(log.shape[0]):
        for j in range(log.shape[1]):
            mean = 0.0
            for k in range(size):
                mean += log[i, j, min(first + k, log.shape[2] - 1)] / size
            own = _rise(mean, medians, i * log.shape[1] + j, at, shifts, gains)
            found[0, i, j], found[1, i, j], found[2, i, j] = own
    return found


def sharp_samples(width_hz: FloatArray, span_s: float = _SHARP_S) -> FloatArray:
    """The independent samples behind a rise in each band, which is measured over this span."""
    return 1 / (1 / np.maximum(span_s * width_hz, 1) + 1.5 / (_BEFORE_S * width_hz))


def name_by_location(
    onsets: Sequence[Rise], solution: Solution, models: PriorModels
) -> dict[str, Rise]:
    """P and S of a located quake: the first clear onset near each predicted time."""
    if solution.distance_deg > models.shadow_deg:
        return {}
    travel_s, spread_s = models.body_times(solution.distance_deg)
    moved_s = models.body_times(solution.distance_deg + solution.distance_sigma_deg)[0] - travel_s
    reach_s = np.sqrt(spread_s**2 + moved_s**2 + solution.origin_sigma_s**2 + 8**2)
    named: dict[str, Rise] = {}
    for phase, time_s, reach in zip("PS", solution.origin_s + travel_s, reach_s, strict=True):
        after_s = named["P"].time_s + 0.6 * np.diff(travel_s)[0] if named else -np.inf
        near = [o for o in onsets if abs(o.time_s - time_s) < 3 * reach and o.time_s > after_s]
        if near:
            merit = [o.strength * np.exp(-(((o.time_s - time_s) / reach) ** 2) / 6) for o in near]
            first = next(o for o, m in zip(near, merit, strict=True) if m >= 0.6 * max(merit))
            if first.strength >= 1.2 * DETECT.rise_strength:
                named[phase] = first
    return named


def name_by_interval(
    power: Power, onsets: Sequence[Rise], models: PriorModels, train: Sequence[Packet] = ()
) -> dict[str, Rise]:
    """The likeliest P and S of a quake that has no location yet, with its R1 if that is known.

    P rises out of the noise, its coda lasts until S, and S is louder and leaves a coda too.
    """
    best, named = 0.0, {}
    least = DETECT.rise_strength * 1.2 if train else DETECT.alone_strength
    strong = [onset for onset in onsets if onset.strength >= least]
    for index, p in enumerate(strong):
        if p.sideways > DETECT.flattest_p or not power.out_of_noise(p):
            continue
        for s in strong[index + 1 :]:
            lag_s = s.time_s - p.time_s
            if not 25 <= lag_s <= models.longest_lag_s:
                continue
            score = np.log(p.strength * s.strength) + 0.4 * np.clip(s.sideways, -1, 2)
            coda = power.level(s.band_hz, s.time_s + 60, s.time_s + 60 + max(lag_s, 180))
            if train:
                misfit, doubt_s = _train_misfit(train, p, s, models)
                # A few glitches in a row pass for P, S and a train, but they leave no coda.
                score += 2 - misfit - (np.inf if models.mixing and coda < _LEAST_CODA else 0)
                s = s._replace(sigma_s=float(np.hypot(s.sigma_s, doubt_s)))
            else:
                between = power.level(p.band_hz, p.time_s + 0.5 * lag_s, s.time_s)
                score *= between > 0.3 and coda > 1 and s.level > p.level - 0.5
            if score > max(best, 2.5):
                best, named = score, {"P": p, "S": s}
    return named


def suits_train(named: dict[str, Rise], train: Sequence[Packet], models: PriorModels) -> bool:
    """Whether R1 comes within two standard errors of where this P and S put it."""
    return _train_misfit(train, named["P"], named["S"], models)[0] < 2


def _train_misfit(
    train: Sequence[Packet], p: Rise, s: Rise, models: PriorModels
) -> tuple[float, float]:
    """How badly R1 suits this P and S, and the doubt in seconds that it casts on S.

    R1 - P gives a distance too. Where the two disagree, S may be a later wave, or the source deep.
    """
    lit = models.shadow_deg >= ARCS_DEG
    (p_s, s_s), lag_s = models.usual_body_s[:, lit], s.time_s - p.time_s
    distance_deg, lead_s = (np.interp(lag_s, s_s - p_s, v) for v in (ARCS_DEG[lit], p_s))
    period_s, time_s = np.transpose([(packet.period_s, packet.time_s) for packet in train])
    # The first swings of a near train rise as sharply as S does.
    if s.time_s > np.median(time_s[: max(len(train) // 3, 3)]):
        return np.inf, 0.0
    travel_s = distance_deg / 360 * models.circuit_s(period_s)
    spread_s = travel_s * np.sqrt(np.diag(models.covariance(period_s)) + 0.04**2)
    late_s = time_s - p.time_s + lead_s - travel_s
    # A thick crust and a long rupture delay R1, and nothing hastens it as much.
    usual_s = np.median(spread_s) * (2 if np.median(late_s) > 0 else 1)
    unexplained = max(np.median(late_s) ** 2 - usual_s**2, 0)
    doubt_s = np.sqrt(unexplained) * lag_s / max(np.median(travel_s) - lead_s, lag_s)
    return float(0.5 * np.median(late_s / (spread_s + 20)) ** 2), float(doubt_s)

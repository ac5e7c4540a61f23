"""The level of a swell as a Markov chain.

It wanders in the noise, steps up at P and at S, and decays after each. Summing over all levels
gives the evidence for every pair of times, and for a swell with one step or none. A glitch is an
outlier, which moves no level.
"""

import numpy as np
from scipy.special import gammaln

from ...planets.common import BoolArray, FloatArray, kernel
from ..log_sums import log_sums, log_total
from .tuning import DETECT

_SPACING, _RESCALE = 0.15, 4
# It keeps unlikely states out of the slow, subnormal numbers, and is far below any step's chance.
_FLOOR = 1e-14


class LevelChain:
    """`level` is the log power over the noise, in Hann frames that start every `hop_s`."""

    def __init__(
        self, level: FloatArray, valid: BoolArray, hop_s: float, frame_s: float, coda_s: float
    ) -> None:
        states = np.arange(-1.5, np.max(level[valid], initial=2) + 0.5, _SPACING)
        self._valid, self._seen = valid, _likelihood(level, valid, states, round(frame_s / hop_s))
        decay = -np.maximum(1 - np.exp(-states), 0) / coda_s
        quiet = _moves(0 * states, DETECT.noise_wander, hop_s)
        self._coda = _moves(decay, DETECT.coda_wander, hop_s)
        self._climb = _moves(0 * states + DETECT.usual_step / coda_s, DETECT.coda_wander, hop_s)
        sizes, scale = np.maximum(states - states[:, None], 0), DETECT.usual_step / 2
        self._step = _SPACING * sizes * np.exp(-sizes / scale) / scale**2
        # Row t holds all that came before frame t, or all from frame t on.
        calm = np.exp(-2 * states**2) * np.sqrt(2 / np.pi)
        self._before, self._before_log = _sweep(calm, self._seen, quiet)
        after, after_log = _sweep(
            np.ones(states.size), self._seen[::-1].copy(), self._coda.T.copy()
        )
        self._after, self._after_log = after[::-1] * self._seen, after_log[::-1]
        self._swelling = self._after_swelling(states, hop_s)

    def two_steps(self, lags: int) -> FloatArray:
        """Log evidence, shaped (frames between the steps from 1 to `lags`, frame of the first)."""
        first, last = self._before @ self._step, self._swelling @ self._step.T
        return self._between(first, self._coda, [last], lags)[0]

    def one_step(self, lags: int) -> FloatArray:
        """Log evidence for a step at each frame, after which the level may climb for a while."""
        first = self._before @ self._step
        lone = self._before_log + self._after_log
        lone = lone + np.log((first * self._after).sum(axis=1) + 1e-300)
        early = self._between(first, self._climb, [self._after], lags)[0]
        return np.logaddexp(lone, log_sums(early[None])[0])

    def noise_alone(self) -> float:
        """Log evidence for no quake at all."""
        return float(self._before_log[-1] + np.log(self._before[-1] @ self._seen[-1] + 1e-300))

    def fewer_steps(self, lags: int, one_step: FloatArray) -> float:
        """Log evidence for one step or none. The level may also climb before a step, or alone."""
        last = self._after @ self._step.T
        none, late = self._between(self._before, self._climb, [self._after, last], lags)
        one = log_total([log_total(one_step), log_total(late)]) - np.log(3)
        return log_total([one, log_total(none)])

    def _after_swelling(self, states: FloatArray, hop_s: float) -> FloatArray:
        """All from each frame on, if the level may go on rising. SS and SSS follow close on S."""
        rise = _moves(
            0 * states + DETECT.usual_step / DETECT.least_lag_s, DETECT.coda_wander, hop_s
        )
        weights = np.exp(np.diff(self._after_log))[:, None] * self._seen[:-1]
        count = round(2 * DETECT.least_lag_s / hop_s)
        return (self._after + _mean_back(self._after, weights, _diagonals(rise.T), count)) / 2

    def _between(
        self, state: FloatArray, moves: FloatArray, ends: list[FloatArray], lags: int
    ) -> FloatArray:
        """From each frame's `state`, by up to `lags` of these moves, to each of these ends."""
        start, seen, last = (
            np.ascontiguousarray(np.maximum(np.swapaxes(own, -1, -2), _FLOOR), np.float32)
            for own in (state, self._seen, ends)
        )
        fits, scales = _walk(start, seen, last, _diagonals(moves).astype(np.float32), lags)
        later = np.arange(1, lags + 1)[:, None] + np.arange(self._valid.size)
        after_log = np.append(np.where(self._valid, self._after_log, -np.inf), -np.inf)
        before_log = np.where(self._valid, self._before_log, -np.inf) - np.log(lags)
        return np.log(fits + _FLOOR**2) + (scales + before_log + after_log.take(later, mode="clip"))


def _diagonals(moves: FloatArray) -> FloatArray:
    """The chances of coming to each state from below, from itself and from above."""
    return np.array(
        [np.append(0, moves.diagonal(1)), moves.diagonal(), np.append(moves.diagonal(-1), 0)]
    )


@kernel
def _mean_back(after: FloatArray, weights: FloatArray, steps: FloatArray, count: int) -> FloatArray:
    """By (frame, state): the mean of `after`, carried back by 1 to `count` of these steps."""
    frames, states = after.shape
    rows, total = np.zeros((frames, states + 2)), np.zeros((frames, states))
    rows[:, 1:-1] = after
    for _ in range(count):
        for t in range(frames - 1):
            for k in range(states):
                own = steps[0, k] * rows[t + 1, k] + steps[1, k] * rows[t + 1, k + 1]
                rows[t, k + 1] = (own + steps[2, k] * rows[t + 1, k + 2]) * weights[t, k]
                total[t, k] += rows[t, k + 1] / count
    total[-1] = after[-1]
    return total


@kernel
def _walk(
    start: FloatArray, seen: FloatArray, ends: FloatArray, steps: FloatArray, lags: int
) -> tuple[FloatArray, FloatArray]:
    """By (end, lag, first frame) the fit, and by the last two the logarithm of its scale.

    Arrays are by (state, frame). `steps` are `_diagonals`.
    """
    states, frames = start.shape
    fits, scales = np.zeros((len(ends), lags, frames), np.float32), np.zeros((lags, frames))
    state, weighed = start.copy(), np.zeros((states + 2, frames), np.float32)
    gain, total = np.ones(frames, np.float32), np.empty(frames, np.float32)
    for lag in range(1, min(lags + 1, frames)):
        count = frames - lag
        for k in range(states):
            own, now, shown = weighed[k + 1], state[k], seen[k, lag - 1 :]
            for t in range(count):
                own[t] = now[t] * gain[t] * shown[t] + np.float32(_FLOOR * 1e-8)
        for k in range(states):
            now, below, same, above = state[k], weighed[k], weighed[k + 1], weighed[k + 2]
            up, stay, down = steps[0, k], steps[1, k], steps[2, k]
            for t in range(count):
                now[t] = up * below[t] + stay * same[t] + down * above[t]
            for e in range(len(ends)):
                fit, end = fits[e, lag - 1], ends[e, k, lag:]
                for t in range(count):
                    fit[t] += now[t] * end[t]
        for t in range(count):
            gain[t], total[t] = 1.0, 0.0
        for k in range(states * (lag % _RESCALE == 0)):
            for t in range(count):
                total[t] += state[k, t]
        for t in range(count * (lag < lags)):
            scales[lag, t] = scales[lag - 1, t]
            if lag % _RESCALE == 0:
                gain[t] = 1 / total[t]
                scales[lag, t] += np.log(total[t])
    return fits, scales


def _moves(slope: FloatArray, wander: float, hop_s: float) -> FloatArray:
    """One frame's changes of state. Three states match the mean and variance of so small a move."""
    mean = slope * hop_s / _SPACING
    square = np.maximum(wander**2 * hop_s / _SPACING**2 + mean**2, np.abs(mean))
    up, down = (square + mean) / 2, (square - mean) / 2
    matrix = np.diag(1 - square) + np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    return matrix / matrix.sum(axis=1, keepdims=True)


def _likelihood(level: FloatArray, valid: BoolArray, states: FloatArray, apart: int) -> FloatArray:
    """Of each frame's log power in each state: a gamma's, or else a glitch's, which is louder."""
    changes = (level[apart:] - level[:-apart])[valid[apart:] & valid[:-apart]]
    scatter = 1.48 * np.median(np.abs(changes)) if changes.size else 1.0
    shape = 2 / max(scatter, 0.3) ** 2 + 0.5
    excess = level[:, None] - states
    scaled = np.minimum(excess, 10) + np.log(shape)
    usual = np.exp(np.maximum(shape * scaled - np.exp(scaled) - gammaln(shape), -200))
    glitch = np.exp(-np.where(excess > 0, excess / 2, -2 * excess)) / 2.5
    density = (1 - DETECT.glitch_share) * usual + DETECT.glitch_share * glitch
    # Hann frames are independent when they are half a frame apart.
    return np.where(valid[:, None], density ** (2 / apart), 1)


@kernel
def _sweep(first: FloatArray, seen: FloatArray, moves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The chain's state as each frame is reached, and the logarithm of its scale."""
    states, logs, size = np.zeros(seen.shape), np.zeros(len(seen)), first.size
    for k in range(size):
        states[0, k] = first[k]
    for t in range(1, len(seen)):
        total = 0.0
        for k in range(size):
            for j in range(max(k - 1, 0), min(k + 2, size)):
                states[t, k] += states[t - 1, j] * seen[t - 1, j] * moves[j, k]
            total += states[t, k]
        for k in range(size):
            states[t, k] = states[t, k] / total + 1e-140
        logs[t] = logs[t - 1] + np.log(total)
    return states, logs

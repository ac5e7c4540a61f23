"""Triggers that a lander can run: causal, and with a few numbers of memory (Tian et al. 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ...planets import InputError
from ...planets.common import FloatArray, IntArray, inline_kernel, ordered_kernel, unknown
from ..records import FLAT_S, FLAT_SAMPLES

METHODS = ("threshold", "segmented", "sta-lta")
# A sample of 10 times the mean size is 8σ of Gaussian noise.
SIZE_RATIO, _POWER_RATIO = 10.0, 5.0
_SETTLING_PERIODS = 2.0
# A quake still has this much of its peak after the wait, and stands this far above the noise.
_LASTING_SHARE, _LASTING_RISE = 0.03, 2.0


@dataclass(frozen=True)
class TriggerSettings:
    """The settings of an on-board trigger. What is None follows from the sampling rate.

    Attributes
    ----------
    method : {"threshold", "segmented", "sta-lta"}
        The rule by which it fires, as docs/landers.md describes.
    level
        An amplitude in the record's unit, for the threshold; by default, 10 times the noise's
        mean size. For the others a ratio: of a sample to the last window's mean size, or of
        the short to the long mean of the power.
    band_hz
        Corners of a four-pole Butterworth band-pass. A corner of 0 is left out.
    window_s, sta_s
        The segmented window or the long average, which is also the start-up; the short average.
    transmit_s, min_interval_s
        How much record a trigger sends, and the least time between two triggers.
    glitch_wait_s
        If it is not zero, a trigger counts only if the shaking still lasts this much later.
    """

    method: str = "segmented"
    level: float | None = None
    band_hz: tuple[float, float] | None = None
    window_s: float | None = None
    sta_s: float | None = None
    transmit_s: float = 300.0
    min_interval_s: float | None = None
    glitch_wait_s: float = 0.0

    def resolved(self, rate_hz: float, band_hz: tuple[float, float]) -> "TriggerSettings":
        """Checked, with every default filled in. `band_hz` is the sensor's usual band."""
        if self.method not in METHODS:
            raise unknown("trigger method", self.method, METHODS)
        low, high = self.band_hz or band_hz
        if max(low, high) >= rate_hz / 2:
            raise InputError(
                f"band_hz reaches {max(low, high):g} Hz, but the Nyquist frequency is "
                f"{rate_hz / 2:g} Hz. Lower the band, or sample faster."
            )
        if not (low >= 0 and (high == 0 or high > low)):
            raise InputError(f"band_hz is {low:g} to {high:g}, but must rise, from 0 or more.")
        period_s = 1 / (low or band_hz[0])
        defaults = {"window_s": 20 * period_s, "min_interval_s": self.transmit_s}
        defaults["sta_s"] = min(1.5 * period_s, (self.window_s or np.inf) / 10)
        given = {key: getattr(self, key) for key in ("level", "transmit_s", *defaults)}
        for key, value in given.items():
            if value is not None and not 0 < value < 1e15:
                raise InputError(f"{key} is {value:g}, but must be positive.")
        values = defaults | {key: value for key, value in given.items() if value is not None}
        if values["min_interval_s"] < self.transmit_s:
            raise InputError(
                f"min_interval_s is {values['min_interval_s']:g}, which is shorter than the "
                f"transmit_s of {self.transmit_s:g}. Raise it, or transmit less."
            )
        if not max(values["sta_s"], 1 / rate_hz) < values["window_s"]:
            raise InputError(
                f"window_s is {values['window_s']:g}, but must exceed sta_s and one sample."
            )
        if not 0 <= self.glitch_wait_s < self.transmit_s:
            raise InputError(
                f"glitch_wait_s is {self.glitch_wait_s:g}, but must be from 0 up to transmit_s."
            )
        if self.method != "threshold":
            values.setdefault("level", _POWER_RATIO if self.method == "sta-lta" else SIZE_RATIO)
        return replace(self, band_hz=(low, high), **values)

    def sections(self, rate_hz: float) -> FloatArray:
        """The filter, as two second-order sections."""
        low, high = self.band_hz or (0, 0)
        if low and high:
            return np.asarray(signal.butter(2, (low, high), "bandpass", fs=rate_hz, output="sos"))
        if low or high:
            kind = "highpass" if low else "lowpass"
            return np.asarray(signal.butter(4, low or high, kind, fs=rate_hz, output="sos"))
        return np.array([[1.0, 0, 0, 1, 0, 0]] * 2)


_STATE = np.dtype(
    [
        ("taps", float, 5),
        # Segmented: the last window's mean, this one's sum, and the samples left in it.
        # STA/LTA: the long and the short mean.
        ("memory", float, 3),
        *((name, float) for name in ("level", "noise", "peak", "late", "offset")),
        *((name, np.int64) for name in ("clock", "age", "flat", "armed_at", "pending", "fired")),
    ]
)
# Triggers that differ only in their level agree on these, unless one is waiting out a glitch.
_COMMON = "taps", "memory", "late", "offset", "clock", "age", "flat"
_LADDER_SAMPLES = 2**15


class StreamingTrigger:
    """Takes a channel in chunks of any size. NaN marks a gap, after which it starts up again."""

    def __init__(self, settings: TriggerSettings, rate_hz: float) -> None:
        """`settings` must be `resolved`, and have a level."""
        assert settings.level
        assert settings.band_hz and settings.window_s and settings.sta_s and settings.min_interval_s
        low, high = settings.band_hz
        self._sections = settings.sections(rate_hz)
        spans_s = (
            _SETTLING_PERIODS / (low or high or np.inf),
            settings.window_s,
            settings.sta_s,
            settings.min_interval_s,
            settings.glitch_wait_s,
            max(FLAT_S, FLAT_SAMPLES / rate_hz),
        )
        self._counts = np.ceil(np.array(spans_s) * rate_hz - 1e-9).astype(np.int64)
        self.start_up_s = float(self._counts[:2].sum() / rate_hz)
        self._method, self._centred = METHODS.index(settings.method), bool(low)
        self._state = np.zeros(1, _STATE)
        self._state["pending"] = -1
        self.set_level(settings.level)

    def set_level(self, level: float) -> None:
        self._state["level"] = level

    def skip(self, count: int) -> None:
        """Pass over a gap."""
        self._state["clock"] += count
        self._state["age"], self._state["pending"] = 0, -1

    def push(self, samples: ArrayLike) -> IntArray:
        """The triggers that these samples settle, counted from the first sample ever given."""
        data = np.ascontiguousarray(samples, float)
        found = np.empty(data.size // self._counts[3] + 2, np.int64)
        options = self._sections, self._counts, self._method, self._centred
        return found[: _scan(data, self._state, *options, found)]


def push_ladder(watchers: Sequence[StreamingTrigger], samples: FloatArray) -> list[list[int]]:
    """What each would find, if they differ only in their levels and those rise.

    Where one is ready and never fires, none above it would, so they only take over its state.
    """
    found: list[list[int]] = [[] for _ in watchers]
    size = _LADDER_SAMPLES if watchers[1:] else max(samples.size, 1)
    for at in range(0, samples.size, size):
        calm = None
        for watcher, own in zip(watchers, found, strict=True):
            state = watcher._state[0]
            if calm is not None and state["pending"] < 0:
                for name in _COMMON:
                    state[name] = calm[name]
                continue
            ready = state["pending"] < 0 and state["armed_at"] <= state["clock"]
            before = state["fired"]
            own += watcher.push(samples[at : at + size]).tolist()
            if ready and state["fired"] == before:
                calm = state
    return found


@ordered_kernel
def _scan(
    data: FloatArray,
    states: np.ndarray,
    sections: FloatArray,
    counts: IntArray,
    method: int,
    centred: bool,
    found: IntArray,
) -> int:
    """The rare states are handled here, a sample at a time, and the usual one by `_listen`."""
    state, (settle, window, _, interval, wait, flat) = states[0], counts
    start, at, total = state.clock, 0, 0
    while at < data.size:
        if state.age == 0:
            state.taps[:], state.flat, state.pending = 0, 0, -1
            state.offset = data[at] if centred else 0.0
            state.memory[:], state.late = 0, 0.0
        starting, waiting = state.age < settle + window, state.pending >= 0
        deaf = starting or waiting or start + at < state.armed_at
        stop = data.size if not deaf else min(data.size, state.armed_at - start)
        if starting or waiting:
            stop = at + 1
        level = np.inf if deaf else state.level
        # Each branch is compiled for its own case.
        if sections[0, 4] == 0 and sections[0, 5] == 0:
            if method == 0:
                reached, size = _listen(data, at, stop, state, sections, counts, level, 0, False)
            elif method == 1:
                reached, size = _listen(data, at, stop, state, sections, counts, level, 1, False)
            else:
                reached, size = _listen(data, at, stop, state, sections, counts, level, 2, False)
        elif method == 0:
            reached, size = _listen(data, at, stop, state, sections, counts, level, 0, True)
        elif method == 1:
            reached, size = _listen(data, at, stop, state, sections, counts, level, 1, True)
        else:
            reached, size = _listen(data, at, stop, state, sections, counts, level, 2, True)
        fired, passed = reached < stop, min(reached + 1, stop) - at
        state.age, state.fired, at = state.age + passed, state.fired + fired, at + passed
        if state.flat >= flat or not np.isfinite(size):
            state.age = 0
        elif starting:
            _start_up(state, size, state.age - settle, window, method)
        elif waiting:
            since = start + at - 1 - state.pending
            state.peak = max(state.peak, size)
            state.late += size / (wait - wait // 2) if since > wait // 2 else 0.0
            if since == wait:
                if state.late > max(_LASTING_SHARE * state.peak, _LASTING_RISE * state.noise):
                    found[total] = state.pending
                    state.armed_at = state.pending + interval
                    total = total + 1
                state.pending = -1
        elif fired and wait:
            state.pending, state.peak, state.late = start + at - 1, size, 0.0
            state.noise = (state.level / SIZE_RATIO, state.memory[0], 0.8 * np.sqrt(state.noise))[
                method
            ]
        elif fired:
            found[total] = start + at - 1
            state.armed_at = start + at - 1 + interval
            total = total + 1
    state.clock = start + data.size
    return total


@inline_kernel
def _start_up(state: Any, size: float, heard: int, window: int, method: int) -> None:
    """Begin from a plain mean. A recursion that began from zero would read high for long."""
    if heard <= 0:
        return
    state.late += (size**2 if method == 2 else size) / window
    if heard == window:
        memory = state.memory
        memory[0], memory[1], memory[2] = state.late, state.late * (method == 2), window


@inline_kernel
def _listen(
    data: FloatArray,
    start: int,
    stop: int,
    state: Any,
    sections: FloatArray,
    counts: IntArray,
    level: float,
    method: int,
    filtered: bool,
) -> tuple[int, float]:
    """Filter up to the first sample that fires or is bad. Returns it, or `stop`, and its size."""
    first, second = sections[0], sections[1]
    b0, b1, b2, a1, a2 = first[0], first[1], first[2], -first[4], -first[5]
    d1, d2, c1, c2 = second[1], second[2], -second[4], -second[5]
    x1, u1, u2, v1, v2 = state.taps
    mean, running, left = state.memory
    offset, flat, window, most_flat = state.offset, state.flat, counts[1], counts[5]
    long_gain, short_gain, before = 1 / window, 1 / counts[2], mean
    level, slack = (level, 0.0) if level < np.inf or method == 0 else (0.0, np.inf)
    reached, size = stop, 0.0
    for at in range(start, stop):
        x = data[np.uint64(at)] - offset
        z, flat, x1 = x, (flat + 1) * (x == x1), x
        if filtered:
            u = (x + a2 * u2) + a1 * u1
            v = (b0 * u + (b1 * u1 + (b2 * u2 + c2 * v2))) + c1 * v1
            z = v + (d1 * v1 + d2 * v2)
            u1, u2, v1, v2 = u, u1, v, v1
        size = abs(z)
        if method == 0:
            quiet = size <= level
        elif method == 1:
            quiet = size <= level * mean + slack
            running, left = running + size, left - 1
            if left == 0:
                mean, running, left = running / window, 0.0, window
        else:
            before = mean
            mean = (1 - long_gain) * mean + long_gain * (z * z)
            running = (1 - short_gain) * running + short_gain * (z * z)
            quiet = running <= level * mean + slack
        if not quiet or flat >= most_flat:
            reached = at
            break
    taps, memory = state.taps, state.memory
    taps[0], taps[1], taps[2], taps[3], taps[4] = x1, u1, u2, v1, v2
    memory[0], memory[1], memory[2], state.flat = mean, running, left, flat
    if method == 2 and slack == 0:
        state.noise = before
    return reached, size

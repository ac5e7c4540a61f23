"""Onsets of body waves from 1 to 40 s, found as short-period ones are in a record played faster."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from ...planets import Planet
from ...planets.common import FloatArray
from ..detect import Detection, untapered
from ..picks import Pick
from ..records import Record
from .short_period import Onsets
from .tuning import PICK

SPEED = 8.0
_RATE_HZ = 2.0
_BEFORE_S, _AFTER_S, _SHORTEST_S, _SETTLING_S = 2400.0, 200.0, 120.0, 45.0


def pick_long_periods(record: Record, detection: Detection, planet: Planet) -> list[Pick]:
    """Every onset that may be a body wave of a regional or distant quake."""
    found = [
        pick._replace(time_s=at_s + pick.time_s, period_s=SPEED, event=f"{at_s + pick.time_s}")
        for at_s, samples, rate_hz in slow_stretches(record, *detection[:2])
        for power in [Onsets(samples, SPEED * rate_hz, record.upright, wide=True)]
        for pick in (power.step(*step, SPEED) for step in power.steps(PICK.slow_odds))
        if pick.time_s > _SETTLING_S
    ]
    return [pick for pick in found if detection.start_s <= pick.time_s < detection.end_s]


def slow_stretches(
    record: Record, start_s: float, end_s: float
) -> Iterator[tuple[float, FloatArray, float]]:
    """The start, the samples and the rate of each unbroken stretch about this window."""
    for at_s, samples in untapered(record, start_s - _BEFORE_S, end_s + _AFTER_S):
        if samples.shape[1] >= _SHORTEST_S * record.recorded_hz:
            samples, rate_hz, delay_s = _decimated(samples, record.recorded_hz)
            yield at_s - delay_s, samples, rate_hz


def _decimated(samples: FloatArray, rate_hz: float) -> tuple[FloatArray, float, float]:
    """With its rate and delay. The filter is causal, so nothing rings ahead of a loud onset."""
    stride = int(rate_hz / _RATE_HZ + 0.01)
    if stride < 2:
        return samples, rate_hz, 0.0
    corner_hz = 0.35 * rate_hz / stride
    sections = signal.butter(6, corner_hz, fs=rate_hz, output="sos")
    smooth = np.asarray(signal.sosfilt(sections, samples - samples[:, :1]))
    return smooth[:, ::stride], rate_hz / stride, 0.61 / corner_hz

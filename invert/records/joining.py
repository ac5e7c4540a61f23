"""A channel's traces, joined across files and small gaps."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from obspy import Trace
from scipy.interpolate import CubicSpline

from ...planets.common import BoolArray, FloatArray
from .stored import StoredTrace, header_of, window

# Rates that differ by less than this share are one rate, as clocks and headers give it.
RATE_JITTER = 1e-3
_BRIDGED_SAMPLES, _SPLINE_SAMPLES = 3, 4
# Joining across a longer gap would fill memory with nothing.
_LONGEST_GAP_S = 60.0


def join(traces: Iterable[Trace]) -> list[StoredTrace]:
    """One channel as runs of evenly spaced floats, in order, with NaN in their gaps.

    Each sample is the one that was recorded nearest to its time. Where traces overlap, the one
    that starts later is used.
    """
    groups: list[list[Trace]] = []
    latest: dict[float, tuple[list[Trace], float]] = {}
    for trace in sorted(traces, key=lambda trace: trace.stats.starttime):
        own_hz, start_s = trace.stats.sampling_rate, trace.stats.starttime.timestamp
        rate_hz = next((hz for hz in latest if abs(hz - own_hz) <= RATE_JITTER * hz), own_hz)
        group, end_s = latest.get(rate_hz, ([], -np.inf))
        if start_s - end_s > _LONGEST_GAP_S:
            groups.append(group := [])
        group.append(trace)
        latest[rate_hz] = group, max(end_s, trace.stats.endtime.timestamp)
    return [_run(group) for group in groups]


def _run(traces: Sequence[Trace]) -> StoredTrace:
    start = traces[0].stats.starttime
    rate_hz = max(traces, key=len).stats.sampling_rate
    offsets = np.array([(trace.stats.starttime - start) * rate_hz for trace in traces])
    steps = np.array([trace.stats.sampling_rate / rate_hz for trace in traces])
    counts = np.array([len(trace) for trace in traces])
    firsts = np.ceil(offsets - 0.5 / steps).astype(int)
    stops = np.ceil(offsets + (counts - 0.5) / steps).astype(int)

    def read(first: int, stop: int) -> FloatArray:
        samples = np.full(stop - first, np.nan)
        for k in np.flatnonzero(np.maximum(firsts, first) < np.minimum(stops, stop)).tolist():
            a, b = max(firsts[k], first), min(stops[k], stop)
            if steps[k] == 1:
                own = window(traces[k], a - firsts[k], b - firsts[k])
            else:
                at = np.rint((np.arange(a, b) - offsets[k]) * steps[k]).astype(int)
                at = at.clip(0, counts[k] - 1)
                own = window(traces[k], at[0], at[-1] + 1)[at - at[0]]
            own = np.ma.filled(own.astype(float), np.nan)
            np.copyto(samples[a - first : b - first], own, where=np.isfinite(own))
        return samples

    header = header_of(traces[0], 0, int(stops.max())) | {"sampling_rate": rate_hz}
    return StoredTrace(header, read)


def bridged(run: Trace, first: int, stop: int) -> tuple[FloatArray, int]:
    """Samples of a run with a spline across each gap of a few samples, and how many that added."""
    reach = 4 * _SPLINE_SAMPLES
    low = max(first - reach, 0)
    samples = window(run, low, min(stop + reach, len(run)))
    wanted, missing = slice(first - low, stop - low), np.isnan(samples)
    if missing.any():
        samples, known = samples.copy(), np.flatnonzero(~missing)
        for a, b in spells(missing):
            at = np.searchsorted(known, a)
            around = known[max(at - _SPLINE_SAMPLES, 0) : at + _SPLINE_SAMPLES]
            if b - a <= _BRIDGED_SAMPLES and around.size == 2 * _SPLINE_SAMPLES:
                samples[a:b] = CubicSpline(around, samples[around])(np.arange(a, b))
    return samples[wanted], int((missing[wanted] & ~np.isnan(samples[wanted])).sum())


def spells(flags: BoolArray) -> np.ndarray:
    """Rows of the first index and the stop of each spell in which the flags are true."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def split(run: Trace, first: int, samples: FloatArray) -> Iterator[Trace]:
    """Samples of a run, from its index `first`, as a trace for each stretch without NaN."""
    for a, b in spells(~np.isnan(samples)).tolist():
        yield Trace(samples[a:b], header_of(run, first + a, first + b))

"""Traces whose samples stay where they are until a window of them is wanted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime
from obspy.core import Stats


class StoredTrace(Trace):
    """A trace that cannot be changed. `read` takes the index of a first sample, and a stop."""

    def __init__(self, header: Mapping[str, Any], read: Callable[[int, int], np.ndarray]) -> None:
        self.stats, self.read = Stats(dict(header)), read

    @property
    def data(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.read(0, self.stats.npts)

    def __len__(self) -> int:
        return self.stats.npts


def window(trace: Trace, first: int, stop: int) -> np.ndarray:
    """Samples of a trace of either kind. They may be shared, and must not be changed."""
    return trace.read(first, stop) if isinstance(trace, StoredTrace) else trace.data[first:stop]


def header_of(trace: Trace, first: int, stop: int) -> dict[str, Any]:
    """The header of these samples alone."""
    stats = trace.stats
    kept = {key: stats[key] for key in stats if key not in ("endtime", "delta")}
    return kept | {"starttime": stats.starttime + first * stats.delta, "npts": stop - first}


def indices(trace: Trace, start: UTCDateTime | None, end: UTCDateTime | None) -> tuple[int, int]:
    """The first index and the stop, from the samples nearest to two times."""
    stats = trace.stats
    if not stats.sampling_rate:
        # A log has one time, and no rate.
        inside = (start or stats.starttime) <= stats.starttime <= (end or stats.starttime)
        return 0, stats.npts * inside
    first = 0 if start is None else round((start - stats.starttime) * stats.sampling_rate)
    stop = stats.npts if end is None else round((end - stats.starttime) * stats.sampling_rate) + 1
    first = min(max(first, 0), stats.npts)
    return first, min(max(stop, first), stats.npts)


def part(trace: Trace, first: int, stop: int) -> StoredTrace:
    return StoredTrace(
        header_of(trace, first, stop), lambda a, b: window(trace, first + a, first + b)
    )

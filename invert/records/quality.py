"""Channels that do not follow the ground."""

from collections.abc import Mapping

import numpy as np
from obspy import Trace

from ...planets.common import FloatArray

_STUCK_S = 300.0
_LEAST_PILED = 15
_DEAF_SHARE = 0.02


def find_fault(trace: Trace) -> str | None:
    """The channel's fault, which is "dead", "stuck" or "clipped", if it has one."""
    data = np.ma.masked_invalid(trace.data).compressed().astype(float)
    if data.size < 2:
        return None
    span = np.ptp(data)
    if span == 0:
        return "dead"
    for gap in ((data.max() - data) / span, (data - data.min()) / span):
        if _piles_up(gap) or _rests(gap, trace.stats.sampling_rate):
            return "clipped"
    changes = np.flatnonzero(np.diff(data, prepend=np.nan, append=np.nan) != 0)
    longest = int(np.argmax(np.diff(changes)))
    held_s = (changes[longest + 1] - changes[longest]) * trace.stats.delta
    # A stretch of zeros is a filled gap, or the quiet before a synthetic.
    return "stuck" if held_s > _STUCK_S and data[changes[longest]] != 0 else None


def _piles_up(gap: FloatArray) -> bool:
    """A swing passes its extreme quickly, unless a rail holds it there."""
    # Decimation makes a flat top overshoot, so that it is a little wider.
    for width in (0.01, 0.025):
        top, below = gap < width, (gap >= width) & (gap < 4 * width)
        visits = np.count_nonzero(top[1:] & ~top[:-1])
        piled = top.sum() > max(_LEAST_PILED, 1.5 * below.sum()) and visits >= 4
        if piled and (np.median(gap) > 0.2 or (width == 0.01 and 0.3 < top.mean() < 0.9)):
            return True
    return False


def _rests(gap: FloatArray, rate_hz: float) -> bool:
    """Whether a record that began in mid-range ends lying against a rail."""
    count = max(int(_STUCK_S * rate_hz), 20)
    start, end = gap[:count], gap[-count:]
    return bool(0.3 < np.median(start) < 0.7 and end.max() < 0.03 and np.ptp(end) < 1e-3)


def channel_faults(channels: Mapping[str, list[Trace]]) -> dict[str, str]:
    """What is wrong with a seismometer's channels, by their codes."""
    faults, spreads = {}, {}
    for code, traces in channels.items():
        longest = max(traces, key=lambda trace: trace.stats.npts)
        if fault := longest.stats.fault if "fault" in longest.stats else find_fault(longest):
            faults[code] = fault
        data = np.ma.masked_invalid(longest.data).compressed().astype(float)
        lag = max(round(5 * longest.stats.sampling_rate), 1)
        spreads[code] = np.std(data[lag:] - data[:-lag]) if data.size > lag else 0.0
    # Real ground shakes about as much in each direction. A synthetic's T may be nodal.
    loudest = max(spreads.values())
    deaf = [c for c in channels if spreads[c] < _DEAF_SHARE * loudest and not c.endswith("T")]
    return faults | dict.fromkeys(deaf, "dead")

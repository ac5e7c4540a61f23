"""One station's channels, turned to up, north and east where their axes are known."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from ...planets import InputError
from ...planets.common import FloatArray
from .channels import Axis, axis_of, is_pressure, position_of, station_name, steepness, unbroken
from .conditioning import Series, empty_series, fill
from .quality import find_fault
from .record import LOWEST_RATE_HZ

logger = logging.getLogger(__name__)
# Marsquakes are clearest just below 1 Hz.
_WORKING_RATE_HZ = 2.0
_EDGE_S = 120.0
_DEAF_SHARE = 0.02


class Motion(NamedTuple):
    """`main` is the vertical, or else the only choice. `oriented` means that `others` are N, E."""

    main: Series
    others: list[Series]
    oriented: bool


@dataclass(frozen=True, eq=False)
class Site:
    """A station that is read a window at a time, in seconds after `epoch`.

    Attributes
    ----------
    axes
        Each sound channel's direction, or None. The most nearly vertical comes first.
    faults
        What is wrong, by channel.
    limit
        Why no back azimuth can be found, if that is so.
    """

    name: str
    read: Callable[[float, float], Stream]
    epoch: UTCDateTime
    start_s: float
    end_s: float
    recorded_hz: float
    axes: Mapping[str, Axis | None]
    latitude_deg: float = np.nan
    longitude_deg: float = np.nan
    faults: Mapping[str, str] = field(default_factory=dict)
    limit: str | None = None

    def motion(self, start_s: float, end_s: float) -> Motion:
        limits_s = max(start_s, self.start_s), min(end_s, self.end_s)
        rate_hz, stream = min(self.recorded_hz, _WORKING_RATE_HZ), self.read(*limits_s)
        series = [
            fill(
                empty_series(*limits_s, rate_hz),
                Stream([trace for trace in stream if trace.stats.channel == code]),
                self.epoch,
                _EDGE_S,
            )
            for code in self.axes
        ]
        known = [axis for axis in self.axes.values() if axis is not None]
        if self.limit is not None or len(known) != 3:
            return Motion(series[0], series[1:], False)
        turn = np.linalg.inv(_directions(known)).round(12)
        samples = turn @ [channel.samples for channel in series]
        valid = ~((turn != 0) @ [~channel.valid for channel in series])
        up, north, east = (
            series[0]._replace(samples=row, valid=whole)
            for row, whole in zip(samples, valid, strict=True)
        )
        return Motion(up, [north, east], True)


def make_site(stream: Stream) -> Site:
    """The seismometer of a stream that holds one station."""
    traces = _one_sensor(stream)
    name, epoch = station_name(traces[0]), UTCDateTime(min(t.stats.starttime for t in traces).date)
    channels = {
        code: [trace for trace in traces if trace.stats.channel == code]
        for code in sorted({trace.stats.channel for trace in traces})
    }
    faults = _faults(channels)
    for code, fault in faults.items():
        logger.warning("%s of %s is %s.", code, name, fault)
    axes = {code: axis_of(own[0]) for code, own in channels.items()}
    order = sorted(axes, key=lambda code: -steepness(channels[code][0]))
    # A clipped channel still shows when the waves came.
    used = [code for code in order if faults.get(code) in (None, "clipped")] or order[:1]
    joined = Stream([trace for code in used for trace in unbroken(name, channels[code])])
    return Site(
        name,
        lambda start_s, end_s: joined.slice(epoch + start_s - 2, epoch + end_s + 2),
        epoch,
        min(trace.stats.starttime for trace in traces) - epoch,
        max(trace.stats.endtime for trace in traces) - epoch,
        min(trace.stats.sampling_rate for trace in traces),
        {code: axes[code] for code in used},
        *position_of(traces[0]),
        faults,
        _limit(axes, faults),
    )


def _one_sensor(stream: Stream) -> list[Trace]:
    if not any(trace.stats.npts for trace in stream):
        raise InputError("The records hold no samples. Check the files, and any start and end.")
    if len(names := sorted({trace.stats.station for trace in stream})) > 1:
        raise InputError(f"The records are of the stations {', '.join(names)}. Give just one.")
    sensors: dict[str, list[Trace]] = {}
    for trace in stream:
        barometer = is_pressure(trace) and trace.stats.channel[1:2] == "D"
        if trace.stats.npts and trace.stats.sampling_rate >= LOWEST_RATE_HZ and not barometer:
            sensors.setdefault(trace.id[:-1] if trace.stats.channel else trace.id, []).append(trace)
    if not sensors:
        raise InputError(
            f"There are only the channels {', '.join(sorted({t.id for t in stream}))}. A "
            f"seismometer's record is needed, sampled at {LOWEST_RATE_HZ:g} Hz or more."
        )

    def merit(key: str) -> tuple[int, float]:
        own = sensors[key]
        return len({t.id for t in own}), sum(t.stats.npts * t.stats.delta for t in own)

    best = max(sorted(sensors), key=merit)
    if len(sensors) > 1:
        logger.warning("Of the sensors %s, only %s is used.", ", ".join(sorted(sensors)), best)
    return sensors[best]


def _directions(axes: list[Axis]) -> FloatArray:
    """Rows of unit vectors, on axes up, north and east."""
    azimuth, dip = np.radians(axes).T
    level = np.cos(dip)
    return np.column_stack([-np.sin(dip), level * np.cos(azimuth), level * np.sin(azimuth)])


def _faults(channels: dict[str, list[Trace]]) -> dict[str, str]:
    faults, spreads = {}, {}
    for code, traces in channels.items():
        found = (t.stats.fault if "fault" in t.stats else find_fault(t) for t in traces)
        longest = max(traces, key=lambda trace: trace.stats.npts)
        if fault := next(
            (f for f, t in zip(found, traces, strict=True) if f and t is longest), None
        ):
            faults[code] = fault
        data = np.ma.masked_invalid(longest.data).compressed().astype(float)
        lag = max(round(5 * longest.stats.sampling_rate), 1)
        spreads[code] = np.std(data[lag:] - data[:-lag]) if data.size > lag else 0.0
    # Real ground shakes about as much in each direction. A synthetic's T may be nodal.
    loudest = max(spreads.values())
    deaf = [c for c in channels if spreads[c] < _DEAF_SHARE * loudest and not c.endswith("T")]
    return faults | dict.fromkeys(deaf, "dead")


def _limit(axes: Mapping[str, Axis | None], faults: Mapping[str, str]) -> str | None:
    if faults:
        return " ".join(f"{code} is {fault}." for code, fault in faults.items())
    if len(axes) != 3:
        return f"It takes three components, and the record has {', '.join(axes) or 'one'}."
    if lost := [code for code, axis in axes.items() if axis is None]:
        return f"The directions of {', '.join(lost)} are not known. Give an inventory."
    if abs(np.linalg.det(_directions([axis for axis in axes.values() if axis]))) < 0.3:
        return f"The directions of {', '.join(axes)} are nearly in one plane. Check the inventory."
    return None

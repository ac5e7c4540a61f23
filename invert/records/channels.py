"""What the traces of a stream are: their stations, their kinds and their axes."""

import logging
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy.interpolate import CubicSpline

from ...planets import InputError
from ...planets.common import FloatArray

logger = logging.getLogger(__name__)
Axis = tuple[float, float]
"""Azimuth, and dip below the horizontal, in degrees."""

STANDARD_AXES: dict[str, Axis] = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
_BRIDGED_SAMPLES = 3
LOWEST_RATE_HZ, LOWEST_LOCAL_HZ = 0.1, 10.0
# A sensor that repeats one value for this long is dead, or its gap was filled.
FLAT_S, FLAT_SAMPLES = 2.0, 40


def station_name(trace: Trace) -> str:
    """The station code, and the location code after a hyphen if there is one."""
    return "-".join(code for code in (trace.stats.station, trace.stats.location) if code) or "?"


def traces_by_station(stream: Stream) -> dict[str, list[Trace]]:
    """In the order of the stations' names."""
    stations: dict[str, list[Trace]] = {}
    for trace in sorted(stream, key=station_name):
        if trace.stats.npts:
            stations.setdefault(station_name(trace), []).append(trace)
    if not stations:
        raise InputError("The records hold no samples. Check the files, and any start and end.")
    return stations


def one_sensor(traces: Sequence[Trace], fast: bool = True) -> list[list[Trace]]:
    """The channels of the best seismometer, steepest first, or else of the best barometer.

    If `fast`, one that holds short periods is the best, however few its components.
    """
    sensors: dict[str, list[Trace]] = {}
    for trace in traces:
        sensors.setdefault(trace.id if is_pressure(trace) else trace.id[:-1], []).append(trace)

    def merit(key: str) -> tuple:
        own, rate_hz = sensors[key], round(sensors[key][0].stats.sampling_rate, 2)
        duration_s = round(sum(trace.stats.npts * trace.stats.delta for trace in own), -2)
        speed = rate_hz * (fast and rate_hz >= LOWEST_LOCAL_HZ)
        return not is_pressure(own[0]), speed, len({t.id for t in own}), duration_s, rate_hz

    best = max(sorted(sensors), key=merit)
    if len(sensors) > 1:
        logger.warning("Of the sensors %s, only %s is used.", ", ".join(sorted(sensors)), best)
    own = sorted(sensors[best], key=lambda t: (-steepness(t.stats.channel, axis_of(t)), t.id))
    return [[t for t in own if t.id == code] for code in dict.fromkeys(t.id for t in own)][:3]


def is_pressure(trace: Trace) -> bool:
    code = trace.stats.channel.upper()
    return code[1:2] == "D" or code == "PRE" or not code.endswith(tuple("ZNERT123UVW"))


def axis_of(trace: Trace) -> Axis | None:
    stats, header = trace.stats, trace.stats.get("sac", {})
    if "azimuth" in stats and "dip" in stats:
        return stats.azimuth, stats.dip
    if "cmpaz" in header and "cmpinc" in header:
        return float(header["cmpaz"]), float(header["cmpinc"]) - 90
    return STANDARD_AXES.get(stats.channel[-1:].upper())


def steepness(code: str, axis: Axis | None) -> float:
    """Degrees from the horizontal. An unknown axis counts as oblique, unless it is 1, 2, R or T."""
    return abs(axis[1]) if axis else 0 if code[-1:].upper() in ("1", "2", "R", "T") else 45


def position_of(trace: Trace) -> tuple[float, float]:
    """The latitude and longitude in its inventory or its SAC header, or NaN."""
    if place := trace.stats.get("coordinates"):
        return float(place["latitude"]), float(place["longitude"])
    header = trace.stats.get("sac", {})
    return float(header.get("stla", np.nan)), float(header.get("stlo", np.nan))


def unbroken(name: str, traces: list[Trace]) -> Stream:
    """Stretches of finite samples. Gaps of a few samples are bridged by a spline."""
    stream, bridged = Stream(), 0
    for rate_hz in {trace.stats.sampling_rate for trace in traces}:
        alike = [
            Trace(t.data.astype(float), t.stats.copy())
            for t in traces
            if t.stats.sampling_rate == rate_hz
        ]
        alike.sort(key=lambda trace: trace.stats.starttime)
        # Merging across a long gap would fill memory with nothing.
        groups: list[list[Trace]] = []
        for trace in alike:
            if not groups or trace.stats.starttime - max(t.stats.endtime for t in groups[-1]) > 60:
                groups.append([])
            groups[-1].append(trace)
        for trace in (Stream(group).merge(method=1).traces[0] for group in groups):
            data = np.ma.masked_invalid(trace.data)
            known = np.flatnonzero(~np.ma.getmaskarray(data))
            for hole in np.ma.clump_masked(data):
                around = known[max((at := np.searchsorted(known, hole.start)) - 4, 0) : at + 4]
                if hole.stop - hole.start <= _BRIDGED_SAMPLES and around.size == 8:
                    data[hole] = CubicSpline(around, data.data[around])(
                        np.arange(hole.start, hole.stop)
                    )
                    bridged += hole.stop - hole.start
            trace.data = data
            stream += trace.split()
    if bridged or len(stream) > 1:
        logger.warning(
            "%s has gaps or NaN: %d samples are interpolated, and nothing is picked at the %d "
            "longer breaks.", name, bridged, max(len(stream) - 1, 0)
        )  # fmt: skip
    return stream


def stretches(channels: Sequence[Stream]) -> Iterator[tuple[UTCDateTime, FloatArray]]:
    """The start and the samples of each time in which the first channel is live.

    Further rows are those of the other channels that cover it.
    """
    for trace in channels[0].sort():
        rate_hz = trace.stats.sampling_rate
        for first, last in _live(trace.data, rate_hz):
            start, rows = trace.stats.starttime + first / rate_hz, [trace.data[first:last]]
            for other in (piece for own in channels[1:] for piece in own):
                index = round((start - other.stats.starttime) * rate_hz) + np.arange(last - first)
                # Channels seldom start and stop on the same sample.
                if np.mean((index >= 0) & (index < other.stats.npts)) > 0.98:
                    data = other.data[index.clip(0, other.stats.npts - 1)]
                    rows += [data] * bool(np.ptp(data))
            yield start, np.array(rows)


def check_one_rate(name: str, traces: Sequence[Trace]) -> None:
    slowest, *_, fastest = sorted(2 * [trace.stats.sampling_rate for trace in traces])
    if fastest > 1.0001 * slowest:
        raise InputError(
            f"{name} is sampled at both {fastest:g} and {slowest:g} Hz. Give one rate at a time."
        )


def _live(data: FloatArray, rate_hz: float) -> np.ndarray:
    """Starts and stops of the parts that are not a filled gap."""
    changes = np.flatnonzero(np.diff(data, prepend=np.nan, append=np.nan) != 0)
    flat = np.flatnonzero(np.diff(changes) >= max(FLAT_S * rate_hz, FLAT_SAMPLES) / 2)
    edges = np.array([0, *np.column_stack([changes[flat], changes[flat + 1]]).ravel(), data.size])
    spans = edges.reshape(-1, 2)
    return spans[spans[:, 1] > spans[:, 0]]


def unit_axes(axes: Mapping[str, Axis | None]) -> FloatArray:
    """Rows of unit vectors, on axes up, north and east."""
    azimuth, dip = np.radians([axis for axis in axes.values() if axis]).T
    level = np.cos(dip)
    return np.column_stack([-np.sin(dip), level * np.cos(azimuth), level * np.sin(azimuth)])

"""What the traces of a stream are: their stations, their kinds and their axes."""

import logging

import numpy as np
from obspy import Stream, Trace
from scipy.interpolate import CubicSpline

from ...planets import InputError

logger = logging.getLogger(__name__)
Axis = tuple[float, float]
"""Azimuth, and dip below the horizontal, in degrees."""

STANDARD_AXES: dict[str, Axis] = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
_BRIDGED_SAMPLES = 3


def station_name(trace: Trace) -> str:
    """The station code, and the location code after a hyphen if there is one."""
    return "-".join(code for code in (trace.stats.station, trace.stats.location) if code) or "?"


def by_station(stream: Stream) -> dict[str, list[Trace]]:
    """In the order of the stations' names."""
    stations: dict[str, list[Trace]] = {}
    for trace in sorted(stream, key=station_name):
        if trace.stats.npts:
            stations.setdefault(station_name(trace), []).append(trace)
    if not stations:
        raise InputError("The records hold no samples. Check the files, and any start and end.")
    return stations


def one_sensor(name: str, traces: list[Trace]) -> list[list[Trace]]:
    """The channels of a station's fastest seismometer, or else its barometer, steepest first."""
    best = max(
        traces, key=lambda t: (not is_pressure(t), round(t.stats.sampling_rate, 3), t.id[:-1])
    )
    own = [trace for trace in traces if trace.id[:-1] == best.id[:-1]]
    if len(own) < len(traces):
        logger.warning("Of the sensors of %s, only %s? is used.", name, best.id[:-1])
    own.sort(key=lambda trace: (-steepness(trace), trace.id))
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


def steepness(trace: Trace) -> float:
    """Degrees from the horizontal. An unknown axis counts as oblique, unless it is 1, 2, R or T."""
    level = trace.stats.channel[-1:].upper() in ("1", "2", "R", "T")
    return abs((axis_of(trace) or (0, 0 if level else 45))[1])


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

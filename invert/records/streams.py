"""From ObsPy streams and tracks to records."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import xarray as xr
from obspy import Stream, Trace, UTCDateTime

from ...planets import InputError
from ...planets.common import FloatArray
from ..picks import seconds_between
from .channels import (
    LOWEST_LOCAL_HZ,
    LOWEST_RATE_HZ,
    axis_of,
    check_one_rate,
    is_pressure,
    one_sensor,
    position_of,
    traces_by_station,
    unbroken,
)
from .quality import channel_faults
from .record import Record

logger = logging.getLogger(__name__)
# A track may stop this long before its record does.
_TRACK_SLACK_S = 600.0


def make_records(
    stream: Stream, tracks: Mapping[str, xr.Dataset], fast: bool = True
) -> tuple[list[Record], dict[str, str]]:
    """Each station's best seismometer and best barometer, and why any station has neither."""
    stations, records, refused = traces_by_station(stream), [], {}
    epoch = UTCDateTime(min(trace.stats.starttime for trace in stream).date)
    for name, traces in stations.items():
        track, sampled = track_of(name, traces, tracks), fast_enough(traces)
        kinds = ([t for t in sampled if is_pressure(t) == kind] for kind in (False, True))
        try:
            records += [make_record(name, own, epoch, track, fast) for own in kinds if own]
        except InputError as error:
            refused[name] = str(error)
        if not sampled:
            refused[name] = lacking(name, [trace.stats.channel for trace in traces])
    return records, refused


def fast_enough(traces: Iterable[Trace]) -> list[Trace]:
    return [t for t in traces if t.stats.npts and t.stats.sampling_rate >= LOWEST_RATE_HZ]


def lacking(name: str, codes: Iterable[str]) -> str:
    return (
        f"{name} has only the channels {', '.join(sorted(set(codes)))}. Picking needs pressure or "
        f"a vertical component, sampled at {LOWEST_RATE_HZ:g} Hz or more. Give GPS as a track."
    )


def make_record(
    name: str, traces: list[Trace], epoch: UTCDateTime, track: xr.Dataset | None, fast: bool
) -> Record:
    """The best of these sensors. Channels that do not follow the ground are left out."""
    channels = {own[0].stats.channel: own for own in one_sensor(traces, fast)}
    traces = [trace for own in channels.values() for trace in own]
    pressure, rate_hz = is_pressure(traces[0]), min(t.stats.sampling_rate for t in traces)
    if fast and not pressure and rate_hz >= LOWEST_LOCAL_HZ:
        check_one_rate(name, traces)
    faults = {} if pressure else channel_faults(channels)
    for code, fault in faults.items():
        logger.warning("%s of %s is %s.", code, name, fault)
    # A clipped channel still shows when the waves came, and a stuck one did until it stuck.
    used = [code for code in channels if faults.get(code) != "dead"] or list(channels)[:1]
    used = used[:1] + [code for code in used[1:] if faults.get(code) != "stuck"]
    joined = [unbroken(name, channels[code]) for code in used]
    whole = Stream([trace for own in joined for trace in own])
    start_s = min(trace.stats.starttime for trace in traces) - epoch
    end_s = max(trace.stats.endtime for trace in traces) - epoch
    altitudes = None
    if track is not None:
        shift_s = seconds_between(epoch, track.attrs["epoch"])
        track = track.assign_coords(time_s=track["time_s"] + shift_s)
        fixes = np.array([track["time_s"].values, 1e3 * track["altitude_km"].values])
        altitudes = partial(_fixes_near, fixes)
        if track.sizes["time_s"] > 1:
            start_s, end_s = _covered(name, (start_s, end_s), fixes[0], epoch)
    live = [
        (t.stats.starttime - epoch, t.stats.endtime - epoch) for t in joined[0] if np.ptp(t.data)
    ]
    return Record(
        name,
        lambda start_s, end_s: whole.slice(epoch + start_s - 2, epoch + end_s + 2),
        epoch,
        start_s,
        end_s,
        np.reshape(sorted(live), (-1, 2)).clip(start_s, end_s),
        rate_hz,
        {code: axis_of(channels[code][0]) for code in used},
        pressure,
        all(trace.data.dtype.kind == "f" for trace in traces),
        track,
        altitudes,
        traces[0].stats.get("clock_drift_s_day", 0.0),
        faults,
    )


def _fixes_near(fixes: FloatArray, start_s: float, end_s: float) -> FloatArray:
    return fixes[:, (fixes[0] > start_s - 300) & (fixes[0] < end_s + 300)]


def track_of(name: str, traces: list[Trace], tracks: Mapping[str, xr.Dataset]) -> xr.Dataset | None:
    track = tracks.get(name, tracks.get(traces[0].stats.station))
    if track is None and np.isfinite(place := position_of(traces[0])).all():
        return fixed_track(*place)
    if track is None and tracks:
        known = ", ".join(tracks)
        logger.warning("No track is named %s (there are %s), so it has no position.", name, known)
    return track


def fixed_track(latitude_deg: float, longitude_deg: float) -> xr.Dataset:
    place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "altitude_km": 0}
    columns = {name: ("time_s", [float(value)]) for name, value in place.items()}
    return xr.Dataset(columns, {"time_s": [0.0]}, {"epoch": str(UTCDateTime(0))})


def _covered(
    name: str, record_s: tuple[float, float], known_s: FloatArray, epoch: UTCDateTime
) -> tuple[float, float]:
    start_s, end_s = np.clip(record_s, known_s[0] - _TRACK_SLACK_S, known_s[-1] + _TRACK_SLACK_S)
    spans = (
        f"The track of {name} runs from {epoch + known_s[0]} to {epoch + known_s[-1]}, and its "
        f"record from {epoch + record_s[0]} to {epoch + record_s[1]}."
    )
    if start_s == end_s:
        raise InputError(f"{spans} Give a track that covers the record.")
    if (start_s, end_s) != record_s:
        logger.warning("%s Only the part that it covers is picked.", spans)
    return float(start_s), float(end_s)

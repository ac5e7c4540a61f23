"""From ObsPy streams and tracks to recordings."""

import logging
from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr
from obspy import Stream, Trace, UTCDateTime

from ...planets import InputError
from ...planets.common import FloatArray
from ..picks import seconds_between
from .channels import by_station, is_pressure, position_of, unbroken
from .record import LOWEST_RATE_HZ, Recording, Window

logger = logging.getLogger(__name__)
# A track may stop this long before its record does.
_TRACK_SLACK_S = 600.0


def make_recordings(
    stream: Stream, tracks: Mapping[str, xr.Dataset], epoch: UTCDateTime | None = None
) -> list[Recording]:
    """One recording for each station's pressure channel, or else its vertical one."""
    stations = by_station(stream)
    if epoch is None:
        epoch = UTCDateTime(min(trace.stats.starttime for trace in stream).date)
    recordings = []
    for name, traces in stations.items():
        track = track_of(name, traces, tracks)
        recordings.append(_recording(name, _best_channel(name, traces), track, epoch))
    return recordings


def track_of(name: str, traces: list[Trace], tracks: Mapping[str, xr.Dataset]) -> xr.Dataset | None:
    track = tracks.get(name, tracks.get(traces[0].stats.station))
    if track is None and np.isfinite(place := position_of(traces[0])).all():
        return fixed_track(*place)
    if track is None and tracks:
        logger.warning(
            "No track is named %s (there are %s), so its picks have no position.",
            name,
            ", ".join(tracks),
        )
    return track


def fixed_track(latitude_deg: float, longitude_deg: float) -> xr.Dataset:
    place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "altitude_km": 0}
    columns = {name: ("time_s", [float(value)]) for name, value in place.items()}
    return xr.Dataset(columns, {"time_s": [0.0]}, {"epoch": str(UTCDateTime(0))})


def _best_channel(name: str, traces: list[Trace]) -> list[Trace]:
    codes = sorted({trace.stats.channel for trace in traces})
    usable = [
        trace
        for trace in traces
        if (is_pressure(trace) or trace.stats.channel.upper().endswith("Z"))
        and trace.stats.sampling_rate >= LOWEST_RATE_HZ
    ]
    if not usable:
        raise InputError(
            f"{name} has only the channels {', '.join(codes)}. Picking needs pressure or a "
            f"vertical component, sampled at {LOWEST_RATE_HZ:g} Hz or more. Give GPS as a track."
        )
    best = max(usable, key=lambda trace: (is_pressure(trace), trace.stats.sampling_rate)).id
    if len(codes) > 1:
        logger.warning("Of the channels of %s, only %s is picked.", name, best)
    return [trace for trace in usable if trace.id == best]


def _recording(
    name: str, traces: list[Trace], track: xr.Dataset | None, epoch: UTCDateTime
) -> Recording:
    start_s = min(trace.stats.starttime for trace in traces) - epoch
    end_s = max(trace.stats.endtime for trace in traces) - epoch
    fixes = np.empty((2, 0))
    if track is not None:
        shift_s = seconds_between(epoch, track.attrs["epoch"])
        track = track.assign_coords(time_s=track["time_s"] + shift_s)
        fixes = np.array([track["time_s"].values, 1e3 * track["altitude_km"].values])
        if track.sizes["time_s"] > 1:
            start_s, end_s = _covered(name, (start_s, end_s), fixes[0], epoch)
    stream = unbroken(name, traces)
    return Recording(
        name,
        partial(_read, stream, fixes, epoch),
        epoch,
        start_s,
        end_s,
        min(trace.stats.sampling_rate for trace in traces),
        pressure=is_pressure(traces[0]),
        calibrated=all(trace.data.dtype.kind == "f" for trace in traces),
        track=track,
        position_sigma_km=0.0 if track is None else track.attrs.get("navigation_km", 0.0),
        clock_drift_s_day=traces[0].stats.get("clock_drift_s_day", 0.0),
    )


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


def _read(
    stream: Stream, fixes: FloatArray, epoch: UTCDateTime, start_s: float, end_s: float
) -> Window:
    near = (fixes[0] > start_s - 300) & (fixes[0] < end_s + 300)
    return Window(stream.slice(epoch + start_s - 2, epoch + end_s + 2), fixes[:, near])

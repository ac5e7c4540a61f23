"""Picking real records: from ObsPy streams and tracks to recordings."""

import logging
from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr
from obspy import Stream, Trace, UTCDateTime
from scipy.interpolate import CubicSpline

from ...planets import InputError, Planet
from ...planets.common import FloatArray, Progress, no_progress
from ..picks import seconds_between
from .picker import pick_recordings
from .recording import LOWEST_RATE_HZ, Recording, Window

logger = logging.getLogger(__name__)
_BRIDGED_SAMPLES = 3
# A track may stop this long before its record does.
_TRACK_SLACK_S = 600.0


def pick(
    stream: Stream,
    planet: Planet,
    *,
    tracks: Mapping[str, xr.Dataset] | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Find the quakes in continuous records, and pick their P, S and Rayleigh arrivals.

    Parameters
    ----------
    stream
        Pressure in Pa, or vertical velocity in m/s. Integer samples count as uncalibrated, and
        give no amplitudes. Other channels are passed over.
    tracks
        By station name, as `read_tracks` gives them. A record with none gets picks without
        positions, and no buoyancy correction.

    Returns
    -------
    Dataset
        A table of picks, for `locate`, `invert` and `write_picks`.
    """
    return pick_recordings(make_recordings(stream, tracks or {}), planet, progress)


def station_name(trace: Trace) -> str:
    """The station code, and the location code after a hyphen if there is one."""
    return "-".join(code for code in (trace.stats.station, trace.stats.location) if code) or "?"


def make_recordings(stream: Stream, tracks: Mapping[str, xr.Dataset]) -> list[Recording]:
    """One recording for each station's pressure channel, or else its vertical one."""
    stations: dict[str, list[Trace]] = {}
    for trace in stream:
        stations.setdefault(station_name(trace), []).append(trace)
    if not stations:
        raise InputError("The records hold no samples. Check the files, and any start and end.")
    epoch = UTCDateTime(min(trace.stats.starttime for trace in stream).date)
    recordings = []
    for name, traces in sorted(stations.items()):
        track = tracks.get(name, tracks.get(traces[0].stats.station))
        if track is None and tracks:
            logger.warning(
                "No track is named %s (there are %s), so its picks have no position.",
                name,
                ", ".join(tracks),
            )
        recordings.append(_recording(name, _best_channel(name, traces), track, epoch))
    return recordings


def is_pressure(trace: Trace) -> bool:
    code = trace.stats.channel.upper()
    return code[1:2] == "D" or code == "PRE" or not code.endswith(tuple("ZNERT123UVW"))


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


def _read(
    stream: Stream, fixes: FloatArray, epoch: UTCDateTime, start_s: float, end_s: float
) -> Window:
    near = (fixes[0] > start_s - 300) & (fixes[0] < end_s + 300)
    return Window(stream.slice(epoch + start_s - 2, epoch + end_s + 2), fixes[:, near])

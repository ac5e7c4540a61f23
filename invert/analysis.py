"""Picking real records, by the methods that suit their sensors."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr
from obspy import Stream, Trace, UTCDateTime

from ..planets import InputError, Planet
from ..planets.common import FloatArray, Progress, no_progress, unknown
from ..planets.geometry import interpolate_track
from .associate.events import LOWEST_LOCAL_HZ, Sighting, associate, numbered, sightings
from .associate.regional import Stretch, regional_events
from .detect.replay import stretches
from .pick.short_period import find_steps
from .pick.trains import pick_recordings, with_sound
from .picks import Pick, by_event, list_picks, make_picks, seconds_between
from .records.channels import (
    by_station,
    is_pressure,
    one_sensor,
    position_of,
    station_name,
    steepness,
)
from .records.streams import make_recordings, track_of
from .single_station import orbits

KINDS = ("auto", "local", "regional", "distant", "infrasound")
# A shorter record cannot hold a Rayleigh train and the noise before it.
_LEAST_DISTANT_S = 1200.0
# A local quake this clear is one, whatever the long periods make of it.
_CLEAR_SNR = 10.0
_PIECE_S, _OVERLAP_S = 3600.0, 600.0


def pick(
    stream: Stream,
    planet: Planet,
    *,
    tracks: Mapping[str, xr.Dataset] | None = None,
    kind: str = "auto",
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Find the quakes in records, and pick their P, S, Rayleigh and infrasound arrivals.

    Parameters
    ----------
    stream
        Pressure in Pa, or velocity in m/s. Integer samples count as uncalibrated, and give no
        amplitudes.
    tracks
        By station name, as `read_tracks` gives them. A record with none gets picks without
        positions, and no buoyancy correction.
    kind : {"auto", "local", "regional", "distant", "infrasound"}
        Local quakes are sought at short periods, on seismometers of 10 Hz or more. Distant ones are
        sought at long periods. By default both are, where the records allow it.
        Regional ones, beyond about 200 km, need short periods and the stations' positions.
        The phase I is sought on barometers that stand still or are faster than 1.5 Hz, and with
        "infrasound" on all of them.

    Returns
    -------
    Dataset
        A table of picks, for `locate`, `invert` and `write_picks`.
    """
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    stations, tracks = by_station(stream), tracks or {}
    epoch = UTCDateTime(min(trace.stats.starttime for trace in stream).date)
    fast = {
        name: own for name, own in stations.items() if kind != "distant" and is_short_period(own)
    }
    if kind in ("local", "regional") and len(fast) < len(stations):
        raise InputError(
            f"{', '.join(sorted(stations.keys() - fast))}: {kind} quakes need a seismometer "
            f"sampled at {LOWEST_LOCAL_HZ:g} Hz or more."
        )
    if kind == "regional":
        heard = []
        for name, traces in fast.items():
            site = partial(_site, name, traces[0], track_of(name, traces, tracks))
            heard += find_stretches(traces, epoch, site)
        return make_picks(numbered(regional_events(heard, planet)), epoch)
    found = []
    for done, (name, traces) in enumerate(fast.items(), 1):
        site = partial(_site, name, traces[0], track_of(name, traces, tracks))
        found += _sight_quakes(traces, epoch, site)
        progress("Picking at short periods", done / len(fast))
    long = [
        trace
        for name, own in stations.items()
        for trace in own
        if name not in fast or max(t.stats.npts * t.stats.delta for t in own) >= _LEAST_DISTANT_S
    ]
    sound, distant = {"auto": None, "infrasound": True}.get(kind, False), None
    if long and kind != "local":
        distant = _distant(Stream(long), planet, tracks, progress, False if fast else sound)
    if distant is not None and not fast:
        return distant
    events = list(by_event(list_picks(distant, epoch)).values()) if distant is not None else []
    events = _merged(associate(found, planet), events)
    if pressure := [trace for trace in stream if is_pressure(trace)]:
        recordings = make_recordings(Stream(pressure), tracks, epoch)
        events = with_sound(list(filter(None, events)), recordings, planet, sound, progress)
    return make_picks(numbered(events), epoch)


def is_short_period(traces: Sequence[Trace]) -> bool:
    return any(
        not is_pressure(t) and t.stats.sampling_rate >= 0.999 * LOWEST_LOCAL_HZ for t in traces
    )


def find_stretches(
    traces: list[Trace], epoch: UTCDateTime, site_at: Callable[[UTCDateTime], Pick]
) -> list[Stretch]:
    """The onsets in one station's traces. `site_at` gives what its picks share at a time."""
    found = []
    for start_s, own_s, samples, rate_hz, upright in _windows(traces, epoch):
        site = site_at(epoch + start_s)
        if np.isnan(site.latitude_deg):
            raise InputError(
                f"{site.station} has no position, which regional quakes need. Give an inventory or "
                "a track."
            )
        steps = find_steps(samples, rate_hz, upright, start_s)
        found.append(Stretch(site, own_s, [s for s in steps if own_s[0] <= s.time_s < own_s[1]]))
    return found


def _sight_quakes(
    traces: list[Trace], epoch: UTCDateTime, site_at: Callable[[UTCDateTime], Pick]
) -> list[Sighting]:
    return [
        seen
        for start_s, own_s, samples, rate_hz, upright in _windows(traces, epoch)
        for seen in sightings(site_at(epoch + start_s), start_s, samples, rate_hz, upright)
        if own_s[0] <= seen.span_s[0] < own_s[1]
    ]


def _windows(
    traces: list[Trace], epoch: UTCDateTime
) -> Iterator[tuple[float, tuple[float, float], FloatArray, float, bool]]:
    """Overlapping pieces: the start, the part that is its own, samples, rate, and uprightness."""
    name = station_name(traces[0])
    channels = one_sensor(name, traces)
    rate_hz, upright = channels[0][0].stats.sampling_rate, steepness(channels[0][0]) > 80
    piece, overlap = (int(span_s * rate_hz) for span_s in (_PIECE_S, _OVERLAP_S))
    for start, samples in stretches(name, channels):
        for at in range(0, samples.shape[1], piece):
            first, stop = max(at - overlap, 0), min(at + piece, samples.shape[1])
            start_s, *own_s = (float(start - epoch) + i / rate_hz for i in (first, at, stop))
            window = samples[:, first : stop + overlap]
            yield start_s, (own_s[0], own_s[1]), window, rate_hz, upright


def _site(name: str, trace: Trace, track: xr.Dataset | None, time: UTCDateTime) -> Pick:
    latitude, longitude = position_of(trace)
    if track is not None:
        known = (track[key].values for key in ("time_s", "latitude_deg", "longitude_deg"))
        latitude, longitude = interpolate_track(seconds_between(track.attrs["epoch"], time), *known)
    return Pick(name, "P", 0, 0, np.nan, float(latitude), float(longitude))


def _distant(
    stream: Stream,
    planet: Planet,
    tracks: Mapping[str, xr.Dataset],
    progress: Progress,
    sound: bool | None,
) -> xr.Dataset:
    """A lone seismometer has no other station to agree with, so its later orbits vouch for it."""
    stations = by_station(stream)
    if len(stations) > 1 or any(map(is_pressure, stream)):
        return pick_recordings(make_recordings(stream, tracks), planet, progress, sound)
    ((name, traces),) = stations.items()
    site = _site(name, traces[0], track_of(name, traces, tracks), traces[0].stats.starttime)
    picks = orbits(stream, planet, progress=progress).picks
    place = {
        key: ("pick", np.full(picks.sizes["pick"], getattr(site, key)))
        for key in ("latitude_deg", "longitude_deg")
    }
    return picks.assign(place)


def _merged(local: list[list[Sighting]], distant: list[list[Pick]]) -> list[list[Pick]]:
    """Where both kinds of picker see one quake, only one of them keeps it."""

    def overlap(event: list[Sighting], picks: list[Pick]) -> bool:
        times_s = [pick.time_s for pick in picks if pick.phase in ("P", "S", "R1")]
        return any(s.span_s[0] < max(times_s) + 300 and s.span_s[1] > min(times_s) for s in event)

    def near(event: list[Sighting]) -> bool:
        return any(
            len(s.picks) == 2 and s.snr > _CLEAR_SNR and s.picks[1].time_s - s.picks[0].time_s < 40
            for s in event
        )

    rivals = [event for event in local if near(event)]
    kept = [
        own
        for own in distant
        if not any(abs(event[0].span_s[0] - min(p.time_s for p in own)) < 60 for event in rivals)
    ]
    alone = [event for event in local if not any(overlap(event, own) for own in kept)]
    return kept + [[pick for sighting in event for pick in sighting.picks] for event in alone]

"""Balloons, or stations far apart: Rayleigh trains are associated, and inverted together."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from ...invert import ModelError, invert
from ...invert.location import LEAST_STATIONS
from ...invert.picking.conditioning import band_pass, condition
from ...invert.picking.picker import pick_recordings
from ...invert.picking.recording import Recording, Window
from ...invert.picks import Pick, by_event, list_picks, seconds_between
from ...invert.summary import summarize_event
from ...planets.common import Progress
from ...sim.records import Recorder
from ...sim.world import World
from .. import score
from ..mission import Mission
from ..schema import Scenario
from .findings import Findings, headline, recovered_catalog, sampling


def analyse(
    mission: Mission, world: World, recorders: Sequence[Recorder], progress: Progress
) -> Findings:
    recordings = [as_recording(recorder) for recorder in recorders]
    picks = pick_recordings(recordings, mission.assumed, progress)
    events = by_event(list_picks(picks, mission.epoch))
    located = [name for name, own in events.items() if _can_locate(own, mission.scenario)]
    inversion = _invert(picks, located, mission, progress) if located else None

    matches = score.match_events(events, world, recorders)
    catalog = score.scored_catalog(world, recorders, matches, located)
    rows = score.score_events(inversion, catalog, matches) if inversion else []
    bands = score.score_profile(world, mission.prior, inversion)
    summary = headline(catalog, len(events) - len(matches), rows, bands) | {
        "triggers": picks.attrs["triggers"],
        "sampling": sampling(inversion),
        "events": rows,
    }
    late_s = score.pick_errors_s(list_picks(picks, mission.epoch), matches, world, recorders)
    groups: dict[str, xr.Dataset | xr.DataTree] = {
        "catalog": catalog,
        "picks": picks.assign(error_s=("pick", late_s)),
        "profile": bands,
        "recovered": recovered(inversion, mission),
    }
    if matches:
        shown = max(
            matches, key=lambda name: (len({p.station for p in events[name]}), len(events[name]))
        )
        groups["records"] = _section(events[shown], recordings, catalog.isel(quake=matches[shown]))
    return Findings(summary, groups, inversion)


def recovered(result: xr.DataTree | None, mission: Mission) -> xr.Dataset:
    """The catalog that `locate` or `invert` found, on the mission's clock."""
    if result is None:
        return recovered_catalog({})
    shift_s, events = seconds_between(mission.epoch, result.attrs["epoch"]), {}
    for name in result["posterior"].dataset["event"].values.tolist():
        found = summarize_event(result, name)
        found["time_s"] = {key: value + shift_s for key, value in found["origin_s"].items()}
        events[name] = {
            key: (found[key]["median"], (found[key]["high"] - found[key]["low"]) / 2)
            for key in ("time_s", "latitude_deg", "longitude_deg", "depth_km", "mw")
            if found[key]
        }
    return recovered_catalog(events)


def as_recording(recorder: Recorder) -> Recording:
    """What the analysis may know: a platform's samples, noisy track and specifications."""
    return Recording(
        recorder.platform.name,
        partial(_read, recorder),
        recorder.epoch,
        recorder.start_s,
        recorder.end_s,
        recorder.rate_hz,
        pressure=not recorder.sensor.seismic,
        track=recorder.track,
        position_sigma_km=recorder.track.attrs.get("navigation_km", 0.0),
        clock_drift_s_day=recorder.platform.instrument.clock_drift_s_day,
    )


def _read(recorder: Recorder, start_s: float, end_s: float) -> Window:
    stream = recorder.read(start_s, end_s)
    window = Window(stream.select(channel="?" + recorder.sensor.channels[0]))
    for trace in stream.select(channel="?YZ"):
        time_s = trace.stats.starttime - recorder.epoch + trace.times()
        window = window._replace(fixes=np.array([time_s, trace.data]))
    return window


def _can_locate(picks: list[Pick], scenario: Scenario) -> bool:
    return (
        len({p.station for p in picks if p.phase[0] in scenario.analysis.phases}) >= LEAST_STATIONS
    )


def _invert(
    picks: xr.Dataset, located: list[str], mission: Mission, progress: Progress
) -> xr.DataTree:
    settings = mission.scenario.analysis
    return invert(
        picks.isel(pick=np.isin(picks["event"].values, located)),
        mission.assumed,
        phases=settings.phases,
        prior=mission.prior,
        likelihood=settings.likelihood,
        model_error=ModelError(settings.lateral_percent, settings.lateral_length_km),
        max_sweeps=settings.max_sweeps,
        seed=mission.scenario.seed,
        progress=progress,
    )


def _section(picks: list[Pick], recordings: Sequence[Recording], quake: xr.Dataset) -> xr.Dataset:
    """One quake's filtered records, on the platforms that picked it."""
    origin_s = float(quake["time_s"])
    time_s = np.arange(0, 1.15 * (max(pick.time_s for pick in picks) - origin_s) + 200)
    used = [r for r in recordings if any(pick.station == r.name for pick in picks)]
    traces = []
    for recording in used:
        series = condition(recording, origin_s - 1000, origin_s + time_s[-1] + 1000)
        filtered = np.where(series.valid, band_pass(series, [recording.band_hz])[0], np.nan)
        traces.append(
            np.interp(origin_s + time_s, series.time_s, filtered, left=np.nan, right=np.nan)
        )
    about = {key: float(quake[key]) for key in ("time_s", "latitude_deg", "longitude_deg", "mw")}
    columns = {
        "filtered": (("platform", "after_origin_s"), traces),
        "unit": ("platform", ["Pa" if recording.pressure else "m/s" for recording in used]),
    }
    coordinates = {"platform": [recording.name for recording in used], "after_origin_s": time_s}
    return xr.Dataset(columns, coordinates, {"event": picks[0].event, **about})

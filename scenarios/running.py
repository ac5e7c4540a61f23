"""Flying a mission: simulate its records, analyse them blind, and score the result."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..invert import ModelError, invert
from ..invert.location import LEAST_STATIONS
from ..invert.picking.conditioning import band_pass, condition
from ..invert.picking.picker import pick_recordings
from ..invert.picking.recording import Recording, Window
from ..invert.picks import Pick, by_event, list_picks
from ..planets.common import DAY_S, Progress, no_progress
from ..sim.records import Recorder, make_recorders
from . import score
from .mission import Mission
from .schema import Scenario


@dataclass(frozen=True, eq=False)
class MissionResult:
    """What `run` returns. `write_mission` saves it.

    Attributes
    ----------
    summary
        The figures of `summary.json`.
    data
        The groups of `results.nc`.
    inversion
        What `invert` returned, or None if no quake was located.
    """

    scenario: Scenario
    summary: dict[str, Any]
    data: xr.DataTree
    inversion: xr.DataTree | None


def run(scenario: Scenario, progress: Progress = no_progress) -> MissionResult:
    """Fly a mission. The same scenario and seed always give the same result."""
    progress("Building the planet", 0.0)
    mission = Mission(scenario)
    world = mission.world()
    recorders = make_recorders(world, mission.platforms, mission.epoch)
    progress("Building the planet", 1.0)

    recordings = [as_recording(recorder) for recorder in recorders]
    picks = pick_recordings(recordings, mission.assumed, progress)
    events = by_event(list_picks(picks, mission.epoch))
    located = [name for name, own in events.items() if _can_locate(own, scenario)]
    inversion = _invert(picks, located, mission, progress) if located else None

    matches = score.match_events(events, world, recorders)
    catalog = score.scored_catalog(world, recorders, matches, located)
    rows = score.score_events(inversion, catalog, matches) if inversion else []
    bands = score.score_profile(world, mission.prior, inversion)
    errors_km = [row["error_km"] for row in rows]
    median, p90 = np.quantile(errors_km, [0.5, 0.9]).tolist() if rows else (None, None)
    about = inversion.attrs if inversion else {}
    summary = {
        "events_simulated": catalog.sizes["quake"],
        "events_detected": len(matches),
        "events_located": len(rows),
        "events_missed": catalog.sizes["quake"] - len(matches),
        "false_alarms": len(events) - len(matches),
        "triggers": picks.attrs["triggers"],
        "location_error_km": {"median": median, "p90": p90},
        "vs_error_percent": {
            "prior": score.vs_error_percent(bands, "prior_vs_km_s"),
            "posterior": score.vs_error_percent(bands, "vs_km_s"),
        },
        "improved_to_km": bands.attrs.get("improved_to_km"),
        "sampling": {
            **{key: about[key] for key in ("sweeps", "ess_min", "rhat_max", "dispersion_failures")},
            "converged": bool(about["converged"]),
        }
        if about
        else None,
        "events": rows,
    }
    late_s = score.pick_errors_s(list_picks(picks, mission.epoch), matches, world, recorders)
    groups = {"catalog": catalog, "picks": picks.assign(error_s=("pick", late_s)), "profile": bands}
    groups |= {f"tracks/{recorder.platform.name}": recorder.true_track for recorder in recorders}
    if matches:
        shown = max(
            matches, key=lambda name: (len({p.station for p in events[name]}), len(events[name]))
        )
        groups["records"] = _section(events[shown], recordings, catalog.isel(quake=matches[shown]))
    data = xr.DataTree.from_dict(groups)
    data.attrs["epoch"] = str(mission.epoch)
    return MissionResult(scenario, summary, data, inversion)


def estimate_cost(scenario: Scenario) -> dict[str, Any]:
    """How much there is to simulate, and a rough time for it on two cores."""
    mission = Mission(scenario)
    spans_s = [max(min(p.end_s, mission.duration_s) - p.start_s, 0) for p in mission.platforms]
    samples = sum(
        span * p.instrument.rate_hz for span, p in zip(spans_s, mission.platforms, strict=True)
    )
    waveforms = mission.expected_quakes * sum(spans_s) / mission.duration_s
    located = min(mission.expected_quakes, 1 + 0.04 * mission.expected_quakes)
    seconds = (
        20 + 2.5e-7 * samples + 0.006 * waveforms + 1.5e-4 * located * scenario.analysis.max_sweeps
    )
    return {
        "platforms": len(mission.platforms),
        "platform_days": sum(spans_s) / DAY_S,
        "samples": round(samples),
        "expected_quakes": mission.expected_quakes,
        "estimated_minutes": round(seconds / 60, 1),
    }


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


def _section(picks: list[Pick], recordings: list[Recording], quake: xr.Dataset) -> xr.Dataset:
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

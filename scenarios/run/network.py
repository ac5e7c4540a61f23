"""Balloons, or stations far apart: Rayleigh trains are associated, and inverted together."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from ...invert import ModelError, Pick, invert, locate
from ...invert.locate.location import LEAST_STATIONS, can_locate
from ...invert.pick.trains import pick_recordings
from ...invert.picks import MODELLED_PHASES, by_event, list_picks, seconds_between
from ...invert.records.conditioning import band_pass, condition
from ...invert.records.record import Recording, Window
from ...invert.summary import summarize_event
from ...planets.common import Progress
from ...sim.recorder import Recorder
from ...sim.world import World
from ..spec.mission import Mission
from ..spec.schema import Scenario
from . import score
from .findings import Findings, headline, record_section, recovered_catalog, sampling


def analyse(
    mission: Mission, world: World, recorders: Sequence[Recorder], progress: Progress
) -> Findings:
    recordings = [as_recording(recorder) for recorder in recorders]
    sound = mission.scenario.analysis.infrasound
    if sound is None and mission.scenario.surface_sources:
        sound = True
    picks = pick_recordings(recordings, mission.assumed, progress, sound)
    events = by_event(list_picks(picks, mission.epoch))
    located = [name for name, own in events.items() if _can_locate(own, mission.scenario)]
    matches = score.match_events(events, world, recorders)
    summary, groups, inversion = invert_and_score(
        mission, world, recorders, picks, located, matches, progress
    )
    summary["triggers"] = picks.attrs["triggers"]
    late_s = score.pick_errors_s(list_picks(picks, mission.epoch), matches, world, recorders)
    groups["picks"] = picks.assign(error_s=("pick", late_s))
    if matches:
        shown = max(
            matches, key=lambda name: (len({p.station for p in events[name]}), len(events[name]))
        )
        groups["records"] = _section(
            events[shown], recordings, world.catalog.isel(quake=matches[shown])
        )
    return Findings(summary, groups, inversion)


def invert_and_score(
    mission: Mission,
    world: World,
    recorders: Sequence[Recorder],
    picks: xr.Dataset,
    located: list[str],
    matches: dict[str, int],
    progress: Progress,
) -> Findings:
    """Invert the events that can be located, blind, and only then look at the truth."""
    inversion = _invert(picks, located, mission, progress) if located else None
    heard = [
        name
        for name, own in by_event(list_picks(picks)).items()
        if name not in located and any(pick.phase == "I" for pick in own) and can_locate(own)
    ]
    acoustic = _locate(picks, heard, mission, progress) if heard else None
    catalog = score.scored_catalog(world, recorders, matches, located + heard)
    trees = [tree for tree in (inversion, acoustic) if tree is not None]
    rows = [row for tree in trees for row in score.score_events(tree, catalog, matches)]
    rows.sort(key=lambda row: int(row["event"]))
    sampled = inversion if mission.recovers_interior else None
    bands = score.score_profile(world, mission.prior, sampled)
    summary = headline(catalog, len(set(picks["event"].values)) - len(matches), rows, bands)
    summary |= {"sampling": sampling(sampled), "events": rows}
    groups = {"catalog": catalog, "profile": bands, "recovered": recovered(trees, mission)}
    return Findings(summary, groups | ({"acoustic": acoustic} if heard else {}), inversion)


def recovered(results: Sequence[xr.DataTree], mission: Mission) -> xr.Dataset:
    """The catalog that `locate` and `invert` found, on the mission's clock."""
    events = {}
    for result in results:
        shift_s = seconds_between(mission.epoch, result.attrs["epoch"])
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
    fixes = [
        [trace.stats.starttime - recorder.epoch + trace.times(), trace.data]
        for trace in stream.select(channel="?YZ")
    ]
    return window._replace(fixes=np.hstack([window.fixes, *fixes]))


def _can_locate(picks: list[Pick], scenario: Scenario) -> bool:
    return (
        len({p.station for p in picks if p.phase[0] in scenario.analysis.phases}) >= LEAST_STATIONS
    )


def _locate(
    picks: xr.Dataset, names: list[str], mission: Mission, progress: Progress
) -> xr.DataTree:
    settings = mission.scenario.analysis
    return locate(
        picks.isel(pick=np.isin(picks["event"], names)),
        mission.assumed,
        prior=mission.prior,
        model_error=ModelError(settings.lateral_percent, settings.lateral_length_km),
        celerity=settings.celerity,
        seed=mission.scenario.seed,
        progress=progress,
    )


def _invert(
    picks: xr.Dataset, names: list[str], mission: Mission, progress: Progress
) -> xr.DataTree:
    if not mission.recovers_interior:
        return _locate(picks, names, mission, progress)
    settings = mission.scenario.analysis
    return invert(
        picks.isel(pick=np.isin(picks["event"], names) & np.isin(picks["phase"], MODELLED_PHASES)),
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
        band_hz = recording.band_hz if any(pick.phase != "I" for pick in picks) else (0.03, 0.4)
        filtered = np.where(series.valid, band_pass(series, [band_hz])[0], np.nan)
        traces.append(
            np.interp(origin_s + time_s, series.time_s, filtered, left=np.nan, right=np.nan)
        )
    units = {recording.name: "Pa" if recording.pressure else "m/s" for recording in used}
    return record_section(picks[0].event, quake, units, time_s, np.array(traces))

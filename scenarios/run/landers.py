"""Landers on a battery: regional quakes are picked in whatever was transmitted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...invert import Pick, make_picks
from ...invert.analysis import find_stretches
from ...invert.associate.events import numbered
from ...invert.associate.regional import WAVES, Stretch, regional_events
from ...invert.locate.location import LEAST_PICKS, LEAST_STATIONS
from ...invert.picks import by_event
from ...planets.common import DAY_S, Progress
from ...sim.link.commands import Traffic
from ...sim.recorder import Recorder
from ...sim.world import World
from ..downlink import Downlink
from ..spec.mission import Mission
from ..spec.schema import CommandSettings
from . import data_return as returns
from .findings import Findings, record_section
from .network import invert_and_score
from .onboard import RecordJudge

VARIANTS = ("no commands", "stop", "cross-trigger", "both")


def analyse(
    mission: Mission,
    world: World,
    downlink: Downlink[Recorder],
    traffic: Traffic,
    progress: Progress,
    whole: bool,
) -> Findings:
    received = downlink.received(traffic)
    picks = pick_received(mission, received)
    events = by_event(picks)
    matches = match_events(events, received)
    located = [name for name, own in events.items() if can_locate(own)]
    table = make_picks(picks, mission.epoch)
    summary, groups, inversion = invert_and_score(
        mission, world, received, table, located, matches, progress
    )
    groups["picks"] = table.assign(error_s=("pick", _pick_errors_s(picks, matches, received)))
    groups["triggers"] = triggers = trigger_table(downlink, traffic)
    shape = len(received), world.catalog.sizes["quake"]
    snr = np.reshape([returns.tremors(r).snr.max(axis=1) for r in received], shape)
    groups["catalog"] = groups["catalog"].assign(snr=("quake", snr.max(axis=0, initial=0)))
    summary |= trigger_counts(triggers) | returns.tally(received, world.catalog["mw"].values)
    if not whole:
        return Findings(summary, groups, inversion)
    summary["commands"] = _variants(mission, world, downlink, progress)
    for platform in list(downlink.trigger_s)[:1]:
        progress("Trying other triggers", 0.0)
        settings = downlink.equipment[platform].trigger
        assert settings
        groups["trials"] = returns.trials(downlink.recorders[platform], settings)
        progress("Trying other triggers", 1.0)
    if matches:
        shown = max(
            matches, key=lambda name: (len(events[name]), world.catalog["mw"].values[matches[name]])
        )
        groups["records"] = _section(
            events[shown], received, world.catalog.isel(quake=matches[shown])
        )
    return Findings(summary, groups, inversion)


def pick_received(mission: Mission, received: Sequence[Recorder]) -> list[Pick]:
    """The analysis gets the samples that came, and each lander's place and kind of clock."""
    found: list[Stretch] = []
    for recorder in received:
        lander = recorder.platform
        for start_s, end_s in recorder.spans_s:
            clock_s = lander.instrument.clock_drift_s_day * (start_s - lander.start_s) / DAY_S
            site = Pick(
                lander.name,
                "P",
                0,
                0,
                np.nan,
                lander.latitude_deg,
                lander.longitude_deg,
                clock_sigma_s=clock_s,
            )
            for at_s in np.arange(start_s, end_s, DAY_S):
                if traces := recorder.read(at_s, min(at_s + DAY_S, end_s)).traces:
                    found += find_stretches(traces, mission.epoch, lambda _, site=site: site)
    return numbered(regional_events(found, mission.assumed))


def can_locate(picks: Sequence[Pick]) -> bool:
    return len({pick.station for pick in picks}) >= LEAST_STATIONS and len(picks) >= LEAST_PICKS


def match_events(events: dict[str, list[Pick]], recorders: Sequence[Recorder]) -> dict[str, int]:
    """The quake that most of an event's landers heard. Each is matched to its best event only."""
    named, matches = {recorder.platform.name: recorder for recorder in recorders}, {}
    for name, picks in sorted(events.items(), key=lambda pair: -len(pair[1])):
        first_s = {pick.station: pick.time_s for pick in sorted(picks, key=lambda p: -p.time_s)}
        votes = [returns.causes(named[key], np.array([at_s]))[0] for key, at_s in first_s.items()]
        best = int(max(votes, key=votes.count))
        if best >= 0 and votes.count(best) > len(votes) / 2 and best not in matches.values():
            matches[name] = best
    return {name: matches[name] for name in events if name in matches}


def trigger_table(downlink: Downlink[Recorder], traffic: Traffic) -> xr.Dataset:
    recorders, found = downlink.recorders, traffic.triggers
    columns = {
        "platform": np.array([recorders[t.platform].platform.name for t in found], object),
        "time_s": np.array([t.time_s for t in found], float),
        "quake": np.array(
            [returns.causes(recorders[t.platform], np.array([t.time_s]))[0] for t in found], int
        ),
        "stopped": np.array([t.stopped for t in found], np.int8),
        "in_contact": np.array(
            [traffic.radios[t.platform].in_contact(t.time_s) for t in found], np.int8
        ),
    }
    return xr.Dataset({name: ("trigger", values) for name, values in columns.items()})


def trigger_counts(triggers: xr.Dataset) -> dict[str, int]:
    true = int((triggers["quake"] >= 0).sum())
    total = triggers.sizes["trigger"]
    return {"triggers": total, "true_triggers": true, "false_triggers": total - true}


def _variants(
    mission: Mission, world: World, downlink: Downlink[Recorder], progress: Progress
) -> list[dict[str, Any]]:
    """The same quakes and triggers, with and without each of the orbiter's commands."""
    given, rows = mission.scenario.commands, []
    stop = {} if given.stop != "never" else {"stop": "tau-c", "stop_limit": None}
    cross = {"cross_trigger": True, "cross_check": given.cross_check or not given.cross_trigger}
    no_stop, no_cross = {"stop": "never"}, {"cross_trigger": False, "cross_check": False}
    changes: list[dict[str, Any]] = [
        no_stop | no_cross,
        stop | no_cross,
        no_stop | cross,
        stop | cross,
    ]
    for name, change in zip(VARIANTS, changes, strict=True) if downlink.trigger_s else ():
        commands: CommandSettings = given.model_copy(update=change)
        traffic = downlink.relay(commands, RecordJudge(downlink, commands))
        received = downlink.received(traffic)
        events = by_event(pick_received(mission, received))
        spent_s = min(radio.dead_s for radio in traffic.radios.values())
        rows.append(
            {
                "commands": name,
                "flown": commands == given,
                **returns.tally(received, world.catalog["mw"].values),
                "events_located": sum(
                    can_locate(events[e]) for e in match_events(events, received)
                ),
                "spent_on_day": spent_s / DAY_S if np.isfinite(spent_s) else None,
            }
        )
        progress("Trying other commands", len(rows) / len(VARIANTS))
    return rows


def _pick_errors_s(
    picks: Sequence[Pick], matches: dict[str, int], recorders: Sequence[Recorder]
) -> list[float]:
    arrival_s = {r.platform.name: returns.tremors(r).arrival_s for r in recorders}
    return [
        p.time_s - arrival_s[p.station][matches[p.event], WAVES.index(p.phase)]
        if p.event in matches
        else np.nan
        for p in picks
    ]


def _section(picks: list[Pick], received: Sequence[Recorder], quake: xr.Dataset) -> xr.Dataset:
    """One quake's verticals, where they were received."""
    used = [r for r in received if any(pick.station == r.platform.name for pick in picks)]
    origin_s = float(quake["time_s"])
    time_s = np.arange(
        0, 1.5 * (max(pick.time_s for pick in picks) - origin_s) + 30, 1 / used[0].rate_hz
    )
    traces = np.full((len(used), time_s.size), np.nan)
    for row, recorder in zip(traces, used, strict=True):
        for trace in recorder.read(origin_s, origin_s + time_s[-1]).select(channel="??Z"):
            known_s = trace.stats.starttime - recorder.epoch - origin_s + trace.times()
            row[:] = np.fmax(row, np.interp(time_s, known_s, trace.data, np.nan, np.nan))
    return record_section(
        picks[0].event, quake, {r.platform.name: "m/s" for r in used}, time_s, traces
    )

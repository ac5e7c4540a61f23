"""One mission at the `waveforms` fidelity: record it, analyse it blind, and only then score it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...formats.quakeml import sources_catalog
from ...invert.analysis import analyze
from ...invert.detect import Trigger
from ...invert.locate import some_events
from ...invert.pick import Picker
from ...invert.picks import Pick, by_event, by_station, list_picks
from ...invert.records import Record
from ...invert.result import Analysis, sources_of
from ...invert.structure import rate_of
from ...invert.summary import answers_in, event_draws, rate_answer
from ...planets.common import Progress
from ...planets.parallel import parallel_map
from ...planets.waves import dispersion
from ...sim.ground import GroundMotion
from ...sim.link import Traffic
from ...sim.recorder import Recorder, make_loudest, make_recorders
from ...sim.world import World
from ..downlink import Downlink
from ..outcome import Outcome, is_alone_aloft, range_row, trigger_counts
from ..spec import Mission
from .alternatives import alternatives
from .data_return import tally, tremors, trigger_table
from .directions import tether_rows
from .distances import score_distances
from .excerpts import excerpts
from .interior import score_profile
from .onboard import RecordJudge, listen
from .records import as_record, shown_records
from .rings import best_rings
from .ruptures import recover_ruptures
from .score import match_events, pick_errors_s, score_place, true_source


class Replacements(NamedTuple):
    """A user's own parts of the pipeline."""

    picker: Picker | None = None
    trigger: Trigger | None = None
    ground: GroundMotion | None = None


def transmit(
    mission: Mission, world: World, progress: Progress
) -> tuple[Downlink[Recorder], Traffic, list[Record]]:
    """The links, what passed over them, and the records that the analysis gets."""
    downlink = Downlink(mission, make_recorders(world, mission.platforms, mission.epoch))
    progress("Building the planet", 1.0)
    listen(downlink, progress)
    commands = mission.scenario.commands
    traffic = downlink.relay(commands, RecordJudge(downlink, commands))
    records = [
        as_record(own, downlink.watched_s(i, traffic), mission.assumed)
        for i, own in enumerate(downlink.received(traffic))
    ]
    return downlink, traffic, records


def observe(
    mission: Mission, world: World, own: Replacements, progress: Progress, whole: bool
) -> Outcome:
    downlink, traffic, records = transmit(mission, world, progress)
    received, scenario = downlink.received(traffic), mission.scenario
    make_loudest(received, world, progress)
    options: dict[str, Any] = {
        "settings": mission.settings,
        "picker": own.picker,
        "trigger": own.trigger,
    }
    found = analyze(records, mission.assumed, **options, seed=scenario.seed, progress=progress)
    events = by_event(list_picks(found.picks, mission.epoch))
    outcome = _score(mission, world, received, found, events)
    if any(map(mission.seeks_orbits, mission.platforms)):
        outcome = score_distances(mission, world, events, outcome)
    summary, groups = outcome.summary, outcome.groups
    summary["link"], packets = downlink.describe(traffic)
    groups |= packets
    if mission.short_periods:
        groups["triggers"] = trigger_table(downlink, traffic)
        summary |= trigger_counts(groups["triggers"]["quake"].values) | tally(
            received, world.catalog["mw"].values
        )
        snr = [tremors(r).snr.max(axis=1) for r in received if r.sensor.short_period]
        outcome.columns["snr"] = np.max([np.zeros(world.catalog.sizes["quake"]), *snr], axis=0)
    if whole and mission.short_periods:
        flown = events if all(own.sensor.short_period for own in received) else None
        summary["commands"], tried = alternatives(
            mission, world, downlink, flown, options, progress
        )
        groups |= tried
    if whole and outcome.matches:
        shown = max(
            outcome.matches, key=lambda name: (len(by_station(events[name])), len(events[name]))
        )
        quake = world.catalog.isel(quake=outcome.matches[shown])
        groups["records"] = shown_records(mission, events[shown], found._picking.records, quake)
    if whole and (rings := best_rings(events, outcome.matches, received, world)) is not None:
        groups["rings"] = rings
    if whole and events:
        groups["excerpts"] = excerpts(events, outcome.matches, found._picking.records, world)
    if scenario.rupture:
        summary["ruptures"], fits = recover_ruptures(mission, world, received, progress)
        groups |= fits
    return outcome


def _score(
    mission: Mission,
    world: World,
    received: Sequence[Recorder],
    found: Analysis,
    events: dict[str, list[Pick]],
) -> Outcome:
    matches = match_events(events, world, received)
    sources = sources_of(found.locations, found.inversion)
    real = [name for name in found.located if name in matches]
    rows = parallel_map(
        lambda name: score_place(sources[name], name, true_source(world.catalog, matches[name])),
        real,
    )
    places = dict(zip(real, rows, strict=True))
    late_s = pick_errors_s(list_picks(found.picks, mission.epoch), matches, world, received)
    heard = [name for name in found.located if any(pick.phase == "I" for pick in events[name])]
    groups: dict[str, Any] = {
        "picks": found.picks.assign(error_s=("pick", late_s)),
        "recovered": sources_catalog(
            {name: sources[name] for name in found.located}, mission.epoch, found.located
        ),
        "locations": found.locations,
        "acoustic": some_events(found.locations, heard),
        "travel_times": found.travel_times,
    }
    inversion, sampling, bands, answers = found.inversion, None, None, {}
    if inversion is not None:
        bands, answers = inversion["profile"].to_dataset(), answers_in(inversion)
        groups["growth"] = inversion["growth"].to_dataset() if "growth" in inversion else None
        keys = ("sweeps", "ess_min", "rhat_max", "dispersion_failures")
        sampling = {k: inversion.attrs[k] for k in keys} | {
            "converged": bool(inversion.attrs["converged"])
        }
    if inversion is None and mission.recovers_interior and found.locations is not None:
        rate = rate_of(found.locations, found._picking.records, mission.scenario.seed)
        answers = {} if rate is None else {"rate": rate_answer(rate)}
    if inversion is not None and "diagram" in inversion:
        diagram = inversion["diagram"].to_dataset()
        true = dispersion(world.planet.interior, diagram["period_s"].values)["group_km_s"].values
        groups["diagram"] = diagram.assign(true_km_s=("period_s", true))
    if found.travel_times is not None:
        rays = found.travel_times["profile"].to_dataset()
        found.travel_times["profile"] = score_profile(mission, rays)
    if not mission.recovers_interior:
        inversion = some_events(found.locations, found.located)
    with_r3 = sum(any(pick.phase == "R3" for pick in events[name]) for name in matches)
    summary = {
        "sampling": sampling,
        "triggers": found.picks.attrs["triggers"],
        "events_with_r3": with_r3,
    }
    summary["ranges"] = [
        range_row(
            name, events[name], event_draws(sources[name], name), true_source(world.catalog, row)
        )
        for name, row in matches.items()
        if name in sources and is_alone_aloft(events[name])
    ]
    summary["directions"] = tether_rows(found._picking.records, events, matches, world)
    summary |= found.reference
    groups = {name: group for name, group in groups.items() if group is not None}
    counts = matches, len(events) - len(matches), sources
    return Outcome(received, *counts, places, bands, answers, summary, groups, {}, inversion)

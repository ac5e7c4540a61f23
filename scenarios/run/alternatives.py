"""What the same landers would have returned with other commands, and with other triggers."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ...invert.analysis import find_events
from ...invert.detect import TriggerSettings
from ...invert.locate import can_locate
from ...invert.picks import Pick, by_event, list_picks
from ...planets.common import DAY_S, Progress
from ...planets.parallel import pure_map
from ...sim.recorder import Recorder
from ...sim.world import World
from ..downlink import Downlink
from ..spec import CommandSettings, Mission
from .data_return import tally, trials
from .onboard import RecordJudge
from .records import as_record
from .score import match_events

VARIANTS = ("no commands", "stop", "cross-trigger", "both")


def alternatives(
    mission: Mission,
    world: World,
    downlink: Downlink[Recorder],
    flown: dict[str, list[Pick]] | None,
    options: dict[str, Any],
    progress: Progress,
) -> tuple[list[dict[str, Any]], dict[str, xr.Dataset]]:
    """A row for each of `VARIANTS`, and the group `trials`. With no trigger, there are neither.

    `flown` are the events that the landers alone found with the mission's own commands, if known.
    """
    recorders, given = downlink.recorders, mission.scenario.commands
    if not (triggered := [i for i in downlink.trigger_s if recorders[i].sensor.short_period]):
        return [], {}

    def row(name: str, commands: CommandSettings) -> dict[str, Any]:
        traffic = downlink.relay(commands, RecordJudge(downlink, commands))
        sent = {i: r for i, r in enumerate(downlink.received(traffic)) if r.sensor.short_period}
        received = list(sent.values())
        if (events := flown if commands == given else None) is None:
            records = [as_record(own, downlink.watched_s(i, traffic)) for i, own in sent.items()]
            picks = find_events(records, mission.assumed, **options).picks
            events = by_event(list_picks(picks, mission.epoch))
        located = sum(can_locate(events[e]) for e in match_events(events, world, received))
        spent_s = min(radio.dead_s for radio in traffic.radios.values())
        return {
            "commands": name,
            "flown": commands == given,
            **tally(received, world.catalog["mw"].values),
            "events_located": located,
            "spent_on_day": spent_s / DAY_S if np.isfinite(spent_s) else None,
        }

    settings = downlink.equipment[triggered[0]].trigger or TriggerSettings()
    jobs: list[Callable[[], Any]] = [partial(trials, recorders[triggered[0]], settings)]
    # The later variants return the most records, so they start first.
    jobs += [partial(row, *own) for own in zip(VARIANTS, _commands(given), strict=True)][::-1]
    # Much of each is serial, so they go side by side. A user's picker need not be safe on threads.
    progress(stage := "Trying other commands and triggers", 0.0)
    table, *rows = pure_map(lambda job: job(), jobs, progress, stage, threads=False)
    return rows[::-1], {"trials": table}


def _commands(given: CommandSettings) -> list[CommandSettings]:
    """Those of `VARIANTS`, each as like the mission's own as it can be."""
    stop = {} if given.stop != "never" else {"stop": "tau-c", "stop_limit": None}
    cross = {"cross_trigger": True, "cross_check": given.cross_check or not given.cross_trigger}
    no_stop, no_cross = {"stop": "never"}, {"cross_trigger": False, "cross_check": False}
    return [
        given.model_copy(update={**crossing, **stopping})
        for crossing, stopping in product((no_cross, cross), (no_stop, stop))
    ]

"""Flying a mission: simulate its records, analyse them blind, and score the result."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from ...planets.common import DAY_S, Progress, no_progress
from ...sim.recorder import make_recorders
from ..downlink import Downlink
from ..forecast.flight import forecast
from ..spec.mission import Mission
from ..spec.schema import Scenario
from . import landers, network, station
from .findings import Findings
from .onboard import RecordJudge, listen
from .ruptures import recover_ruptures

_CHAINS = {"network": network.analyse, "single-station": station.analyse}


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
        The sampled inversion for the interior, or None if the picks allowed none.
    """

    scenario: Scenario
    summary: dict[str, Any]
    data: xr.DataTree
    inversion: xr.DataTree | None


def run(scenario: Scenario, progress: Progress = no_progress) -> MissionResult:
    """Fly a mission. The same scenario and seed always give the same result."""
    mission = Mission(scenario)
    summary, groups, inversion = fly(mission, progress)
    data = xr.DataTree.from_dict(groups)
    data.attrs["epoch"] = str(mission.epoch)
    return MissionResult(scenario, summary, data, inversion)


def fly(mission: Mission, progress: Progress = no_progress, whole: bool = True) -> Findings:
    """Unless it is to be `whole`, what only a mission's own report shows is left out."""
    progress("Building the planet", 0.0)
    world, scenario = mission.world(), mission.scenario
    if scenario.fidelity == "arrivals":
        return forecast(mission, world, whole)
    recorders = make_recorders(world, mission.platforms, mission.epoch)
    progress("Building the planet", 1.0)

    downlink = Downlink(mission, recorders)
    listen(downlink, progress)
    traffic = downlink.relay(scenario.commands, RecordJudge(downlink, scenario.commands))
    if mission.method == "local":
        found = landers.analyse(mission, world, downlink, traffic, progress, whole)
    else:
        found = _CHAINS[mission.method](mission, world, downlink.received(traffic), progress)
    summary, groups, inversion = found
    if scenario.rupture:
        summary["ruptures"], fits = recover_ruptures(
            mission, world, downlink.received(traffic), progress
        )
        groups |= fits
    summary["link"], packets = downlink.describe(traffic)
    groups |= packets
    groups |= {f"tracks/{recorder.platform.name}": recorder.true_track for recorder in recorders}
    return Findings(summary, groups, inversion)


def estimate_cost(scenario: Scenario) -> dict[str, Any]:
    """How much there is to simulate, and a rough time for it on two cores."""
    mission = Mission(scenario)
    listened_s, samples = mission.amounts()
    return {
        "platforms": len(mission.platforms),
        "platform_days": listened_s / DAY_S,
        "samples": round(samples),
        "expected_quakes": mission.expected_quakes,
        "estimated_minutes": float(f"{estimate_seconds(mission) / 60:.2g}"),
    }


def estimate_seconds(mission: Mission) -> float:
    (listened_s, samples), scenario = mission.amounts(), mission.scenario
    waveforms = mission.expected_quakes * listened_s / mission.duration_s
    sweeps = scenario.analysis.max_sweeps * mission.recovers_interior
    if scenario.fidelity == "arrivals":
        return 0.03 + 6e-6 * waveforms + 5e-9 * listened_s * (mission.method != "network")
    if mission.method == "single-station":
        return 20 + 1.5e-6 * samples + 0.03 * waveforms + 1e-3 * sweeps
    if mission.method == "local":
        return 60 + 2e-7 * samples
    located = min(mission.expected_quakes, 1 + 0.04 * mission.expected_quakes)
    return 15 + 2.5e-7 * samples + 0.004 * waveforms + 1.5e-4 * located * sweeps

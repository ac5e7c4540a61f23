"""Flying a mission: simulate its records, analyse them blind, and score the result."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from ..planets.common import DAY_S, Progress, no_progress
from ..sim.records import make_recorders
from .chains import network, station
from .mission import Mission
from .schema import Scenario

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
    progress("Building the planet", 0.0)
    mission = Mission(scenario)
    world = mission.world()
    recorders = make_recorders(world, mission.platforms, mission.epoch)
    progress("Building the planet", 1.0)

    summary, groups, inversion = _CHAINS[mission.method](mission, world, recorders, progress)
    groups |= {f"tracks/{recorder.platform.name}": recorder.true_track for recorder in recorders}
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
    if mission.method == "single-station":
        seconds = 40 + 2.5e-6 * samples + 0.05 * waveforms + 1e-3 * scenario.analysis.max_sweeps
    return {
        "platforms": len(mission.platforms),
        "platform_days": sum(spans_s) / DAY_S,
        "samples": round(samples),
        "expected_quakes": mission.expected_quakes,
        "estimated_minutes": round(seconds / 60, 1),
    }

"""A mission as data: load it, run it, and write its report."""

from .loading import builtin_scenarios, load_scenario, scenario_template
from .running import MissionResult, estimate_cost, run
from .saving import write_inversion, write_mission, write_orbits, write_picking, write_planet_figure
from .schema import Scenario

__all__ = [
    "MissionResult",
    "Scenario",
    "builtin_scenarios",
    "estimate_cost",
    "load_scenario",
    "run",
    "scenario_template",
    "write_inversion",
    "write_mission",
    "write_orbits",
    "write_picking",
    "write_planet_figure",
]

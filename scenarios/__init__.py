"""A mission as data: load it, run it, and write its report."""

from .datasets import dataset
from .reading import read_mission, read_study
from .run import MissionResult, estimate_cost, run
from .saving import (
    write_analysis,
    write_inversion,
    write_location,
    write_mission,
    write_orbits,
    write_picking,
    write_planet_figure,
    write_ray_figure,
)
from .spec import Scenario, builtin_scenarios, load_scenario
from .studies import Study, StudyResult, builtin_studies, design, estimate_study, load_study, sweep
from .templates import template

__all__ = [
    "MissionResult",
    "Scenario",
    "Study",
    "StudyResult",
    "builtin_scenarios",
    "builtin_studies",
    "dataset",
    "design",
    "estimate_cost",
    "estimate_study",
    "load_scenario",
    "load_study",
    "read_mission",
    "read_study",
    "run",
    "sweep",
    "template",
    "write_analysis",
    "write_inversion",
    "write_location",
    "write_mission",
    "write_orbits",
    "write_picking",
    "write_planet_figure",
    "write_ray_figure",
]

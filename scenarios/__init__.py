"""A mission as data: load it, run it, and write its report."""

from .datasets.writing import dataset
from .reading import read_mission, read_study
from .run.flight import MissionResult, estimate_cost, run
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
from .spec.loading import builtin_scenarios, load_scenario
from .spec.schema import Scenario
from .studies.commands import design, estimate_study, sweep
from .studies.plan import builtin_studies, load_study
from .studies.schema import Study
from .studies.sweeping import StudyResult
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

"""Maps of the smallest quakes that a mission would detect and locate."""

from functools import lru_cache

import numpy as np
import xarray as xr

from ...invert.locate import fixes_epicentre
from ...planets.common import FloatArray, IntArray
from ...planets.parallel import pure_map
from ...planets.seismicity import moment_nm
from ...sim.randomness import Seed
from ...sim.sources import double_couple
from ..spec import Mission
from .detectability import Quakes
from .flight import deployments_of
from .survey import Hearings, Survey
from .table import Part, load_table

_HALVINGS, _OUTCOMES = 6, ("detected", "located")
_SMALLEST_MW, _LARGEST_MW = 0.0, 8.5


def magnitude_maps(
    mission: Mission, step_deg: float = 10.0, trials: int = 9, pooled: bool = False
) -> xr.Dataset:
    """Medians over random times and faults, with no limit on the link. NaN if none is caught.

    If they are `pooled`, each takes in the trials of the eight cells about it.
    """
    world, rng = mission.world(), Seed(mission.scenario.seed).rng("reach")
    hearing, deployments = Hearings(mission, alone=True), deployments_of(mission, world)
    table = load_table()
    parts = (table.parts[hearing.of(own).name] for own in deployments)
    contents = [_contents(part, tuple(mission.phases)) for part in parts]
    axes = {
        name: np.arange(step_deg / 2 - edge, edge, step_deg)
        for name, edge in (("latitude_deg", 90), ("longitude_deg", 180))
    }
    latitude, longitude, _ = np.reshape(
        np.meshgrid(*axes.values(), range(trials), indexing="ij"), (3, -1)
    )
    count = latitude.size
    deepest_km = max(r.max_depth_km for r in mission.planet.seismicity.regions)
    place = (
        rng.uniform(0, mission.duration_s, count),
        latitude,
        longitude,
        np.full(count, deepest_km / 2),
    )
    faults = double_couple(*rng.uniform([0, 20, -180], [360, 90, 180], (count, 3)).T)
    stress_mpa = np.full(count, world.stress_drop_mpa)

    def least_mw(outcome: str) -> FloatArray:
        low, high = np.full(count, _SMALLEST_MW), np.full(count, _LARGEST_MW)
        for _ in range(_HALVINGS):
            mw = (low + high) / 2
            quakes = Quakes(
                np.arange(count), *place, mw, faults * moment_nm(mw)[:, None], stress_mpa
            )
            rows = Survey(hearing, quakes, deployments).draw(table)
            heard = np.sum([own[row] for own, row in zip(contents, rows, strict=True)], axis=0).T
            located = fixes_epicentre(*heard[1:4], *heard[4:] > 0)
            caught = heard[0] > 0 if outcome == "detected" else located
            low, high = np.where(caught, low, mw), np.where(caught, mw, high)
        cells = high.reshape(axes["latitude_deg"].size, -1, trials)
        least = np.median(_with_neighbours(cells) if pooled else cells, axis=2)
        return np.where(least < _LARGEST_MW, least - np.median(high - low) / 2, np.nan)

    maps = zip(_OUTCOMES, pure_map(least_mw, _OUTCOMES), strict=True)
    return xr.Dataset({f"{outcome}_mw": (tuple(axes), own) for outcome, own in maps}, axes)


def _with_neighbours(cells: FloatArray) -> FloatArray:
    rows = np.pad(cells, ((1, 1), (0, 0), (0, 0)), "edge")
    column = np.concatenate([rows[:-2], cells, rows[2:]], axis=2)
    return np.concatenate([np.roll(column, step, axis=1) for step in (-1, 0, 1)], axis=2)


@lru_cache(maxsize=5)
def _contents(part: Part, phases: tuple[str, ...]) -> IntArray:
    """For each example: 1, and what it adds to each argument of `fixes_epicentre`. Last is none."""
    rows = []
    for example in part.examples:
        used = [pick[0] for pick in example.picks if pick[0] in phases]
        aimed = bool(used and example.direction)
        rows.append(
            (
                1,
                bool(used),
                aimed,
                len(used),
                "R1" in used,
                len(set(used)) > 1 or bool(used and example.reach),
            )
        )
    return np.array([*rows, [0] * 6])

"""The section on the smallest quake that a design would catch at each place."""

import numpy as np
import xarray as xr

from ...planets.spare import once
from ...sim.platforms import Station
from ..forecast import magnitude_maps
from ..spec import Mission
from .figures.maps import planet_maps
from .page import Section

_TITLE = "How small a quake"
# The most platforms, and for so many the cells' size and the trials in each. Each takes a second
# or two.
_GRIDS = ((3, 10.0, 7), (12, 15.0, 7), (40, 20.0, 3), (250, 30.0, 3))


def reach_section(mission: Mission | str, which: str = "") -> Section:
    """`mission` may be the reason why there is no forecast."""
    if isinstance(mission, str):
        return Section(_TITLE, f"There is no map of the smallest quake, because {mission}.")
    if isinstance(found := reach_maps(mission), str):
        return reach_section(found)
    maps, trials, drifting = found
    if np.isnan(maps["detected_mw"]).all():
        return Section(_TITLE, f"This design would detect no quake below Mw 8.5. {which}".strip())
    shown = {
        f"Smallest that is {key}": ("Magnitude (Mw)", maps[f"{key}_mw"])
        for key in ("detected", "located")
    }
    trial = f"{9 * trials} quakes in and about it" if drifting else f"{trials} quakes at its centre"
    caption = (
        "Half of the quakes of this size are caught, by the forecast and with no limit on the "
        f"link. Each cell is the median of {trial}, with random times and faults."
    )
    caption += " In grey cells, none is caught." * bool(maps["located_mw"].isnull().any())
    seismicity = mission.planet.seismicity
    caption += " White lines bound the seismic regions." * (len(seismicity.regions) > 1)
    return Section(_TITLE, which, [(planet_maps(shown, seismicity, True), caption)])


def reach_maps(mission: Mission) -> tuple[xr.Dataset, int, bool] | str:
    """With the trials in a cell, and whether they are pooled. Or else why there are none."""
    count = len({platform.centre or platform.name for platform in mission.platforms})
    if not (grids := [grid for grid in _GRIDS if count <= grid[0]]):
        return f"it would take too long with {count:,} platforms"
    _, step_deg, trials = grids[0]
    # Under drifting platforms the trials scatter widely, and the map has no fine detail to lose.
    drifting = not any(isinstance(platform, Station) for platform in mission.platforms)
    key = f"reach {mission.scenario!r}"
    return once(key, lambda: magnitude_maps(mission, step_deg, trials, drifting)), trials, drifting

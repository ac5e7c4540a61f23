"""The section with which every mission's report ends."""

import numpy as np

from ...sim.flight import Balloon
from ..mission import Mission
from .page import Section, counted


def assumptions(mission: Mission, analysis: str) -> Section:
    scenario, planet = mission.scenario, mission.planet
    truth = scenario.truth
    quakes = f"{counted(len(scenario.quakes), 'quake')} listed in the scenario."
    if scenario.catalog.random:
        quakes = (
            f"{float(planet.seismicity.rate_per_year(5.0)):.3g} of Mw 5 or more in an Earth "
            "year, simulated from "
            f"Mw {scenario.catalog.min_mw:g} up, with a corner at Mw "
            f"{planet.seismicity.corner_mw:g}. "
        ) + (quakes if scenario.quakes else "")
    rows = {
        "Quakes": quakes,
        "True planet": f"{planet.name}, {scenario.planet.interior or 'default'} interior, with "
        "its profile changed by "
        f"{truth.profile_percent:g}% and lateral variations of {truth.lateral_percent:g}% over "
        f"{truth.lateral_length_km:g} km.",
        "Waves": f"Point sources with a stress drop of {truth.stress_drop_mpa:g} MPa; normal "
        "modes over "
        f"{counted(truth.orbits, 'orbit')}, rays and coda. There is no topography, and no sound "
        "straight from the epicentre.",
        "Analysis": f"Blind. {analysis}",
        "Chance": f"This is one realization, from seed {scenario.seed}. Other seeds give other "
        "quakes.",
    }
    for platform in mission.platforms:
        if isinstance(platform, Balloon):
            kind = (
                f"Balloon of {platform.mass_kg:g} kg and {platform.volume_m3:.3g} m³ at "
                f"{platform.float_altitude_km(planet):.1f} km, tracked to "
                f"{platform.navigation_km:g} km."
            )
        else:
            kind = f"Ground {platform.sensor}."
        unit = "m/s²" if kind == "Ground seismometer." else "Pa"
        late = (
            " It starts after the mission's end." if platform.start_s >= mission.duration_s else ""
        )
        level = float(platform.noise.spectrum(np.array(0.1)))
        rows[f"Platform {platform.name}"] = f"{kind} Noise of {level:.2g} {unit}/√Hz at 10 s.{late}"
    return Section(
        "Assumptions", table=[{"Part": key, "Assumed": value} for key, value in rows.items()]
    )

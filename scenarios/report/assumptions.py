"""The section with which every mission's report ends."""

import numpy as np

from ..spec import Mission
from .page import Section, counted

_FIDELITIES = {
    "waveforms": "Blind.",
    "arrivals": "No record is made. Picks are drawn from predicted signal-to-noise ratios, and the "
    "fit is linear about the true epicentres, so it has no blunders.",
}


def cautions(mission: Mission) -> list[str]:
    """What a reader must know before trusting any figure."""
    planet, scenario = mission.planet, mission.scenario
    notes = [planet.seismicity.note] if scenario.catalog.random else []
    if planet.family != "earth" and scenario.balloons:
        notes.append(
            f"No balloon has measured infrasound noise on {planet.name}, so its level here is an "
            "assumption."
        )
    if scenario.landers:
        notes.append(
            "The wind's noise, and how often it rattles a lander, are assumptions. They decide the "
            "share of false triggers."
        )
    return [text] if (text := " ".join(notes).strip()) else []


def assumptions(mission: Mission, analysis: str, once: bool = True) -> Section:
    scenario, planet = mission.scenario, mission.planet
    truth = scenario.truth
    quakes = f"{counted(len(scenario.quakes), 'quake')} listed in the scenario."
    if scenario.catalog.random:
        quakes = (
            f"{float(planet.seismicity.rate_per_year(5.0)):.3g} of Mw 5 or more in an Earth year, "
            f"simulated from Mw {scenario.catalog.min_mw:g} up, with a corner at Mw "
            f"{planet.seismicity.corner_mw:g}. "
        ) + (quakes if scenario.quakes else "")
    if scenario.catalog.file:
        quakes += (
            f" {mission.listed.sizes['quake'] - len(scenario.quakes):,} are replayed from a file."
        )
    if scenario.surface_sources:
        quakes += (
            " Sources on the surface count as quakes too. Their sound meets winds that differ by "
            f"{truth.wind_m_s:g} m/s from the planet's own."
        )
    sources = (
        f"Points, and from Mw {scenario.rupture.min_mw:g} lines,"
        if scenario.rupture
        else "Point sources"
    )
    kinds = {
        False: f"normal modes over {counted(truth.orbits, 'orbit')}, rays and coda",
        True: "on landers, random shaking under the envelopes of P, S and their coda",
    }
    waves = "; ".join(dict.fromkeys(kinds[p.sensor.short_period] for p in mission.platforms))
    rows = {
        "Quakes": quakes,
        "True planet": f"{planet.name}, {scenario.planet.interior or 'default'} interior, with "
        f"its profile changed by {truth.profile_percent:g}% and lateral variations of "
        f"{truth.lateral_percent:g}% over {truth.lateral_length_km:g} km.",
        "Waves": f"{sources} with a stress drop of {truth.stress_drop_mpa:g} MPa; {waves}. "
        "There is no topography.",
        "Analysis": f"{_FIDELITIES[scenario.fidelity]} {analysis}",
        "Chance": f"This is one realization, from seed {scenario.seed}. Other seeds give other "
        "quakes.",
    }
    if not once:
        del rows["Chance"]
    for platform in mission.platforms:
        kind, unit = platform.describe(planet), "m/s²" if platform.sensor.seismic else "Pa"
        late = (
            " It starts after the mission's end." if platform.start_s >= mission.duration_s else ""
        )
        frequency_hz = 4.0 if platform.sensor.short_period else 0.1
        level = float(platform.noise.spectrum(np.array(frequency_hz)))
        rows[f"Platform {platform.name}"] = (
            f"{kind} Noise of {level:.2g} {unit}/√Hz at {frequency_hz:g} "
            f"Hz.{_trigger(mission, platform.name)}{late}"
        )
    return Section(
        "Assumptions", table=[{"Part": key, "Assumed": value} for key, value in rows.items()]
    )


def _trigger(mission: Mission, name: str) -> str:
    own = mission.equipment[name].trigger if name in mission.equipment else None
    if not own or not own.band_hz:
        return ""
    return (
        f" A {own.method} trigger at level {own.level:.3g}, from {own.band_hz[0]:g} to "
        f"{own.band_hz[1]:g} Hz, sends {own.transmit_s:g} s."
    )

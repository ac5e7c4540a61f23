"""Large quakes as lines of subevents."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...planets import Fault, Planet
from ...planets.common import FloatArray
from ...planets.fault import turned
from ...planets.geometry import destination
from ...planets.seismicity import moment_nm, rupture_length_km

SPEED_SCATTER_KM_S = 0.4


@dataclass(frozen=True)
class RuptureRules:
    """Barometers within `reach_km` hear the coupled waves below `top_hz`."""

    min_mw: float
    speed_km_s: float
    subevents: int
    top_hz: float
    reach_km: float


class Rupture(NamedTuple):
    fault: Fault
    moment_nm: float
    weights: FloatArray
    speed_km_s: float
    delays_s: FloatArray


def draw_rupture(
    planet: Planet, rules: RuptureRules, quake: dict[str, Any], rng: np.random.Generator
) -> Rupture:
    """It runs one way from the hypocentre, along the strike of either nodal plane."""
    axes = np.linalg.eigh(turned(quake["tensor_nm"], 0))[1]
    north, east, _ = axes[:, 2] + rng.choice([-1, 1]) * axes[:, 0]
    strike_deg = np.degrees(np.arctan2(east, north)) + rng.choice([-90, 90])
    start = quake["latitude_deg"], quake["longitude_deg"]
    length_km = rupture_length_km(quake["mw"])
    latitude, longitude = destination(*start, length_km / planet.km_per_deg, strike_deg)
    end = float(latitude), float(longitude)
    fault = Fault(start, end, quake["depth_km"], quake["tensor_nm"], rules.subevents)
    speed = max(rng.normal(rules.speed_km_s, SPEED_SCATTER_KM_S), rules.speed_km_s / 2)
    weights = rng.dirichlet(np.ones(rules.subevents))
    delays_s = fault.arcs_deg() * planet.km_per_deg / speed
    return Rupture(fault, float(moment_nm(quake["mw"])), weights, speed, delays_s)

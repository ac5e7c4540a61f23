"""A planet: everything that the simulation and the analysis may assume about a world."""

from dataclasses import dataclass

import numpy as np

from .atmosphere import Atmosphere, Winds
from .common import GRAVITATIONAL_CONSTANT, InputError
from .interior import Interior
from .seismicity import Seismicity


@dataclass(frozen=True)
class Scattering:
    """Small-scale scattering: its quality factor above 0.1 Hz, and the coda's decay time."""

    q: float
    coda_s: float


@dataclass(frozen=True, eq=False)
class Planet:
    """A spherical planet. Use `dataclasses.replace` to swap one of its parts.

    Attributes
    ----------
    family
        The built-in planet that it derives from, which selects default priors and noise.
    day_s
        Length of the solar day.
    """

    name: str
    family: str
    interior: Interior
    atmosphere: Atmosphere
    winds: Winds
    seismicity: Seismicity
    scattering: Scattering
    day_s: float

    def __post_init__(self) -> None:
        if not self.day_s > 0:
            raise InputError(f"day_s is {self.day_s:g}, but must be positive.")

    @property
    def radius_km(self) -> float:
        return self.interior.radius_km

    @property
    def km_per_deg(self) -> float:
        return self.radius_km * np.pi / 180

    def gravity_m_s2(self, altitude_km: float = 0.0) -> float:
        """Gravity at or above the surface, from the interior's mass."""
        radius_m = 1e3 * (self.radius_km + altitude_km)
        return GRAVITATIONAL_CONSTANT * self.interior.mass_kg / radius_m**2

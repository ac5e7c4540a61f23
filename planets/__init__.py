"""What a planet is, and how waves travel in it."""

from .atmosphere import Atmosphere, Winds
from .builtin import builtin_planet
from .common import InputError
from .interior import Interior
from .planet import Planet, Scattering
from .seismicity import Region, Seismicity
from .waves.modes import dispersion
from .waves.rays import travel_times

__all__ = [
    "Atmosphere",
    "InputError",
    "Interior",
    "Planet",
    "Region",
    "Scattering",
    "Seismicity",
    "Winds",
    "builtin_planet",
    "dispersion",
    "travel_times",
]

"""What a planet is, and how waves travel in it."""

from .atmosphere import Atmosphere, Winds
from .builtin import builtin_planet
from .common import InputError
from .fault import Fault
from .interior import Interior
from .planet import Planet
from .scattering import Scattering
from .seismicity import Region, Seismicity
from .waves import acoustic_rays, dispersion, travel_times

__all__ = [
    "Atmosphere",
    "Fault",
    "InputError",
    "Interior",
    "Planet",
    "Region",
    "Scattering",
    "Seismicity",
    "Winds",
    "acoustic_rays",
    "builtin_planet",
    "dispersion",
    "travel_times",
]

"""What a science team does with records: pick them, locate the quakes, and recover the interior."""

from .acoustic.rupture import RuptureSettings, rupture
from .inversion import invert
from .local.streams import trigger
from .local.triggers import TriggerSettings
from .location import locate
from .observations import ModelError
from .picks import Pick, make_picks
from .prior import Prior, default_prior
from .records import pick
from .single.bezier import invert_dispersion
from .single.least_squares import invert_travel_times
from .single.orbits import OrbitResult, orbits
from .summary import summarize

__all__ = [
    "ModelError",
    "OrbitResult",
    "Pick",
    "Prior",
    "RuptureSettings",
    "TriggerSettings",
    "default_prior",
    "invert",
    "invert_dispersion",
    "invert_travel_times",
    "locate",
    "make_picks",
    "orbits",
    "pick",
    "rupture",
    "summarize",
    "trigger",
]

"""What a science team does with records: pick them, locate the quakes, and recover the interior."""

from .inversion import invert
from .location import locate
from .observations import ModelError
from .picking.streams import pick
from .picks import Pick, make_picks
from .prior import Prior, default_prior
from .single.bezier import invert_dispersion
from .single.least_squares import invert_travel_times
from .single.orbits import OrbitResult, orbits
from .summary import summarize

__all__ = [
    "ModelError",
    "OrbitResult",
    "Pick",
    "Prior",
    "default_prior",
    "invert",
    "invert_dispersion",
    "invert_travel_times",
    "locate",
    "make_picks",
    "orbits",
    "pick",
    "summarize",
]

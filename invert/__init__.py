"""What a science team does with records: pick them, locate the quakes, and recover the interior."""

from .analysis import pick
from .detect.onboard import TriggerSettings
from .detect.replay import trigger
from .locate.location import locate
from .locate.observations import ModelError
from .picks import Pick, make_picks
from .prior import Prior, default_prior
from .rupture.subevents import RuptureSettings, rupture
from .single_station import OrbitResult, orbits
from .structure.bezier import invert_dispersion
from .structure.joint import invert
from .structure.travel_times import invert_travel_times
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

"""What a science team does with records: pick them, locate the quakes, and recover the interior."""

from .analysis import analyze, pick
from .detect.detection import Trigger
from .detect.onboard import TriggerSettings
from .detect.replay import trigger
from .locate.location import locate
from .locate.observations import ModelError
from .pick.stage import Picker
from .picks import Pick, make_picks
from .prior import Prior, default_prior
from .result import Analysis
from .rupture.subevents import RuptureSettings, rupture
from .settings import AnalysisSettings
from .single_station import OrbitResult, orbits
from .structure.bezier import invert_dispersion
from .structure.joint import invert
from .structure.travel_times import invert_travel_times
from .summary import summarize

__all__ = [
    "Analysis",
    "AnalysisSettings",
    "ModelError",
    "OrbitResult",
    "Pick",
    "Picker",
    "Prior",
    "RuptureSettings",
    "Trigger",
    "TriggerSettings",
    "analyze",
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

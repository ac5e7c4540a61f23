"""From many events to the planet's interior."""

from .bezier import invert_dispersion
from .joint import invert
from .linearized import Fit, Kernels, fit, kernels_of
from .profiles import QUANTILES, improved_to_km, profile_depths, speeds_at
from .stage import is_joint, recover_interior
from .travel_times import invert_travel_times

"""What a science team does with records: pick them, locate the quakes, and recover the interior."""

from .inversion import invert
from .location import locate
from .observations import ModelError
from .picking.streams import pick
from .picks import Pick, make_picks
from .prior import Prior, default_prior
from .summary import summarize

__all__ = [
    "ModelError",
    "Pick",
    "Prior",
    "default_prior",
    "invert",
    "locate",
    "make_picks",
    "pick",
    "summarize",
]

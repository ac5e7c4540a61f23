"""Sound: what sends it into the air, and how it reaches a barometer."""

from .coupling import AirColumn
from .emission import TNT_J_PER_TONNE
from .sound import FARTHEST_KM, DirectSound

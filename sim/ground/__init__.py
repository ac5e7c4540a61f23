"""Ground motion: surface waves from modes, body waves from rays, and what blurs them."""

from .audibility import Audibility
from .coda import coda_filter
from .paths import fixed_arc
from .regional import SHARES, RegionalWaves, Waves
from .seismograms import Seismograms
from .shaking import Shaking
from .supplied import GroundMotion, Quake, SuppliedMotion
from .variations import LateralVariations, first_wave_weights, group_time_s
from .wavefield import Wavefield

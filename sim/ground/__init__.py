"""Ground motion: surface waves from modes, body waves from rays, and what blurs them."""

from .audibility import Audibility
from .coda import coda_filter
from .maps import Maps, area_mean, draw_maps
from .paths import Arc, fixed_arc, group_time_s
from .regional import PEAKS, SHARES, RegionalWaves, Waves
from .rough import RoughPlanet
from .seismograms import FAINTEST, Seismograms
from .shaking import Shaking
from .supplied import GroundMotion, Quake, SuppliedMotion
from .variations import LateralVariations
from .wavefield import Wavefield

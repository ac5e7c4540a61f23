"""The true world: catalogs, flights, ground motion, coupling into the air, and instruments."""

from .ground import GroundMotion, Quake
from .sources import draw_catalog
from .synthetics import synthesize

__all__ = ["GroundMotion", "Quake", "draw_catalog", "synthesize"]

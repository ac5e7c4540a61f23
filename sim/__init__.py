"""The true world: catalogs, flights, ground motion, coupling into the air, and instruments."""

from .ground.supplied import GroundMotion, Quake
from .sources.catalog import draw_catalog
from .synthetics import synthesize

__all__ = ["GroundMotion", "Quake", "draw_catalog", "synthesize"]

"""The true world: catalogs, flights, ground motion, coupling into the air, and instruments."""

from .sources.catalog import draw_catalog
from .synthetics import synthesize

__all__ = ["draw_catalog", "synthesize"]

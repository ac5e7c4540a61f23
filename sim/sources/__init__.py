"""Quakes: their catalogs, their mechanisms and their ruptures."""

from .catalog import MAX_DAYS, draw_catalog, expected_count, make_catalog, sample_quakes
from .point import COMPONENTS, Source, double_couple
from .ruptures import SPEED_SCATTER_KM_S, Rupture, RuptureRules, draw_rupture

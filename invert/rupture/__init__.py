"""How a large quake ran along its fault."""

from .subevents import MAX_PARTICLES, SHORTEST_S, RuptureSettings, fit_rupture, rupture

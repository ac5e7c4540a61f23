"""How far a quake is, before its times are known.

Small quakes outnumber large ones, so a wave of a given size is more often a near quake's. Their
number falls with distance about as the wave's amplitude does.
"""

from collections.abc import Sequence

import numpy as np

from ...planets import Planet
from ...planets.common import FloatArray
from ...planets.geometry import unit_vector
from ..forward import prior_models
from ..picks import Pick

# An onset that is timed this well is of a short period, which the mantle absorbs.
_SHARP_S = 1.0
# Body waves of long period hardly fade once they have dived, and in the core's shadow they do.
_DIVED_KM, _SHADOWED = 2000.0, 0.02
DIFFRACTED_DEG = 20.0
"""Body waves are diffracted this far into the core's shadow."""
_NEAREST_KM = 50.0


def log_nearness(firsts: Sequence[Pick], cells: FloatArray, planet: Planet) -> FloatArray:
    """At each latitude, longitude and size of cell, from each station's earliest pick."""
    sites = unit_vector(*np.transpose([pick.place for pick in firsts]))
    arc = np.arccos(np.clip(sites @ unit_vector(*cells[:2]).T, -1, 1))
    log_km = np.log(planet.radius_km * (arc + np.radians(0.3 * cells[2])) + _NEAREST_KM)
    fading = 0.5 * log_km
    for row, pick in enumerate(firsts):
        if pick.phase[0] != "R":
            dived = np.minimum(log_km[row], np.log(_DIVED_KM))
            inside = (np.degrees(arc[row]) - prior_models(planet).shadow_deg) / DIFFRACTED_DEG
            fading[row] += 1.5 * log_km[row] if pick.sigma_s < _SHARP_S else dived
            fading[row] -= np.log(_SHADOWED) * inside.clip(0, 1)
    return -fading.mean(axis=0)

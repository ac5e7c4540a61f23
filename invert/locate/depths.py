"""How deep a quake is, before its times are known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray
from ..picks import Pick

_EDGES_KM = (8.0, 20.0, 40.0, 70.0, 150.0, 300.0, 500.0)
# The share of quakes that are at any depth within the bounds, whatever is expected.
_ANYWHERE = 0.02
# A Rayleigh wave's excitation falls by e over about this many km of depth per second of period.
_SKIN_KM_S = 2.3


class Slabs(NamedTuple):
    """Ranges of depth, within each of which travel times are linear, and their probabilities."""

    edges_km: FloatArray
    share: FloatArray

    def merged(self, above_km: float) -> "Slabs":
        """With those above this depth made one."""
        kept = np.union1d(np.flatnonzero(self.edges_km >= above_km), [0, self.share.size])
        return Slabs(self.edges_km[kept], np.add.reduceat(self.share, kept[:-1]))

    def quantile(self, probability: FloatArray) -> FloatArray:
        return np.interp(probability, np.append(0, np.cumsum(self.share)), self.edges_km)


def depth_slabs(
    planet: Planet, bounds_km: tuple[float, float] | None = None, picks: Sequence[Pick] = ()
) -> Slabs:
    """From the planet's seismicity. A deep quake seldom shows Rayleigh waves of short period."""
    defaults = defaults_of(planet)
    deepest_km = max([defaults.source_depth_km[1], *(row[1] for row in defaults.deep_quakes)])
    top_km, bottom_km = bounds_km or (defaults.source_depth_km[0], deepest_km)
    inner_km = [edge for edge in _EDGES_KM if top_km < edge < bottom_km]
    edges_km = np.array([top_km, *inner_km, bottom_km], float)
    if not inner_km:
        return Slabs(edges_km, np.ones(1))
    regions = planet.seismicity.regions
    rates = np.array([10 ** (region.a_value - 5 * region.b_value) for region in regions])
    rates *= (1 - sum(row[2] for row in defaults.deep_quakes)) / max(rates.sum(), 1e-300)
    ranges = [(0, region.max_depth_km, rate) for region, rate in zip(regions, rates, strict=True)]
    ranges += [*defaults.deep_quakes, (top_km, bottom_km, _ANYWHERE)]
    share = np.diff(sum(np.interp(edges_km, row[:2], [0, row[2]]) for row in ranges))
    if periods_s := [pick.period_s for pick in picks if pick.phase == "R1"]:
        middle_km = (edges_km[1:] + edges_km[:-1]) / 2
        # Overtones pass for a train now and then.
        share *= 0.02 + np.exp(-middle_km / (_SKIN_KM_S * np.median(periods_s) + 40))
    return Slabs(edges_km, share / share.sum())

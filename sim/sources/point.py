"""Point sources: moment tensors and the spectrum of the moment rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray
from ...planets.fault import scalar_moment_nm, turned
from ...planets.seismicity import STRESS_DROP_MPA, corner_hz

COMPONENTS = ("rr", "tt", "pp", "rt", "rp", "tp")


def double_couple(strike_deg: ArrayLike, dip_deg: ArrayLike, rake_deg: ArrayLike) -> FloatArray:
    """Unit moment tensors, with `COMPONENTS` (up, south, east) along the last axis.

    The tensor is n s + s n, for the fault's normal n and slip s (Aki and Richards 2002, box 4.4).
    """
    strike, dip, rake = np.broadcast_arrays(*map(np.radians, (strike_deg, dip_deg, rake_deg)))
    along = np.array([0 * strike, -np.cos(strike), np.sin(strike)])
    across = np.array([0 * strike, np.sin(strike), np.cos(strike)])
    up = np.array([1 + 0 * strike, 0 * strike, 0 * strike])
    normal = np.sin(dip) * across + np.cos(dip) * up
    slip = np.cos(rake) * along + np.sin(rake) * (np.sin(dip) * up - np.cos(dip) * across)
    pairs = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
    return np.stack([normal[i] * slip[j] + normal[j] * slip[i] for i, j in pairs], axis=-1)


@dataclass(frozen=True, eq=False)
class Source:
    """A point source. With no stress drop, its moment is a step."""

    depth_km: float
    tensor_nm: FloatArray
    stress_drop_mpa: float | None = STRESS_DROP_MPA

    def corner_hz(self, interior: Interior) -> float:
        moment = float(scalar_moment_nm(self.tensor_nm))
        if self.stress_drop_mpa is None or moment == 0:
            return np.inf
        return float(corner_hz(moment, interior.at(self.depth_km)[1], self.stress_drop_mpa))

    def spectrum(self, interior: Interior, frequency_hz: FloatArray) -> ComplexArray:
        """The causal ω⁻² moment rate of unit area. It lasts about 1 / corner frequency."""
        return 1 / (1 + 1j * frequency_hz / self.corner_hz(interior)) ** 2

    def along(self, azimuth_deg: float) -> FloatArray:
        return turned(self.tensor_nm, azimuth_deg)

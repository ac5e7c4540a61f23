"""Ray integrals through thin spherical shells in which velocity is a power of the radius."""

from dataclasses import dataclass

import numpy as np

from ..common import FloatArray, kernel
from ..interior import Interior, p_wave_loss

# Rows of the array that `Shells.descend` returns.
ARC, TIME, T_STAR, BOTTOM, THROUGH = range(5)


@dataclass(frozen=True)
class Shells:
    """A stack of shells for one wave type. η = r / v is the ray parameter of a horizontal ray."""

    depth_km: FloatArray
    eta_top: FloatArray
    eta_bottom: FloatArray
    exponent: FloatArray
    loss: FloatArray

    @classmethod
    def between(cls, interior: Interior, wave: str, top_km: float, bottom_km: float) -> "Shells":
        """Shells thin enough to stand in for the interior's linear gradients."""
        column = 0 if wave == "P" else 1
        bottom_km = min(bottom_km, interior.radius_km * (1 - 1e-6))
        rows = interior.depth_km[(interior.depth_km > top_km) & (interior.depth_km < bottom_km)]
        rows = np.unique([top_km, *rows, bottom_km])
        speed_top, speed_bottom = (values[column] for values in _ends(interior, rows))
        counts = np.maximum(np.diff(rows) / 30, np.abs(np.log(speed_bottom / speed_top)) / 0.01)
        position = np.append(0, np.cumsum(np.ceil(counts)))
        depth = np.interp(np.arange(position[-1] + 1), position, rows)
        upper, lower = _ends(interior, depth)
        r = interior.radius_km - depth
        eta_top, eta_bottom = r[:-1] / upper[column], r[1:] / lower[column]
        # A constant η is a removable singularity of the integrals.
        eta_bottom[np.abs(eta_bottom / eta_top - 1) < 1e-9] *= 1 - 1e-8
        exponent = np.log(r[:-1] / r[1:]) / np.log(eta_top / eta_bottom)
        middle = (upper + lower) / 2
        loss = p_wave_loss(middle) if wave == "P" else 1 / middle[3]
        return cls(depth, eta_top, eta_bottom, exponent, loss)

    def descend(self, ray_parameter: FloatArray) -> FloatArray:
        """One-way arc (rad), time, t*, depth reached, and whether the ray left by the bottom."""
        return _descend(
            ray_parameter, self.depth_km, self.eta_top, self.eta_bottom, self.exponent, self.loss
        )


def _ends(interior: Interior, depth_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Properties just inside the top and the bottom of each interval."""
    return interior.at(depth_km[:-1]), interior.at(np.nextafter(depth_km[1:], 0))


@kernel
def _descend(
    ray_parameter: FloatArray,
    depth_km: FloatArray,
    eta_top: FloatArray,
    eta_bottom: FloatArray,
    exponent: FloatArray,
    loss: FloatArray,
) -> FloatArray:
    legs = np.zeros((5, ray_parameter.size))
    for ray, p in enumerate(ray_parameter):
        legs[BOTTOM, ray], legs[THROUGH, ray] = depth_km[0], 1.0
        for i in range(eta_top.size):
            if p >= eta_top[i]:
                legs[THROUGH, ray] = 0.0
                break
            upper = np.sqrt(eta_top[i] ** 2 - p * p)
            lower = np.sqrt(max(eta_bottom[i] ** 2 - p * p, 0.0))
            legs[ARC, ray] += exponent[i] * np.arctan2(p * (upper - lower), p * p + upper * lower)
            legs[TIME, ray] += exponent[i] * (upper - lower)
            legs[T_STAR, ray] += exponent[i] * (upper - lower) * loss[i]
            legs[BOTTOM, ray] = depth_km[i + 1]
            if p >= eta_bottom[i]:
                legs[THROUGH, ray] = 0.0
                break
    return legs

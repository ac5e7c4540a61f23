"""Lateral variations, which the analysis knows only by their size."""

from functools import lru_cache

import numpy as np

from ...planets import Interior, dispersion
from ...planets.common import FloatArray
from ...planets.geometry import destination, unit_vector
from .paths import Arc

_PLANE_WAVES = 64
_MIXING_WAVELENGTH_KM = 150.0
_PERIODS_S = np.geomspace(2.2, 480, 144)


class LateralVariations:
    """Two smooth random maps of wave speed, one for the crust and one for the mantle.

    Each has a Gaussian correlation, exp(-d² / 2 length²), and the given standard deviation. Waves
    stay on great circles and only their timing changes, which holds for a few percent.
    """

    def __init__(
        self, percent: float, length_km: float, radius_km: float, rng: np.random.Generator
    ) -> None:
        self._scale = percent / 100 * np.sqrt(2 / _PLANE_WAVES)
        self._step_rad = 0.5 * length_km / radius_km
        self._wavenumbers = rng.normal(0, radius_km / length_km, (3, 2 * _PLANE_WAVES))
        self._phases = rng.uniform(0, 2 * np.pi, 2 * _PLANE_WAVES)

    def at(self, latitude_deg: FloatArray, longitude_deg: FloatArray) -> FloatArray:
        """Relative excess of speed, shaped (point, field)."""
        waves = np.cos(unit_vector(latitude_deg, longitude_deg) @ self._wavenumbers + self._phases)
        return self._scale * waves.reshape(-1, 2, _PLANE_WAVES).sum(axis=-1)

    def along(self, epicentre_deg: tuple[float, float], arc: Arc) -> Arc:
        """The same arc, with its mean excess of speed filled in."""
        path = np.array([*epicentre_deg, arc.length_rad, arc.azimuth_deg])[:, None]
        ((shallow, deep),) = self.means(*path)
        return arc._replace(speed_up=(shallow, deep))

    def means(
        self,
        latitude_deg: FloatArray,
        longitude_deg: FloatArray,
        length_rad: FloatArray,
        azimuth_deg: FloatArray,
    ) -> FloatArray:
        """The excess of speed along the arcs that leave these places, shaped (arc, field)."""
        counts = (length_rad / self._step_rad).astype(int) + 4
        arc, starts = np.repeat(np.arange(counts.size), counts), np.cumsum(counts) - counts
        steps_deg = np.degrees(length_rad / counts)[arc] * (np.arange(arc.size) - starts[arc] + 0.5)
        places = destination(latitude_deg[arc], longitude_deg[arc], steps_deg, azimuth_deg[arc])
        return np.add.reduceat(self.at(*places), starts) / counts[:, None]


def field_weights(wavelength_km: FloatArray) -> FloatArray:
    """Short surface waves feel the shallow field, and long ones the deep field."""
    angle = np.arctan(wavelength_km / _MIXING_WAVELENGTH_KM)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def first_wave_weights(arc_deg: FloatArray) -> FloatArray:
    """The first P and S leave the crust as they go further, and then dive below both fields."""
    dived = arc_deg / (arc_deg + 2)
    return np.stack([1 - dived, dived / (1 + arc_deg / 20)], axis=-1)


def group_time_s(interior: Interior, arc: Arc, period_s: float) -> float:
    """When the fundamental Rayleigh wave's energy at this period meets the receiver."""
    phase, group = (np.interp(period_s, _PERIODS_S, speed) for speed in _speeds(interior))
    speed = group * (1 + field_weights(np.array(phase * period_s)) @ arc.speed_up)
    length_rad = arc.length_rad - arc.rate_rad_s * arc.time_s
    return float(length_rad / (speed / interior.radius_km - arc.rate_rad_s))


@lru_cache(maxsize=2)
def _speeds(interior: Interior) -> tuple[FloatArray, FloatArray]:
    curves = dispersion(interior, _PERIODS_S)
    return curves["phase_km_s"].values, curves["group_km_s"].values

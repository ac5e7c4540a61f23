"""How long sound takes to a sensor, as a mixture of Gaussians in slowness (Koch et al.).

Slowness is the time over the straight distance, which includes the sensor's height. The three
models know more and more: nothing, the celerities of many days, and the air of this day.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ...planets import InputError, Planet
from ...planets.common import FloatArray, unknown
from ...planets.waves import column_of, loudest_arrivals

MODELS = ("constant", "catalog", "rays")
FARTHEST_KM = 3000.0
WIND_DOUBT_M_S = 8.0
"""The rms, at 50 km, of the winds that a profile of the day leaves out."""

# The paper's 300 m/s, as a share of the sound speed on Earth's ground.
_CONSTANT_SHARE, _CONSTANT_SPREAD = 0.87, 0.11
_PARTS, _LEAST_SPREAD = 3, 0.006
_RANGES_KM = np.geomspace(3, FARTHEST_KM, 150)
_AZIMUTHS, _ATMOSPHERES, _NEAREST = 24, 480, 60
_LEAST_CELERITIES = 5
# Sound leaks into shadows, and some days are unlike their profile. The catalog stands in for this
# many of a cell's atmospheres.
_SURPRISES = 3.0

Mixtures = Callable[[FloatArray, FloatArray], FloatArray]
"""From ranges and azimuths to weights, means and spreads in s/km, shaped (point, 3, part)."""


class Celerity:
    """One of the `MODELS`. `catalog_km_s` are measured celerities, for those of a simulation."""

    def __init__(self, planet: Planet, model: str, catalog_km_s: ArrayLike | None = None) -> None:
        if model not in MODELS:
            raise unknown("celerity model", model, MODELS)
        self._planet, self._model, self._catalog = planet, model, None
        if catalog_km_s is not None:
            if model == "constant":
                raise InputError("A constant celerity takes no catalog. Choose catalog or rays.")
            self._catalog = _measured(np.ravel(np.asarray(catalog_km_s, float)), planet)

    def at(self, latitude_deg: float, altitude_km: float) -> Mixtures:
        """For one sensor. Like sensors share their tables."""
        place = self._planet, 10.0 * round(latitude_deg / 10), round(2 * max(altitude_km, 0)) / 2
        column_of(self._planet, place[1], max(altitude_km, 0))
        if self._model == "constant":
            return partial(_everywhere, _constant(self._planet, place[2]))
        catalog = _simulated(*place) if self._catalog is None else self._catalog
        if self._model == "catalog":
            return partial(_everywhere, catalog)
        return partial(_looked_up, *_ray_table(*place), catalog)


def fit_mixture(slowness: FloatArray, weight: FloatArray) -> FloatArray:
    """By expectation-maximization along the last axis, for each set of weighted samples."""
    x, weight = slowness[..., None, :], weight[..., None, :] + 1e-12
    weight = weight / weight.sum(axis=-1, keepdims=True)
    order = np.argsort(x, axis=-1)
    ranks = np.take_along_axis(
        np.cumsum(np.take_along_axis(weight, order, -1), -1), np.argsort(order, axis=-1), -1
    )
    share = np.abs(_PARTS * ranks - np.arange(_PARTS)[:, None] - 0.5) <= 0.5 + 1e-9
    parts = np.empty(0)
    for _ in range(25):
        mass = weight * (share + 1e-30)
        total = mass.sum(axis=-1, keepdims=True)
        mean = (mass * x).sum(axis=-1, keepdims=True) / total
        variance = (mass * (x - mean) ** 2).sum(axis=-1, keepdims=True) / total
        spread = np.sqrt(variance + (_LEAST_SPREAD * mean) ** 2)
        share = total / spread * np.exp(-0.5 * ((x - mean) / spread) ** 2) + 1e-300
        share /= share.sum(axis=-2, keepdims=True)
        parts = np.stack([total / total.sum(axis=-2, keepdims=True), mean, spread], axis=-3)
    return parts[..., 0]


def _measured(celerity_km_s: FloatArray, planet: Planet) -> FloatArray:
    speed = 1e-3 * float(planet.atmosphere.sound_speed(0.0))
    if celerity_km_s.size < _LEAST_CELERITIES:
        raise InputError(
            f"There are {celerity_km_s.size} celerities, but a mixture needs {_LEAST_CELERITIES}."
        )
    if (odd := ~((celerity_km_s > 0.3 * speed) & (celerity_km_s < 2 * speed))).any():
        raise InputError(
            f"A celerity is {celerity_km_s[odd][0]:g} km/s, but sound on the ground of "
            f"{planet.name} has {speed:.3f}. Check its unit, and the planet."
        )
    parts = fit_mixture(1 / celerity_km_s, np.ones(celerity_km_s.size))
    # A few samples understate their spread.
    parts[2] = np.hypot(parts[2], 2 * np.std(1 / celerity_km_s) / celerity_km_s.size**0.5)
    return parts


def _constant(planet: Planet, altitude_km: float) -> FloatArray:
    air, top_km = planet.atmosphere, max(altitude_km, 0.1)
    slowness = float(air.ascent_time_s(top_km)) / top_km / _CONSTANT_SHARE
    return np.array([[1], [slowness], [_CONSTANT_SPREAD * slowness]])


def _everywhere(parts: FloatArray, range_km: FloatArray, azimuth_deg: FloatArray) -> FloatArray:
    return np.broadcast_to(parts, (range_km.size, *parts.shape))


def _looked_up(
    table: FloatArray,
    heard: FloatArray,
    catalog: FloatArray,
    range_km: FloatArray,
    azimuth_deg: FloatArray,
) -> FloatArray:
    row = np.rint(np.interp(range_km, _RANGES_KM, np.arange(_RANGES_KM.size))).astype(int)
    cell = row, np.rint(azimuth_deg * _AZIMUTHS / 360).astype(int) % _AZIMUTHS
    trust = heard[cell] / (heard[cell] + _SURPRISES) * (range_km < FARTHEST_KM)
    parts = np.concatenate([table[cell], _everywhere(catalog, range_km, azimuth_deg)], axis=2)
    parts[:, 0] *= np.where(np.arange(parts.shape[2]) < _PARTS, trust[:, None], 1 - trust[:, None])
    return parts


def _trace(
    planet: Planet, latitude_deg: float, altitude_km: float, count: int, season: bool
) -> FloatArray:
    """The loudest arrivals' slowness and azimuth, or NaN, shaped (2, range, atmosphere)."""
    column, rng = column_of(planet, latitude_deg, altitude_km), np.random.default_rng(int(season))
    found = np.array(
        [
            loudest_arrivals(column.perturbed(WIND_DOUBT_M_S, rng, season), azimuth, _RANGES_KM)
            for azimuth in 2 * np.pi * np.arange(count) / count
        ]
    ).transpose(1, 2, 0)
    found[0] /= np.hypot(_RANGES_KM, altitude_km)[:, None]
    return found


@lru_cache(maxsize=16)
def _simulated(planet: Planet, latitude_deg: float, altitude_km: float) -> FloatArray:
    slowness = _trace(planet, latitude_deg, altitude_km, _ATMOSPHERES // 4, True)[0]
    # Ranges count by their width, up to where most detections end.
    weight = np.isfinite(slowness) * (_RANGES_KM / (1 + (_RANGES_KM / 800) ** 3))[:, None]
    if not weight.any():
        return _constant(planet, altitude_km)
    return fit_mixture(slowness[weight > 0], weight[weight > 0])


@lru_cache(maxsize=16)
def _ray_table(
    planet: Planet, latitude_deg: float, altitude_km: float
) -> tuple[FloatArray, FloatArray]:
    """By range and azimuth: the mixture, and the number of atmospheres that it rests on."""
    slowness, azimuth = _trace(planet, latitude_deg, altitude_km, _ATMOSPHERES, False)[:, :, None]
    centres = 2 * np.pi * np.arange(_AZIMUTHS)[:, None] / _AZIMUTHS
    weight = np.nan_to_num(np.exp((np.cos(azimuth - centres) - 1) * (_AZIMUTHS / 4) ** 2))
    near = np.argsort(-weight, axis=-1)[..., :_NEAREST]
    weight = np.take_along_axis(weight, near, -1)
    slowness = np.take_along_axis(np.nan_to_num(slowness, nan=3.0), near, -1)
    return fit_mixture(slowness, weight), weight.sum(axis=-1)

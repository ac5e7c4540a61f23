"""The error that a 1-D planet makes in predicting travel times, and how its size is learned."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax

from ...planets import InputError, Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray, inline_kernel
from ..log_sums import log_sum

Sizes = tuple[float, float, float, float, float, float, float, float]
BODY, MANTLE, CRUST, PROFILE, SHAPE, SCALE, REACH, CODA = range(8)
"""Of `Sizes`: the rms variations that body waves and long and short Rayleigh waves meet; a factor
on the doubt in the profile's P and S times; the share of a train's delay that differs among its
periods; the length in km over which variations average; the distance in km beyond which body
waves dive below them; and the share of its travel time by which a train peaks in its coda."""

# On Earth, P times scatter by about 2 s at 1,000 km, and by no more at 10,000 km.
_REACH_KM, _FIXED_REACH_KM = 700.0, 2000.0
# By this distance, half of a short train's delay by scattering has built up.
_SCATTERED_KM = 4000.0
# Each size is unknown by a factor of 2 either way, as a standard deviation of its logarithm.
# Where the Rayleigh waves' speeds are mapped, their sizes are known better.
_LOG_SPREAD, _MAPPED_SPREAD = 0.7, 0.3
# Some regions are smoother than others, so one event tells the planet's size only this well.
REGIONAL_SPREAD = 0.5
_LOG_STEPS = np.arange(-4.0, 2.01, 0.25)
# On rocky planets the rms of the crust's thickness is about 10 km, give or take a factor of 2. A
# thin crust has no room for that, so the rms of its logarithm levels off.
_RELIEF_KM, RELIEF_SPREAD, _MOST_LOG_RELIEF = 10.0, 0.7, 0.7
PROVINCE_RAD = 0.6
"""Provinces of crust and of mantle are taken to be about as wide as Earth's continents."""


@dataclass(frozen=True)
class ModelError:
    """Lateral variations of the wave speeds, whose size is known and the same at all periods.

    Where no `ModelError` is given, the size depends on the wave and is learned from the picks.
    docs/likelihood.md shows how they enter the likelihood.

    Attributes
    ----------
    percent
        Their rms, from 0 to 30. With 0 only the picks' own errors count, as in Froment et al.
        (2025).
    length_km
        Their correlation length.
    """

    percent: float = 1.0
    length_km: float = 500.0

    def __post_init__(self) -> None:
        if not (0 <= self.percent <= 30 and self.length_km > 0):
            raise InputError(
                f"Lateral variations of {self.percent:g}% over {self.length_km:g} km cannot be "
                "used. Give 0 to 30% and a positive length."
            )

    @property
    def values(self) -> tuple[float, float]:
        return self.percent / 100, float(np.sqrt(2 * np.pi) * self.length_km)


@dataclass(frozen=True)
class Roughness(ModelError):
    """Variations of a size that is not known. `percent` is for whole orbits.

    Until they are learned, the rms values are Earth's. They give the scatter of Rayleigh group
    times on the maps of Ma et al. (2014), at 25, 50 and 100 s and from 3,000 to 12,000 km.
    """

    percent: float = 2.0
    length_km: float = 1000.0
    body_percent: float = 4.0
    mantle_percent: float = 2.8
    crust_percent: float = 12.0
    profile_factor: float = 1.0
    shape_share: float = 1.0
    learned: bool = False
    coda_percent: float = 0.0


def model_error(percent: float | None = None, length_km: float | None = None) -> ModelError:
    """From the options that a user may give. Without a percentage, the size is learned."""
    error = Roughness() if percent is None else ModelError(percent)
    return error if length_km is None else replace(error, length_km=length_km)


def sizes_of(error: ModelError) -> Sizes:
    body, scale_km = error.values
    if not isinstance(error, Roughness):
        return body, body, body, 1.0, 1.0, scale_km, _FIXED_REACH_KM, 0.0
    body, mantle, crust = error.body_percent, error.mantle_percent, error.crust_percent
    factors = error.profile_factor, error.shape_share
    return (
        body / 100,
        mantle / 100,
        crust / 100,
        *factors,
        scale_km,
        _REACH_KM,
        error.coda_percent / 100,
    )


def at_first(error: ModelError, planet: Planet) -> ModelError:
    """With the planet's own coda, unless the sizes are fixed or have been learned."""
    if isinstance(error, Roughness) and not (error.learned or error.coda_percent):
        return replace(error, coda_percent=defaults_of(planet).coda_percent)
    return error


def log_relief(error: ModelError, crust_km: Any, deviate: Any) -> FloatArray:
    """The rms of the log of the crust's thickness, for a unit normal `deviate` of its prior.

    Variations of a known size include the crust's, so with those it is zero.
    """
    share = _RELIEF_KM * isinstance(error, Roughness) * np.exp(RELIEF_SPREAD * deviate) / crust_km
    return _MOST_LOG_RELIEF * np.tanh(share / _MOST_LOG_RELIEF)


def crust_share(period_s: FloatArray) -> FloatArray:
    """How far a Rayleigh wave's variations are from the mantle's toward the crust's."""
    return 1 / (1 + (period_s / 34) ** 5)


@inline_kernel
def strength_of(body: bool, shallow: float, length_km: float, sizes: Any) -> float:
    """The rms variation of the speed that a wave meets, as a fraction."""
    if body:
        return sizes[BODY] / (1 + length_km / sizes[REACH])
    return sizes[MANTLE] + shallow * (sizes[CRUST] - sizes[MANTLE])


@inline_kernel
def lateral_s(body: bool, shallow: float, travel_s: float, length_km: float, sizes: Any) -> float:
    """The rms delay on one path. Variations average out over their correlation length."""
    strength = strength_of(body, shallow, length_km, sizes)
    return strength * travel_s * np.sqrt(min(1.0, sizes[SCALE] / (length_km + 1e-9)))


@inline_kernel
def coda_s(record: Any, travel_s: float, length_km: float, sizes: Any) -> float:
    """The mean lag of a Rayleigh train's peak. Unlike a delay, it does not average out."""
    if record.period_s <= 1:
        return 0.0
    return sizes[CODA] * record.shallow * travel_s * length_km / (length_km + _SCATTERED_KM)


def learn(
    log_likelihood: Callable[[FloatArray], FloatArray],
    start: Roughness,
    mapped: bool,
    rounds: int = 2,
) -> Roughness:
    """The rms of each size, given the picks. Without any, that is what `start` has.

    `log_likelihood` takes rows of `Sizes`, and gives a row for each event. Each size in turn
    is summed over a grid, in each of the `rounds`.
    """
    first, sizes = np.array(sizes_of(start)), np.array(sizes_of(start))
    log_regional = -0.5 * ((_LOG_STEPS[:, None] - _LOG_STEPS) / REGIONAL_SPREAD) ** 2
    log_regional = log_softmax(log_regional, axis=1)
    for which in rounds * ((CODA,) * bool(first[CODA]) + (SHAPE, CRUST, MANTLE, PROFILE, BODY)):
        trials = np.tile(sizes, (_LOG_STEPS.size, 1))
        trials[:, which] = first[which] * np.exp(_LOG_STEPS)
        # Shapes are measured far better than delays, so their own size is what is held or varied.
        if which in (SHAPE, CRUST):
            held = (
                first[CRUST] * trials[:, SHAPE] if which == SHAPE else sizes[CRUST] * sizes[SHAPE]
            )
            trials[:, SHAPE] = held / trials[:, CRUST]
        each = log_sum(log_likelihood(trials)[:, None] + log_regional, 2)
        spread = _MAPPED_SPREAD if mapped and which in (SHAPE, CRUST, MANTLE) else _LOG_SPREAD
        weights = softmax(-0.5 * (_LOG_STEPS / spread + spread) ** 2 + np.sum(each, axis=0))
        size = np.sqrt(weights @ trials[:, which] ** 2)
        sizes[SHAPE] *= sizes[CRUST] / size if which == CRUST else 1
        sizes[which] = size
    body, mantle, crust = np.minimum(100 * sizes[:PROFILE], 30).tolist()
    return replace(
        start,
        body_percent=body,
        mantle_percent=mantle,
        crust_percent=crust,
        profile_factor=float(sizes[PROFILE]),
        shape_share=min(float(sizes[SHAPE]), 1.0),
        learned=True,
        coda_percent=min(100 * float(sizes[CODA]), 30),
    )

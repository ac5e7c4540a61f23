"""What one station's distance is if a wave is not the one that its pick names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planets.common import FloatArray
from ..forward import ARCS_DEG, BODY_DOUBT, PriorModels
from .nearness import DIFFRACTED_DEG

# A distance is wrong if either of two waves is a blunder.
_MISREAD = 0.04
# The chances that a pick of P or S is of PP or SS, if that follows within this share of a coda.
_REFLECTED, _MERGING = 0.2, 0.25
# Where S swells for this long, the step that is picked may be anywhere before or within the swell.
# On 20 simulated planets, 96 such picks were astray, and 211 were within three stated errors of S.
_ASTRAY, _SWELL_S = 0.45, 120.0
# The odds that the step is a guided wave. Those in the lid follow S closely, and those in the crust
# swell for this share of Lg's time after it. In the forecast's table, 5 of 28 such pairs from 15 to
# 45° are of the crust's, and 14 of 21 from beyond 80° are of PP.
_GUIDED, _GUIDED_SHARE = 0.2, 0.25
# It may also be PP, from this share of the way to the core's shadow, where the mantle absorbs S.
_SECOND_P, _FADED = 0.7, 0.8
# There, 7 of 68 picks of R2 are of a later swell of its coda, about two decay times behind it.
_SWELLING, _SWELL_DECAYS = 0.1, (2.0, 0.7)


class Reading(NamedTuple):
    """The distance under one naming of the waves, and its odds against the names given."""

    odds: float
    distance_deg: float
    sigma_deg: float


def mixed_density(
    readings: Sequence[Reading], distance_deg: FloatArray, blur_deg: FloatArray | float
) -> FloatArray:
    """Per degree. Any misreading that is not among these tells nothing."""
    total = sum(
        odds * normal_density(distance_deg - centre_deg, np.hypot(sigma_deg, blur_deg))
        for odds, centre_deg, sigma_deg in readings
    )
    return (1 - _MISREAD) * np.asarray(total) / sum(own.odds for own in readings) + _MISREAD / 180


def reflection_doubts_s(distance_deg: float, models: PriorModels) -> FloatArray:
    """The rms errors of P and S. A coda hides the step from a faint one to its PP or SS."""
    direct_s, halved_s = (models.body_times(distance_deg / legs)[0] for legs in (1, 2))
    behind_s = 2 * halved_s - direct_s
    return behind_s * np.sqrt(_REFLECTED * np.exp(-((behind_s / (_MERGING * models.coda_s)) ** 2)))


def rivals_of(lag_s: float, sigma_s: float, train: bool, models: PriorModels) -> list[Reading]:
    """What else two steps may be where a coda mixes all waves, so that no polarization names them.

    Unless a `train` rules it out, a nearer quake's guided waves may pass for S, or a far one's PP.
    """
    if not models.mixing:
        return []
    p_s, s_s = models.usual_body_s
    densities = [
        _ASTRAY * normal_density(lag_s + p_s - s_s, np.hypot(sigma_s, _SWELL_S / np.sqrt(3)))
    ]
    if not train:
        lg_s = np.radians(ARCS_DEG) * models.radius_km / models.lg_km_s
        span_s, pp_s = (1 + _GUIDED_SHARE) * lg_s - s_s, 2 * models.body_times(ARCS_DEG / 2)[0][0]
        guided = normal_density(
            lag_s + p_s - s_s - span_s / 2, np.hypot(sigma_s, span_s / np.sqrt(12))
        )
        second = normal_density(lag_s + p_s - pp_s, np.hypot(sigma_s, BODY_DOUBT * p_s))
        faded = _FADED * models.shadow_deg < ARCS_DEG
        densities += [_GUIDED * guided, _SECOND_P * second * faded]
    pace, rivals = np.interp(lag_s, s_s - p_s, np.gradient(s_s - p_s, ARCS_DEG)), []
    # The first step is P under every reading, and no P reaches far into the core's shadow.
    for density in np.multiply(densities, models.shadow_deg + DIFFRACTED_DEG > ARCS_DEG):
        if (odds := float(pace * np.trapezoid(density, ARCS_DEG))) > _MISREAD / 10:
            centre_deg = np.average(ARCS_DEG, weights=density)
            spread_deg = np.sqrt(np.average((ARCS_DEG - centre_deg) ** 2, weights=density))
            rivals.append(Reading(odds, float(centre_deg), max(float(spread_deg), 1.0)))
    return rivals


def late_orbit(
    distance_deg: float, sigma_deg: float, circuit_s: float, models: PriorModels
) -> list[Reading]:
    """Where a coda is long, R2 may have been picked far into it, so that the quake is further."""
    if not models.mixing:
        return []
    shift_deg, spread_deg = np.multiply(_SWELL_DECAYS, 180 * models.coda_s / circuit_s).tolist()
    further_deg = min(distance_deg + shift_deg, 180)
    return [Reading(_SWELLING, further_deg, float(np.hypot(sigma_deg, spread_deg)))]


def normal_density(offset: FloatArray, sigma: FloatArray | float) -> FloatArray:
    return np.exp(-0.5 * (offset / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)

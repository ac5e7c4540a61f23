"""How often the planet quakes, corrected for what the mission could have heard.

Quakes follow a Gutenberg-Richter law, cut off at a largest magnitude. Each is heard with a chance
that rises with its magnitude as a normal distribution does (Ogata and Katsura 1993), about a
threshold that grows with the distance to the platforms. The threshold is learned with the law.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import log_ndtr

from ...planets.common import YEAR_S, BoolArray, FloatArray
from ...planets.geometry import destination, distance_azimuth
from ..locate import LEAST_STATIONS
from ..log_sums import log_sum
from ..sampling import temper

LEAST_QUAKES = 3
_PARTICLES, _PLACES, _BINS = 300, 3000, 24
_NEAREST_RAD = 1e-3
# Means and standard deviations before any quake is heard: b; the threshold at the usual distance,
# over the usual magnitude; its rise for a tenfold distance; the logarithms of what Q adds in a
# radian, of the threshold's width, and of how far the largest magnitude is above those heard.
_BEFORE = np.array([(1.0, 0.2), (0.0, 1.0), (1.0, 0.5), (-1.5, 1.0), (-1.2, 0.4), (-0.3, 1.0)]).T
# Quakes of Mw 5 or more in an Earth year, from far fewer than on Mars to 200 times Earth's.
_LOG10_RATES, _RATE_MW = (-3.0, 5.5), 5.0
# Quakes gather in belts, so one region's rate differs from the mean by this much, as a logarithm.
_REGIONAL_SPREAD = 1.0


class Listener(NamedTuple):
    """The spans in which a platform would have told of a quake, and its latitude and longitude."""

    spans_s: FloatArray
    position: Callable[[FloatArray], Any]


class Heard(NamedTuple):
    """By event, and for the places also by draw. `shared_mw` is the error that all sizes share."""

    time_s: FloatArray
    latitude_deg: FloatArray
    longitude_deg: FloatArray
    mw: FloatArray
    shared_mw: float


def quake_rate(
    heard: Heard, listeners: Sequence[Listener], rng: np.random.Generator
) -> xr.Dataset | None:
    """Draws of `per_year` and `b_value`, and of their priors. None if there are too few quakes.

    The rate is of the whole planet, from the attribute `mw` up. That magnitude is near the largest
    third of those heard, where the rate depends least on the threshold and on b.
    """
    listeners = [own for own in listeners if np.diff(own.spans_s).sum() > 0]
    if heard.mw.size < LEAST_QUAKES or not listeners:
        return None
    reach, years = _exposure(listeners, rng)
    places = heard.time_s[:, None], heard.latitude_deg, heard.longitude_deg
    arcs, on = _arcs(listeners, *places)
    # If none was listening at its origin, one must have woken before its waves came.
    own = _log_reach(arcs, on | ~on.any(axis=0)).mean(axis=1)
    usual_mw, usual = np.median(heard.mw), np.median(own)

    def law(values: FloatArray, log_arc: FloatArray) -> tuple[FloatArray, ...]:
        b, level, rise, loss, width, room = values.T[..., None]
        least = usual_mw + level + rise * (log_arc - usual) / np.log(10)
        least += np.exp(loss) * (np.exp(log_arc) - np.exp(usual))
        return b * np.log(10), least, np.exp(width), heard.mw.max() + np.exp(room)

    def log_count(values: FloatArray) -> FloatArray:
        """Of those heard, if the law's density at Mw 0 were its slope."""
        slope, least, width, top = law(values, reach)
        all_heard = (slope * width) ** 2 / 2 - slope * least
        all_heard += log_ndtr((top - least) / width + slope * width)
        beyond = log_ndtr((top - least) / width) - slope * top - all_heard
        each = all_heard + np.log1p(-np.exp(np.minimum(beyond, -1e-9)))
        return log_sum(each + np.log(years), 1)

    def log_likelihood(values: FloatArray) -> FloatArray:
        slope, least, width, _ = law(values, own)
        each = np.log(slope) - slope * heard.mw + log_ndtr((heard.mw - least) / width)
        return each.sum(axis=1) - own.size * log_count(values)

    def log_prior(values: FloatArray) -> FloatArray:
        squares = (((values - _BEFORE[0]) / _BEFORE[1]) ** 2).sum(axis=1)
        return np.where(values[:, 0] > 0, -squares / 2, -np.inf)

    before = _BEFORE[0] + _BEFORE[1] * rng.standard_normal((_PARTICLES, _BEFORE.shape[1])).clip(-4)
    values = temper(before.copy(), log_prior, log_likelihood, rng).particles
    mw = float(np.floor(2 * np.quantile(heard.mw, 0.7)) / 2)
    slope, least, width, top = law(values, reach)
    seen = np.exp(log_ndtr((mw + 1 / slope - least) / width)) @ years / years.sum()
    slope, top = slope[:, 0], top[:, 0]
    shift, region = rng.standard_normal((2, _PARTICLES))
    log_rate = np.log(rng.gamma(own.size, size=_PARTICLES)) - log_count(values) - slope * mw
    log_rate += np.log1p(-np.exp(slope * (mw - top)))
    log_rate += slope * heard.shared_mw * shift + _REGIONAL_SPREAD * (1 - seen) * region
    earlier = rng.uniform(*_LOG10_RATES, _PARTICLES) - before[:, 0] * (mw - _RATE_MW)
    draws = np.exp(log_rate), values[:, 0], 10**earlier, before[:, 0]
    names = "per_year", "b_value", "prior_per_year", "prior_b_value"
    columns = {name: ("sample", own) for name, own in zip(names, draws, strict=True)}
    return xr.Dataset(columns, attrs={"mw": mw, "quakes": own.size})


def _arcs(
    listeners: Sequence[Listener], time_s: FloatArray, *place: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """By platform: the arcs in radians, and whether it was listening."""
    arcs = [
        distance_azimuth(*own.position(time_s.ravel())[:2], *(p.T for p in place))[0].T
        for own in listeners
    ]
    on = [
        ((own.spans_s[:, 0] <= time_s[..., None]) & (time_s[..., None] < own.spans_s[:, 1])).any(-1)
        for own in listeners
    ]
    return np.radians(arcs).clip(_NEAREST_RAD), np.array(on)


def _log_reach(arcs: FloatArray, on: BoolArray) -> FloatArray:
    """The mean logarithm of the arcs to as many of the nearest platforms as locate a quake.

    A platform that is not listening might as well be at the antipode.
    """
    return np.log(np.sort(np.where(on, arcs, np.pi), axis=0)[:LEAST_STATIONS]).mean(axis=0)


def _exposure(
    listeners: Sequence[Listener], rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Values of `_log_reach`, and for each the years of listening times the share of the planet.

    Half of the trial places are near a platform, as most of the small quakes that are heard are.
    """
    spans_s = np.vstack([own.spans_s for own in listeners])
    time_s = np.linspace(spans_s.min(), spans_s.max(), 2 * _PLACES + 1)[1::2]
    sites = np.array([own.position(time_s)[:2] for own in listeners])
    latitude, longitude = sites[rng.integers(len(sites), size=_PLACES), :, np.arange(_PLACES)].T
    span, share = np.log(np.pi / _NEAREST_RAD), rng.random(_PLACES)
    arc = np.where(np.arange(_PLACES) % 2, np.arccos(1 - 2 * share), np.pi * np.exp(-span * share))
    place = destination(latitude, longitude, np.degrees(arc), rng.uniform(0, 360, _PLACES))
    arcs, on = _arcs(listeners, time_s, *place)
    density = 0.5 + (1 / (span * arcs * np.sin(arcs).clip(_NEAREST_RAD))).mean(axis=0)
    years = on.any(axis=0) * np.ptp(spans_s) / YEAR_S / _PLACES / density
    reach = _log_reach(arcs, on)
    cell = np.digitize(reach, np.linspace(reach.min(), reach.max(), _BINS))
    total = np.bincount(cell, years).astype(float)
    return np.bincount(cell, years * reach)[total > 0] / total[total > 0], total[total > 0]

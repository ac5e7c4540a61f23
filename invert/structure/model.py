"""The unknown planet: its prior, and the travel times that it gives.

A model has a few *traits*, on which the times depend strongly, and many *weights*, in which they
are linear. The traits are the logarithms of the crust's mean thickness under the paths and over the
whole planet, and four unit normal deviates: for the heat, for how much that thickness varies, for
the area of thick provinces, and for the size of the changes of speed. The weights are unit normal
deviates too, of those changes and of what is not modelled.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray, IntArray
from ...planets.geometry import destination, distance_azimuth, unit_vector
from ..forward import (
    CRUST_STEP,
    GROUP,
    GUIDED,
    NO_TIME,
    S_TIME,
    Members,
    describe,
    period_weights,
    reference_of,
)
from ..locate import PROVINCE_RAD, ModelError, Roughness, log_relief
from ..picks import Pick
from .readings import LAG_CYCLES

TRAITS = 6
SEEN, CRUST, HEAT, RELIEF, THICK, SIZE = range(TRAITS)
# Thick provinces may be a few plateaus, or a whole hemisphere.
_THICK_AREA = 0.05, 0.55
# The changes of speed may be this much larger or smaller than is typical, in their logarithm.
_SIZE_SPREAD = 0.35
# Standard errors, as shares. Density, Q and the width of a band shift a group time. A wave through
# the crust swells, so it is picked early or late.
_GROUP_DOUBT, _GUIDED_DOUBT = 0.005, 0.04
# `locate` learns how the lags in a coda scatter, but takes their mean for an error of the profile.
# So each part of that mean is in doubt by this share of the whole lag that the planet may have.
_LAG_DOUBT = 0.5
_GROUP_PERIODS_S = np.array([5.0, 15.0, 45.0, 135.0])
# P and S spend half of their time below the shells at about this arc.
_DEEP_RAD = 1.3


class Planets(NamedTuple):
    """Draws of the whole planet's mean interior. `weights` are those of `Members.speeds`."""

    crust_km: FloatArray
    heat: FloatArray
    weights: FloatArray


class Model:
    """For one set of nodes."""

    def __init__(
        self, members: Members, adopted: Planet, error: ModelError, nodes: IntArray, unseen: float
    ) -> None:
        """Times are relative to those of `adopted`. `unseen` is what `unseen_share` gives."""
        self._members, self._error, self._unseen = members, error, unseen
        rough = isinstance(error, Roughness)
        self._regional = unseen * (error.mantle_percent if rough else error.percent) / 100
        self._range = np.log(members.family.crust_km or (1.0, 2.0))
        self._slope = 0 if members.family.even_in_log else 1
        table = members.against(reference_of(adopted.interior), nodes)
        learned = error.coda_percent / 100 if rough else 0.0
        lag = max(learned, defaults_of(adopted).coda_percent / 100)
        table[:, :, describe(nodes)[0] == NO_TIME, 0] = learned / LAG_CYCLES.size
        self._table = table.reshape(members.crust_km.size * members.heats.size, *table.shape[2:])
        self._unmodelled = _unmodelled(nodes, deep_doubt(members, adopted), lag)
        self.size = members.size + self._unmodelled.shape[1]

    def draw_traits(self, count: int, rng: np.random.Generator) -> FloatArray:
        traits = rng.standard_normal((count, TRAITS))
        ends = np.exp(self._range) if self._slope else self._range
        even = rng.uniform(ends[0], ends[1], count)
        traits[:, CRUST] = np.log(even) if self._slope else even
        spread = self._seen_spread(traits)
        traits[:, SEEN] = traits[:, CRUST] + spread * (traits[:, SEEN] - spread / 2)
        return traits

    def log_prior(self, traits: FloatArray) -> FloatArray:
        """The density of `draw_traits`."""
        spread, crust = self._seen_spread(traits), traits[:, CRUST]
        squares = ((traits[:, SEEN] - crust) / spread + spread / 2) ** 2
        squares += (traits[:, HEAT:] ** 2).sum(axis=1)
        total = np.ptp(np.exp(self._range) if self._slope else self._range) * (2 * np.pi) ** 2.5
        inside = (crust >= self._range[0]) & (crust <= self._range[1])
        return np.where(inside, self._slope * crust - squares / 2 - np.log(total * spread), -np.inf)

    def lines(
        self, traits: FloatArray, used: IntArray | slice = slice(None)
    ) -> tuple[FloatArray, FloatArray]:
        """By (model, node, column), the excess of the times and then the effect of each weight of
        the speeds. By (node, column), those of the other weights, which all models share."""
        # A path's time is the mean of those of the thick and the thin crust that it crosses.
        crusts, heat = self._crusts(traits), ndtr(traits[:, HEAT, None])
        heats = np.hstack([1 - heat, heat]) if self._members.family.thermal else 1 + 0 * heat
        shares = (crusts[:, :, None] * heats[:, None]).reshape(len(traits), -1)
        # Mixing every node costs less than copying the used ones out of the table.
        lines = np.tensordot(shares, self._table, 1)[:, used]
        sizes = np.hypot(self._size(traits), self._regional)[:, None, None]
        return lines * np.where(np.arange(lines.shape[2]), sizes, 1), self._unmodelled[used]

    def planets(self, traits: FloatArray, weights: FloatArray, rng: np.random.Generator) -> Planets:
        """From what the paths have seen to the whole planet, which may differ from that."""
        size, seen = self._size(traits)[:, None], weights[:, : self._members.size]
        own = size * seen + self._regional * rng.standard_normal(seen.shape)
        family = self._members.family
        return Planets(
            np.exp(traits[:, CRUST]) * bool(family.crust_km),
            ndtr(traits[:, HEAT]) * family.thermal,
            own * size / np.hypot(size, self._regional),
        )

    def _crusts(self, traits: FloatArray) -> FloatArray:
        """The share of the paths on each of the lattice's crusts. Half of the variance of their
        logarithm lies between thick and thin provinces, and half within them."""
        half = self._log_relief(traits)[:, None] * np.sqrt((1 - self._unseen**2) / 2)
        thick = _THICK_AREA[0] + np.ptp(_THICK_AREA) * ndtr(traits[:, THICK, None])
        step, spread = half / np.sqrt(thick * (1 - thick)), np.hypot(half, 0.55 * CRUST_STEP)
        thin = traits[:, SEEN, None] - spread**2 / 2 - np.log1p(thick * np.expm1(step))
        lattice = np.log(np.maximum(self._members.crust_km, 1e-3))
        low, high = softmax(
            -0.5 * ((lattice - np.array([thin, thin + step])) / spread) ** 2, axis=2
        )
        return (1 - thick) * low + thick * high

    def _size(self, traits: FloatArray) -> FloatArray:
        return self._members.family.speed_percent / 100 * np.exp(_SIZE_SPREAD * traits[:, SIZE])

    def _log_relief(self, traits: FloatArray) -> FloatArray:
        return log_relief(self._error, np.exp(traits[:, CRUST]), traits[:, RELIEF])

    def _seen_spread(self, traits: FloatArray) -> FloatArray:
        """Of the logarithm of the crust under the paths, about the planet's mean."""
        return np.maximum(self._unseen * self._log_relief(traits), 0.02)


def deep_doubt(members: Members, planet: Planet) -> float:
    """The standard error of the speeds below the shells, as a share."""
    family = members.family
    own = family.speed_percent / 100 / (1 + members.base_km / family.halving_km)
    return max(defaults_of(planet).deep_doubt, own)


def unseen_share(events: Sequence[Sequence[Pick]], places: Sequence[Any]) -> float:
    """The rms of a map's mean under these paths, over the rms of the map.

    It is near 1 for one region, and falls to 0 as the paths cover the planet.
    """
    paths = [
        (*place, *site, phase in ("R2", "R3"))
        for own, place in zip(events, places, strict=True)
        for (_, phase), site in {(p.station, p.phase): p.place for p in own}.items()
    ]
    if not paths:
        return 0.0
    some = np.transpose(paths[:: 1 + len(paths) // 200])[..., None]
    source, circles = (some[0], some[1]), some[4]
    arc_deg, azimuth_deg = distance_azimuth(*source, some[2], some[3])
    along_deg = np.where(circles, 360, arc_deg) * (np.arange(6) + 0.5) / 6
    points = unit_vector(*destination(*source, along_deg, azimuth_deg)).reshape(-1, 3)
    seen = np.exp(-np.arccos((points @ points.T).clip(-1, 1)) / PROVINCE_RAD).mean()
    everywhere = (1 + np.exp(-np.pi / PROVINCE_RAD)) / (2 + 2 / PROVINCE_RAD**2)
    return float(np.sqrt(max(seen - everywhere, 0) / (1 - everywhere)))


def _unmodelled(nodes: IntArray, doubt: float, lag: float) -> FloatArray:
    """By (node, weight), the errors that every quake shares and that no member has."""
    kind, place = describe(nodes)
    periods = period_weights(np.where(kind == GROUP, place, 1), _GROUP_PERIODS_S)
    deep = doubt * (kind < GROUP) / (1 + (_DEEP_RAD / np.maximum(place, 1e-3)) ** 4)
    guided = (kind == GUIDED)[:, None] * (place[:, None] == np.arange(4))
    lags = (kind == NO_TIME)[:, None] * (place[:, None] == np.arange(LAG_CYCLES.size))
    return np.column_stack(
        [
            _GROUP_DOUBT * periods * (kind == GROUP)[:, None],
            *(deep, deep * (kind == S_TIME) / 3),
            _GUIDED_DOUBT * guided,
            _LAG_DOUBT * lag * lags,
        ]
    )

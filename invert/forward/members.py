"""Travel times in the members of a family of interiors, and how they change with the speeds.

The crust's thickness and the heat change the times far too much for a linear theory, so each has
a lattice of members. About each member, times are linear in a few smooth changes of vp and vs.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ...planets import Interior
from ...planets.builtin import Family
from ...planets.cache import cached_arrays
from ...planets.common import FloatArray, IntArray
from .reference import PERIODS_S, Reference, Shells, shells_base_km
from .shells import anelastic_slowing

P_TIME, S_TIME, GROUP, GUIDED, NO_TIME = range(5)
"""The kinds of node: first arrivals, a Rayleigh wave's slowness, that through the crust, and
nothing. The places of the fourth are Pg, Lg, and the direct P and S of the crust."""
CRUST_STEP = 0.14
"""Between the lattice's thicknesses, in their logarithm."""

# Thin and thick provinces reach this far beyond the range of the mean thickness.
_PROVINCES = 1 / 3, 2.5
_DEPTHS_KM = np.array([4.0, 14.0, 30.0, 55.0, 110.0, 225.0, 400.0, 600.0])
_ARCS = np.geomspace(1e-3, np.pi, 72)
# Each period stands for those within 2% of it, whose excess differs by a few parts in a thousand.
_PERIOD_STEP, _PLACES = 0.04, 1000
# Speeds vary together over about this much of ln(depth + 20 km), which is a factor of 2.5.
_CORRELATION, _SHALLOW_KM = 0.9, 20.0
# The ratio of vp to vs is known better than either, and picks tell only its broadest changes.
_SPEED_SHAPES, _RATIO_SHAPES, _RATIO_SHARE = 10, 4, 1 / 3
# The crust is another rock than the mantle, so this share of its change is its own.
_CRUST_SHARE = 0.6
_STEP = 0.01
# Each model has a value for every depth and shape, so the memory would grow with the draws.
_SPEEDS_AT_ONCE = 512


def node_of(
    kind: int | IntArray, first: int | IntArray = 0, second: int | IntArray = 0
) -> IntArray:
    """A node is one number, which stands for a kind and up to two places in its tables."""
    return np.asarray((kind * _PLACES + first) * _PLACES + second)


def group_nodes(period_s: FloatArray) -> IntArray:
    place = np.log(np.clip(period_s, *PERIODS_S[[0, -1]]) / PERIODS_S[0]) / _PERIOD_STEP
    return node_of(GROUP, 0, np.rint(place).astype(int))


def body_nodes(wave: IntArray, depth_km: FloatArray, arc_rad: FloatArray) -> IntArray:
    """`wave` is `P_TIME` or `S_TIME`. The nearest depth and arc stand for those given."""
    depth = np.searchsorted(np.sqrt(_DEPTHS_KM[1:] * _DEPTHS_KM[:-1]), depth_km)
    return node_of(wave, depth, np.searchsorted(np.sqrt(_ARCS[1:] * _ARCS[:-1]), arc_rad))


def describe(nodes: IntArray) -> tuple[IntArray, FloatArray]:
    """Each node's kind, and its period in s, its arc in radians, or else its second place."""
    kind, second = nodes // _PLACES**2, nodes % _PLACES
    period_s, arc_rad = (
        PERIODS_S[0] * np.exp(_PERIOD_STEP * second),
        _ARCS.take(second, mode="clip"),
    )
    return kind, np.select([kind == GROUP, kind < GROUP], [period_s, arc_rad], second)


class Members:
    """A family's lattice.

    Attributes
    ----------
    crust_km, heats
        Its two axes.
    interiors
        By crust, and then by heat.
    """

    def __init__(self, family: Family) -> None:
        self.family, self.base_km = family, shells_base_km(family.interior)
        self.heats, self.crust_km = np.arange(1.0 + family.thermal), np.zeros(1)
        if family.crust_km:
            low, high = np.log(np.multiply(family.crust_km, _PROVINCES))
            self.crust_km = np.exp(np.arange(low, high + CRUST_STEP, CRUST_STEP))
        self.interiors = [[family.member(h, km) for h in self.heats] for km in self.crust_km]
        # The eigenvectors of the correlation are the fewest shapes that hold most of the change.
        self._places = np.log(np.geomspace(_SHALLOW_KM, self.base_km + _SHALLOW_KM, 60))
        apart = (self._places[:, None] - self._places) / _CORRELATION
        sizes, shapes = np.linalg.eigh(np.exp(-0.5 * apart**2))
        shapes = (shapes * np.sign(shapes[0]) * np.sqrt(sizes.clip(0))).T
        self._shapes = shapes[: -_SPEED_SHAPES - 1 : -1]
        self.size = _SPEED_SHAPES + _RATIO_SHAPES + 3
        self._table = lru_cache(maxsize=None)(self._stored)

    def changes(self, depth_km: FloatArray, crust_km: float | FloatArray) -> FloatArray:
        """By (vp or vs, ..., shape): the change of a speed's logarithm, for a surface rms of 1."""
        place, crust = np.log(depth_km + _SHALLOW_KM), (depth_km < crust_km)[..., None]
        smooth = np.stack([np.interp(place, self._places, own) for own in self._shapes], axis=-1)
        parts = _CRUST_SHARE * crust, smooth * np.sqrt(1 - _CRUST_SHARE**2 * crust)
        speed = np.concatenate(parts, axis=-1) / (1 + depth_km[..., None] / self.family.halving_km)
        ratio = _RATIO_SHARE * speed[..., : _RATIO_SHAPES + 1]
        cover = self.family.cover * (1 - depth_km / np.maximum(crust_km, 1e-9)).clip(0) ** 2
        speed = np.concatenate([speed, cover[..., None]], axis=-1)
        return np.array([np.concatenate([speed, own], axis=-1) for own in (0 * ratio, ratio)])

    def speeds(
        self, crust_km: FloatArray, heat: FloatArray, weights: FloatArray, depth_km: FloatArray
    ) -> FloatArray:
        """Shaped (vp or vs, model, depth), of models with a crust, a heat and a weight for each
        shape. The nearest member of the lattice is stretched to each one's crust."""
        nearest = np.abs(self.crust_km - crust_km[:, None]).argmin(axis=1)
        found = np.empty((2, *depth_km.shape))
        block = np.arange(nearest.size) // _SPEEDS_AT_ONCE
        for index, part in np.unique([nearest, block], axis=1).T:
            own = (nearest == index) & (block == part)
            moho_km, hot, at_km = crust_km[own, None], heat[own, None], depth_km[own]
            share = at_km / np.maximum(moho_km, 1e-9)
            share = np.minimum(share, (4 - share) / 3).clip(0)
            like_km = at_km + share * (self.crust_km[index] - moho_km)
            ends = np.log([end.at(like_km)[:2] for end in self.interiors[index]])
            change = (self.changes(at_km, moho_km) @ weights[own, :, None])[..., 0]
            found[:, own] = np.exp((1 - hot) * ends[0] + hot * ends[-1] + change)
        return found

    def against(self, reference: Reference, nodes: IntArray) -> FloatArray:
        """Shaped (crust, heat, node, 1 + `size`): each time's excess over the reference's, as a
        share of that, and how each shape changes the excess."""
        (kind, place), first = describe(nodes), nodes // _PLACES % _PLACES
        found = np.zeros((self.crust_km.size, self.heats.size, nodes.size, 1 + self.size))
        if (own := kind == GROUP).any():
            at = np.interp(np.log(place[own]), np.log(PERIODS_S), np.arange(PERIODS_S.size))
            row, table = np.minimum(at.astype(int), PERIODS_S.size - 2), self._table(GROUP, 0)
            part = (at - row)[:, None]
            slowness = (1 - part) * table[:, :, row] + part * table[:, :, row + 1]
            found[:, :, own] = slowness / reference.group_slowness(place[own])[:, None]
        if (own := kind == GUIDED).any():
            wave = nodes[own] % 2
            found[:, :, own] = (
                self._table(GUIDED, 0)[:, :, wave] * reference.guided_km_s[wave, None]
            )
        for depth in np.unique(first[kind < GROUP]).tolist():
            own = (kind < GROUP) & (first == depth)
            row = kind[own] * _ARCS.size + nodes[own] % _PLACES
            usual_s = reference.shells.body_times(float(_DEPTHS_KM[depth]), _ARCS).ravel()
            found[:, :, own] = self._table(P_TIME, depth)[:, :, row] / usual_s[row, None]
        found[:, :, kind < NO_TIME, 0] -= 1
        return found

    def _stored(self, kind: int, depth: int) -> FloatArray:
        solve = {GROUP: _group, GUIDED: _guided, P_TIME: partial(_body, _DEPTHS_KM[depth])}[kind]
        key = repr(("members", kind, depth, self.family.halving_km, self.family.cover)).encode()
        key += b"".join(own.table.tobytes() for row in self.interiors for own in row)

        def table() -> dict[str, FloatArray]:
            rows = zip(self.crust_km, self.interiors, strict=True)
            return {
                "table": np.array([[self._about(o, km, solve) for o in row] for km, row in rows])
            }

        return cached_arrays(key, table)["table"]

    def _about(
        self, interior: Interior, crust_km: float, solve: Callable[[Interior, Shells], FloatArray]
    ) -> FloatArray:
        """Columns of the times, and of their derivatives."""
        shells = Shells.of(interior)
        usual, columns = solve(interior, shells), []
        for change in np.moveaxis(self.changes(shells.middle_km, crust_km), -1, 0):
            values = shells.values.copy()
            values[:2] *= np.exp(_STEP * change)
            columns.append((solve(interior, shells._replace(values=values)) - usual) / _STEP)
        return np.column_stack([usual, *columns])


members_of = lru_cache(maxsize=4)(Members)


@lru_cache(maxsize=1)
def _slowing(interior: Interior) -> FloatArray:
    return anelastic_slowing(interior, PERIODS_S)


def _group(interior: Interior, shells: Shells) -> FloatArray:
    return shells.group_slowness() * _slowing(interior)


def _body(depth_km: float, _: Interior, shells: Shells) -> FloatArray:
    return shells.body_times(depth_km, _ARCS).ravel()


def _guided(interior: Interior, shells: Shells) -> FloatArray:
    crust_km, speeds = interior.crust()
    inside = shells.middle_km < crust_km
    slowing = interior.at(shells.middle_km[inside])[:2] / shells.values[:2, inside]
    return np.average(slowing, axis=1, weights=-np.diff(shells.radius)[inside[:-1]]) / speeds

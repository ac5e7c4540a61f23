"""What one event says about travel times, with its hypocentre and its paths' errors integrated out.

`locate` draws sources under a wide doubt in the profile. About each draw the times are linear, so
the likelihood of any other profile is a Gaussian function of the times' excess at a few nodes.
Divided by the likelihood under that wide doubt, it is an importance weight. The mean of the weights
is the event's likelihood, over all its places and all readings of its picks.
docs/likelihood.md has the algebra.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...planets.common import BoolArray, FloatArray, IntArray, kernel
from ...planets.geometry import destination, distance_azimuth
from ..forward import GUIDED, NO_TIME, body_nodes, group_nodes, node_of
from ..locate import RAYLEIGH, Design, Draws, Search, ring_centre
from ..picks import GUIDED_PHASES, Pick
from .readings import LAG_CYCLES, as_named, as_picked, lags_s

# A blunder, like the origin time, may be anywhere within about this many seconds.
_FREE_S = 1e4
# A source has three coordinates, so about one patch in a hundred has this much over the usual χ².
_STRAY_MISFIT = 9.0
# A patch whose log weight is this far below the best is never drawn.
_NEGLIGIBLE = 25.0


class Quadratics(NamedTuple):
    """Each patch's log weight is `level + pull · x - x · normal · x / 2`, where x is the excess of
    the times at its `nodes`. To save memory, `normal` has only the lower triangle, row by row."""

    nodes: IntArray
    normal: FloatArray
    pull: FloatArray
    level: FloatArray
    regime: IntArray


class Patches:
    """The patches of one event.

    Attributes
    ----------
    picks
        In the order of the equations.
    """

    def __init__(
        self, search: Search, draws: Draws, regimes: int, rng: np.random.Generator
    ) -> None:
        """`draws` stand wherever the event is misleading. The first `regimes` are allowed."""
        self._search, self._draws, self.picks = search, draws, search.picks
        found = search.patches(regimes, rng)
        self.place, self._slab, self._move_km = found.place, found.slab, found.move_km
        regime, self._zero_s = np.arange(found.slab.size) % regimes, found.zero_s
        # Times that count from near the origin lose no precision.
        self._shift_s = np.median(found.late_s, axis=1)
        found = found._replace(late_s=found.late_s - self._shift_s[:, None])
        doubts = np.dstack([found.source, found.profile])
        drawn = _log_density(_eliminate(doubts, found.late_s[..., None], _covariance(found)))

        mixing, guided, odds = np.eye(len(self.picks)), np.zeros(found.late_s.shape, bool), 0.0
        if regimes > 1:
            found, guided, names = as_named(found, search.guided_km_s, rng)
            found, mixing, shapes = as_picked(found, self.picks, regime, rng)
            odds = names + shapes
        depth_km = search.depth_km(found.slab, np.zeros(found.slab.size))
        nodes, effects = _effects(found, self.picks, depth_km, guided, regime)
        effects, late_s = mixing @ effects, found.late_s
        own = _eliminate(found.source, np.dstack([effects, late_s]), _covariance(found))
        self._root, self._gain = np.linalg.cholesky(own.spread), own.gain
        row, column = np.tril_indices(nodes.shape[1])
        parts = own.normal[:, row, column], own.normal[:, :-1, -1], own.fit - drawn + odds
        self.quadratics = Quadratics._make(map(np.ascontiguousarray, (nodes, *parts, regime)))
        self._lines = late_s, np.dstack([found.source, effects]).astype(np.float32)

    def sources(
        self, patch: IntArray, excess: FloatArray, km_per_deg: float, rng: np.random.Generator
    ) -> tuple[Draws, FloatArray]:
        """A hypocentre for each of these patches, and how late each pick then is.

        `excess` is by (draw, column of `Quadratics.nodes`). The patch of a misleading event is -1.
        """
        gain, deviates = self._gain[patch], rng.standard_normal((patch.size, 4, 1))
        unknowns = (
            gain[..., -1:] - gain[..., :-1] @ excess[..., None] + self._root[patch] @ deviates
        )
        east, north, down, origin_s = unknowns[..., 0].T
        latitude, longitude = self.place[:, patch]
        step = np.hypot(east, north) * self._move_km / km_per_deg
        place = destination(latitude, longitude, step, np.degrees(np.arctan2(east, north)))
        # A patch of a ring stands for every bearing, or the few that fit would pass for places.
        if centre := ring_centre(self.picks):
            arc_deg = distance_azimuth(*centre, *place)[0]
            place = destination(*centre, arc_deg, rng.uniform(0, 360, patch.size))
        depth_km = self._search.depth_km(self._slab[patch], down)
        found = [*place, depth_km, self._zero_s + self._shift_s[patch] + origin_s]
        others = np.array(self._draws)[:, rng.integers(self._draws.depth_km.size, size=patch.size)]
        moved = self._lines[1][patch] @ np.hstack([unknowns, excess[..., None]]).astype(np.float32)
        late_s = self._lines[0][patch] - moved[..., 0]
        return Draws(*np.where(patch < 0, others, found)), late_s


class _Reduced(NamedTuple):
    """The unknowns' covariance and their gain on each column; the normal equations that are left;
    and the log-likelihood of the last column."""

    spread: FloatArray
    gain: FloatArray
    normal: FloatArray
    fit: FloatArray


def _eliminate(unknowns: FloatArray, columns: FloatArray, covariance: FloatArray) -> _Reduced:
    """The unknowns have unit priors, but for the fourth, which is the origin time."""
    size, both = unknowns.shape[2], np.dstack([unknowns, columns])
    normal = both.mT @ np.linalg.solve(covariance, both)
    normal[:, range(size), range(size)] += np.where(np.arange(size) == 3, _FREE_S**-2, 1)
    spread = np.linalg.inv(normal[:, :size, :size])
    gain = spread @ normal[:, :size, size:]
    left = normal[:, size:, size:] - normal[:, size:, :size] @ gain
    log_det = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(spread)[1]
    return _Reduced(spread, gain, left, -0.5 * (left[:, -1, -1] + log_det))


def _log_density(wide: _Reduced) -> FloatArray:
    """That with which each patch was drawn: its likelihood under the wide doubt, with a floor.

    A source is put anywhere in its cell of the grid, so a few land where they fit far too badly
    ever to be drawn. Without the floor, one of those would outweigh all other events together.
    """
    misfit = wide.normal[:, -1, -1]
    return wide.fit + 0.5 * np.maximum(misfit - np.median(misfit) - _STRAY_MISFIT, 0)


def _effects(
    found: Design, picks: Sequence[Pick], depth_km: FloatArray, guided: BoolArray, regime: IntArray
) -> tuple[IntArray, FloatArray]:
    """Each patch's nodes, and by (patch, pick, node) the seconds that a unit of excess adds."""
    kind, period_s = found.records["kind"], found.records["period_s"]
    body, phases = kind < RAYLEIGH, np.array([pick.phase for pick in picks])
    crustal = node_of(GUIDED, 0, np.isin(phases, ("S", "Lg")).astype(int))
    own = np.where(np.isin(phases, GUIDED_PHASES), crustal, group_nodes(period_s))
    # Trains of one period share a column. Each body wave has its own, whose node follows the patch.
    own, first, column = np.unique(
        np.where(body, -1 - np.arange(body.size), own), return_index=True, return_inverse=True
    )
    rays = body_nodes(kind[first] * body[first], depth_km[:, None], found.arc_rad[:, first])
    nodes = np.where(guided[:, first], crustal[first] + 2, np.where(body[first], rays, own))
    effects = found.travel_s[..., None] * (column[:, None] == np.arange(own.size))
    if (found.lag_s > 1e-6).any():
        lags = node_of(NO_TIME, 0, np.arange(LAG_CYCLES.size))
        nodes = np.hstack([nodes, np.tile(lags, (len(nodes), 1))])
        effects = np.dstack([effects, lags_s(found, regime)])
    return nodes, effects


def _covariance(found: Design) -> FloatArray:
    """Of the picks, from all the errors but those of the profile and the source."""
    same_wave, same_station = found.waves[:, :, None] == found.waves[:, None, :]
    train = np.dstack([found.train, _FREE_S * found.wrong])
    total = same_wave * (train @ train.mT) + same_station * (found.station @ found.station.mT)
    return (
        total + found.shared @ found.shared.mT + found.variance[..., None] * np.eye(len(same_wave))
    )


def packed(event: Quadratics) -> tuple[np.ndarray, ...]:
    """What `choose` takes. It reads every patch in every sweep, so the patches run along the last
    axis, in single precision."""
    row, column = np.tril_indices(event.nodes.shape[1])
    terms = event.normal * np.where(row == column, -0.5, -1)
    pull, terms = (np.ascontiguousarray(own.T, np.float32) for own in (event.pull, terms))
    return np.ascontiguousarray(event.nodes.T, np.uint32), pull, terms, event.level, event.regime


@kernel
def choose(
    event: tuple[np.ndarray, ...], excess: FloatArray, log_shares: FloatArray, uniform: FloatArray
) -> tuple[IntArray, FloatArray]:
    """For each walker: a patch drawn by its weight, or -1 if the event is misleading, and the
    event's log-likelihood. `excess` is by node, and `log_shares` by regime and then misleading."""
    nodes, pull, terms, level, regime = event
    size, count = nodes.shape
    chosen, fit = np.empty(len(excess), np.int64), np.empty(len(excess))
    log_each = np.log((log_shares.shape[1] - 1) / count)
    score, x, slope = np.empty(count), np.empty_like(pull), np.empty_like(pull[0])
    for walker in range(len(excess)):
        for k in range(count):
            score[k] = level[k] + log_shares[walker, regime[k]] + log_each
        for i in range(size):
            for k in range(count):
                x[i, k], slope[k] = excess[walker, nodes[i, k]], pull[i, k]
            for j in range(i + 1):
                term = i * (i + 1) // 2 + j
                for k in range(count):
                    slope[k] += terms[term, k] * x[j, k]
            for k in range(count):
                score[k] += slope[k] * x[i, k]
        top = max(score.max(), log_shares[walker, -1])
        misleading = total = np.exp(log_shares[walker, -1] - top)
        for k in range(count):
            score[k] = np.exp(score[k] - top) if score[k] > top - _NEGLIGIBLE else 0.0
            total += score[k]
        k, left = -1, uniform[walker] * total - misleading
        while left > 0 and k < count - 1:
            k += 1
            left -= score[k]
        chosen[walker], fit[walker] = k, top + np.log(total)
    return chosen, fit


@kernel
def accumulate(event: Quadratics, chosen: IntArray, equations: FloatArray) -> None:
    """Add each walker's patch to its normal equations, whose last column is the pull."""
    for walker, k in enumerate(chosen):
        for i in range(event.nodes.shape[1] if k >= 0 else 0):
            row = equations[walker, event.nodes[k, i]]
            row[-1] += event.pull[k, i]
            for j in range(event.nodes.shape[1]):
                high, low = max(i, j), min(i, j)
                row[event.nodes[k, j]] += event.normal[k, high * (high + 1) // 2 + low]

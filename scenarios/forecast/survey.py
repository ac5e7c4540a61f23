"""Which platforms pick each quake, on any mix of them.

The platforms are taken from the loudest down. Each one's chance depends on how loud the quake is
there, on how many have picked it so far, and on how loud it is at those still to come.
"""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from scipy.special import log_expit, log_ndtr, ndtr

from ...invert.detect import DETECT, times_trains
from ...invert.locate import LEAST_PICKS
from ...planets.common import BoolArray, FloatArray, IntArray
from ...planets.geometry import unit_vector
from ...sim.deployment import Deployment
from ...sim.randomness import Seed
from ...sim.sensors import Barometer
from ..spec import Mission
from .detectability import Hearing, Quakes
from .distant import BarometerHearing, GlowHearing, LoneHearing, SeismometerHearing, SwellHearing
from .regional import LanderHearing
from .table import Part, Table

_QUAKES_AT_ONCE = 20_000
# Beyond these logarithms of power over the noise, more makes no difference to a pick's chance.
_LOUD, _LOUD_ELSEWHERE = 14.0, 3.0
_FOLLOWERS, _NEIGHBOURS, _KNOTS = 3, 3, (0, 0.7, 1.5, 3, 7, _LOUD)
RISING = slice(1, 14)
"""The features that tell how loud a quake is. Their weights cannot be negative."""


class Hearings:
    """One for each kind of sensor that the mission has."""

    def __init__(self, mission: Mission, alone: bool = False) -> None:
        """Quakes are in order of time, unless each is `alone`.

        Then none is lost in the waves of another, and each is picked wherever that is likely.
        """
        self.mission, self.alone, self._made = mission, alone, dict[type[Hearing], Hearing]()
        sensors = {own.centre or own.name: own.sensor for own in mission.platforms}
        few = times_trains(mission.assumed, sum(issubclass(s, Barometer) for s in sensors.values()))
        self._barometer = LoneHearing if few else BarometerHearing
        swells = mission.assumed.scattering.coda_s >= DETECT.long_coda_s
        self._seismometer = SwellHearing if swells else SeismometerHearing

    def of(self, deployment: Deployment) -> Hearing:
        sensor = deployment.sensor
        kind = self._barometer if sensor.hears_air else GlowHearing
        kind = self._seismometer if sensor.seismic else kind
        kind = LanderHearing if sensor.short_period else kind
        if kind not in self._made:
            self._made[kind] = kind(self.mission, self.alone)
        return self._made[kind]

    def candidates(self, quakes: Quakes, deployments: Sequence[Deployment]) -> Quakes:
        keep = np.zeros(quakes.mw.size, bool)
        for at, deployment in product(range(0, keep.size, _QUAKES_AT_ONCE), deployments):
            rest = at + np.flatnonzero(~keep[at : at + _QUAKES_AT_ONCE])
            if rest.size:
                keep[rest] = self.of(deployment).audible(quakes.some(rest), deployment)
        return quakes.some(keep)


class Survey:
    """Some quakes at all the platforms. Arrays are by (platform, quake).

    Attributes
    ----------
    kinds
        The name of each platform's part of the table.
    order
        For each quake, the platforms from the loudest down.
    """

    def __init__(
        self, hearings: Hearings, quakes: Quakes, deployments: Sequence[Deployment]
    ) -> None:
        self._quakes, self._deployments, self._alone = quakes, deployments, hearings.alone
        self._seed = Seed(hearings.mission.scenario.seed)
        own = [hearings.of(deployment) for deployment in deployments]
        found = [one.outlook(quakes, site) for one, site in zip(own, deployments, strict=True)]
        self.kinds, self._traits = [one.name for one in own], [one.traits for one in found]
        self.recorded = np.array([one.recorded for one in found])
        self._signs = np.array([_padded(one.signs, 4).clip(max=_LOUD) for one in found])
        self._context = np.array([_padded(one.context, 6) for one in found])
        strength = np.array([one.signs[0] for one in found]) * self.recorded
        self.order = np.argsort(-strength - self.recorded, axis=0, kind="stable")
        ranked = np.minimum(np.take_along_axis(strength, self.order, 0), _LOUD_ELSEWHERE)
        self._ranked = np.pad(ranked, ((0, _FOLLOWERS), (0, 0)))
        self._sites = np.array([unit_vector(*site.position(quakes.time_s)) for site in deployments])
        spans_s = np.array([[one.masking_s * (not self._alone)] for one in own])
        self._masked = _masked(strength, quakes.time_s, spans_s)
        self._bursts = np.log([site.platform.noise.bursts_per_hour + 0.3 for site in deployments])
        # The analysis believes a faint train more readily where it expects many. Not so an onset.
        rate = hearings.mission.assumed.seismicity.rate_per_year(5.0)
        trains = np.array([not site.sensor.short_period for site in deployments])
        self._expected = trains * np.log(np.clip(rate / 1000, 0.3, 20))

    def features(self, rank: int, count: IntArray) -> FloatArray:
        """By (quake, feature), of the platform of this rank, if `count` louder ones picked it."""
        at, every = self.order[rank], np.arange(count.size)
        signs, later = self._signs[at, every], self._ranked[rank + 1 : rank + 1 + _FOLLOWERS]
        # Triggers on platforms that are close together have less time in which to fit by chance.
        other = np.where(count > 0, self.order[0], self.order[min(rank + 1, len(self.order) - 1)])
        apart = np.linalg.norm(self._sites[at, every] - self._sites[other, every], axis=1)
        apart = np.log(apart + 0.2) * np.where(count > 0, 1, np.minimum(later[0], 1))
        columns = [1, *(signs[:, 0].clip(*span) - span[0] for span in pairwise(_KNOTS))]
        columns += [*signs.T[1:], *later, *np.minimum(later[:2], 1.2)]
        columns += [*self._context[at, every].T, count > 1, count > 2, apart]
        columns += [np.minimum(rank - count, 1), np.minimum(rank - count, 3)]
        columns += [self._masked[at, every], self._bursts[at], self._expected[at]]
        # A far quake may show only one wave, and then it takes four platforms to make an event.
        columns += [self._context[at, every, 1] * np.minimum(later[2], 1)]
        return np.column_stack(np.broadcast_arrays(*columns)).astype(float)

    def traits(self, picked: BoolArray) -> list[FloatArray]:
        """Each platform's, and then how many `picked` the quake. In company, less is believed."""
        company = 1.5 * np.log2(picked.sum(axis=0).clip(1, LEAST_PICKS))
        return [np.column_stack([own, company]) for own in self._traits]

    def draw(self, table: Table) -> IntArray:
        """The row of the table's examples that each platform's picks follow, or -1 for none.

        The draws are keyed by platform and quake, so that designs share them.
        """
        keys, parts = 1e3 * self._quakes.time_s, [table.parts[kind] for kind in self.kinds]
        whether, which = (
            np.array([site.seed.child(name).normal_for(keys) for site in self._deployments])
            for name in ("picked", "example")
        )
        whether *= not self._alone
        weights, every = np.array([part.weights for part in parts]), np.arange(keys.size)
        rows = np.full(self.order.shape, -1)
        for rank, at in enumerate(self.order[: self.recorded.sum(axis=0).max()]):
            count = (rows >= 0).sum(axis=0)
            odds = np.vecdot(self.features(rank, count), weights[at, np.minimum(count, 1)])
            picked = self.recorded[at, every] & (log_ndtr(whether[at, every]) < log_expit(odds))
            rows[at, every] += picked
        common = self._seed.child("example").normal_for(keys)
        together = np.array([[part.together] for part in parts])
        uniform = ndtr(np.sqrt(together) * common + np.sqrt(1 - together) * which)
        traits = self.traits(rows >= 0)

        def choose(wanted: BoolArray, least_waves: int) -> None:
            for at in np.flatnonzero(wanted.any(axis=1)).tolist():
                own = wanted[at]
                rows[at, own] = parts[at].like(traits[at][own], uniform[at, own], least_waves)

        choose(rows >= 0, 1)
        choose(self._too_bare(rows, parts), 2)
        return rows

    def _too_bare(self, rows: IntArray, parts: Sequence[Part]) -> BoolArray:
        """Marks the loudest picker of each quake that a few landers would pick with one onset each.

        The analysis hardly ever makes an event of so little, so one that it found had a second.
        """
        picked, onsets = rows >= 0, np.isin(self.kinds, [LanderHearing.name])[:, None]
        lone = onsets * [part.waves[row] == 1 for row, part in zip(rows, parts, strict=True)]
        bare = (lone | ~picked).all(axis=0) & (picked.sum(axis=0) < LEAST_PICKS)
        rank = np.where(picked, np.argsort(self.order, axis=0), len(rows))
        return bare & picked & (rank == rank.min(axis=0))


def _padded(columns: Sequence[FloatArray], count: int) -> FloatArray:
    return np.pad(np.transpose(columns), ((0, 0), (0, count - len(columns))))


def _masked(strength: FloatArray, time_s: FloatArray, spans_s: FloatArray) -> FloatArray:
    """By how much a quake shortly before each one, or just after it, is louder."""
    louder = np.zeros(strength.shape)
    for step in range(1, _NEIGHBOURS + 1):
        lag_s, rise = (
            np.abs(time_s[step:] - time_s[:-step]),
            strength[:, step:] - strength[:, :-step],
        )
        louder[:, step:] = np.maximum(louder[:, step:], -rise * (lag_s < spans_s))
        louder[:, :-step] = np.maximum(louder[:, :-step], rise * (lag_s < spans_s / 4))
    return np.minimum(louder, 2)

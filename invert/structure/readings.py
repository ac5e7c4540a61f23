"""How picks depart from the waves that they are named after.

A location hardly depends on the shape of a train, or on which of two close onsets was picked. The
crust's thickness depends on little else, and each effect here makes a thin crust look thick.
"""

from collections.abc import Sequence

import numpy as np

from ...planets.common import BoolArray, FloatArray, IntArray
from ...planets.interior import GUIDED_SHARE
from ..forward import period_weights
from ..locate import RAYLEIGH, Design
from ..log_sums import log_sum
from ..picks import Pick

REGIMES = np.array(
    [(0.008, 1), (0.022, 1), (0.06, 1), (0.008, 0.1)], [("shape", float), ("scattering", float)]
)
"""The rms shares by which paths may differ in their dispersion, and a factor on how soon a train is
scattered. `locate` cannot learn these, since its wide doubt hides them. Each event has one regime
or is misleading, and the odds are sampled. An event with the largest `shape` keeps all of that
doubt as its own region's, and the others a part."""
_LEAST_SHAPE, _MOST_SHAPE = REGIMES["shape"].min(), REGIMES["shape"].max()
_SHAPE_PERIODS_S = 3.0 * 2 ** np.arange(7)
# This share of that error is each pick's own.
_OWN_SHARE = 0.3
# Beyond about this distance, a path has averaged its dispersion and its coda has built up.
_FAR_KM = 3000.0
LAG_CYCLES = np.array([70.0, 200.0, 600.0])
"""A train's lag in its coda is a sum of unknown parts, half grown after so many periods."""
# After so many periods, half of a ridge's steps from one band to the next follow a flat coda.
# Bands that are further apart than this, in the logarithm of the period, are picked separately.
_CYCLES, _NEIGHBOURS = 80.0, 0.45
# This share of all trains have no dispersion: they are a body wave, or one bright spot of a coda.
_LEVEL_SHARE = 0.25
# A P or S that was named where the wave through the crust follows by less than this share is
# nearly always that wave, which is the louder. Nearer than this they are one ray.
_CLOSE_SHARE, _CRUSTAL_CHANCE, _ONE_RAY_KM, _GUIDED_SPREAD = 0.08, 0.95, 60.0, 0.02
# The tables have the least time, which may be that of a faint wave along the top of the mantle. Out
# to this arc, P and S are late by these shares on average, and scatter by twice as much.
_LID_RAD, _LID_SHARES = 0.56, np.array([0.008, 0.016])
# A patch takes the other reading of each doubtful wave with one of these chances.
_TRIED_SHARES = np.array([0.1, 0.5, 0.9])


def as_picked(
    found: Design, picks: Sequence[Pick], regime: IntArray, rng: np.random.Generator
) -> tuple[Design, FloatArray, FloatArray]:
    """The equations with each patch's row of `REGIMES`; by (patch, pick, pick) the share that
    each takes of each other one's time; and the log of each patch's prior over its proposal.

    The lag that `locate` assumed is taken out, since `lags_s` stands for it.
    """
    records, wave = found.records, found.waves[0]
    period_s, usual_s = records["period_s"], records["usual_s"]
    train, first = np.transpose([(p.phase[0] == "R", p.phase == "R1") for p in picks])
    same = wave[:, None] == wave
    level, odds = _level_trains(found, train, rng)
    shape, scattering = REGIMES["shape"][regime], REGIMES["scattering"][regime, None]

    far = 1 / (1 + _FAR_KM / found.length_km.clip(1))
    own_shape = np.where(level, _LEAST_SHAPE, shape[:, None]) * train
    size_s = own_shape * found.travel_s * np.sqrt(1 - far)
    # The delay that was learned stays with the train as a whole.
    coda_s = shape[:, None] * found.travel_s * far * train
    delay_s = np.sqrt((found.train**2).sum(axis=2) + coda_s**2)
    shapes_s = size_s[..., None] * period_weights(period_s, _SHAPE_PERIODS_S)
    variance = records["variance"] + (_OWN_SHARE * own_shape * usual_s) ** 2

    # Each pick's step from the one before it may be lost, and the train keeps its mean time.
    linked = first & (np.diff(wave, prepend=-1) == 0)
    linked &= np.diff(np.log(period_s), prepend=0) < _NEIGHBOURS
    lost = linked / (1 + (_CYCLES * period_s / (scattering * usual_s.clip(1))) ** 2)
    unit, mean = np.eye(wave.size), same / same.sum(axis=1)
    drift = (lost[..., None] * (unit - np.eye(wave.size, k=-1))).cumsum(axis=1)
    mixing = np.where(level[..., None], mean, unit - (unit - mean) @ drift)
    # A step is kept or lost whole, so that chance scatters the times as well as flattening them.
    step_s = np.diff(found.travel_s, prepend=0) * np.sqrt(lost * (1 - lost)) * ~level
    steps_s = (unit - mean) @ np.tri(wave.size) * same * step_s[:, None]

    due_s = (mixing @ found.travel_s[..., None])[..., 0]
    changed = found._replace(
        late_s=found.late_s + found.travel_s + found.lag_s - due_s,
        train=np.dstack([delay_s, shapes_s, steps_s]),
        shared=np.dstack([found.shared, found.profile * (shape / _MOST_SHAPE)[:, None, None]]),
        variance=np.where(train, variance, found.variance),
    )
    return changed, mixing, odds


def lags_s(found: Design, regime: IntArray) -> FloatArray:
    """By (patch, pick, part), the lag of a part that grows to the whole travel time.

    A peak stays on the direct wave until that has been scattered twice, so it starts as a square.
    A ridge follows one bright spot from band to band, so all the picks of a train share one lag.
    """
    travel_s, records = (found.travel_s * (found.lag_s > 0))[..., None], found.records[:, None]
    cycles = REGIMES["scattering"][regime, None, None] * travel_s / records["period_s"]
    grown = (cycles / LAG_CYCLES) ** 2
    same = found.waves[0, :, None] == found.waves[0]
    return same / same.sum(axis=1) @ (records["shallow"] * travel_s * grown / (1 + grown))


def _level_trains(
    found: Design, train: BoolArray, rng: np.random.Generator
) -> tuple[BoolArray, FloatArray]:
    """By (patch, pick), whether its train is taken to have no dispersion. The odds follow."""
    records, wave = found.records, found.waves[0]
    weight = 1 / (records["variance"] + (_LEAST_SHAPE * records["usual_s"]) ** 2)
    mean_s = np.bincount(wave, weight * records["time_s"]) / np.bincount(wave, weight)
    misfit = np.bincount(wave, weight * (records["time_s"] - mean_s[wave]) ** 2)
    picks = np.bincount(wave, train)
    tried = (picks > 1) & (misfit < 2 * picks)
    level, odds = _some(np.tile(tried, (found.slab.size, 1)), _LEVEL_SHARE, rng)
    return level[:, wave], odds + ((picks > 1) & ~tried).sum() * np.log1p(-_LEVEL_SHARE)


def as_named(
    found: Design, guided_km_s: FloatArray, rng: np.random.Generator
) -> tuple[Design, BoolArray, FloatArray]:
    """The equations with some P and S read as crustal waves, which those are, and the log odds.

    Names were given in one profile. Under a thinner crust, the faint first wave runs further ahead.
    """
    kind = found.records["kind"]
    guided_s = GUIDED_SHARE * found.length_km / guided_km_s[np.minimum(kind, 1)]
    close = (guided_s < (1 + _CLOSE_SHARE) * found.travel_s) & (found.length_km > _ONE_RAY_KM)
    guided, odds = _some(close & (kind < RAYLEIGH), _CRUSTAL_CHANCE, rng)
    travel_s, source = np.where(guided, guided_s, found.travel_s), found.source.copy()
    source[guided, 2] = 0
    in_lid = (
        (kind < RAYLEIGH) & ~guided & (found.length_km > _ONE_RAY_KM) & (found.arc_rad < _LID_RAD)
    )
    lid_s = in_lid * _LID_SHARES[np.minimum(kind, 1)] * travel_s
    changed = found._replace(
        travel_s=travel_s,
        late_s=found.late_s + found.travel_s - travel_s - lid_s,
        variance=found.variance + (_GUIDED_SPREAD * guided * travel_s) ** 2 + (2 * lid_s) ** 2,
        source=source,
    )
    return changed, guided, odds


def _some(
    doubtful: BoolArray, share: float, rng: np.random.Generator
) -> tuple[BoolArray, FloatArray]:
    """A draw of each patch's doubtful waves, and the log of its prior over its proposal.

    Draws of nearly all or nearly none are common, since one planet tends to make them all alike.
    """
    chosen = doubtful & (rng.random(doubtful.shape) < rng.choice(_TRIED_SHARES, (len(doubtful), 1)))
    count, rest = chosen.sum(axis=1), (doubtful & ~chosen).sum(axis=1)

    def log_chance(chance: FloatArray | float) -> FloatArray:
        return count * np.log(chance) + rest * np.log1p(-chance)

    proposal = log_sum(log_chance(_TRIED_SHARES[:, None]), 0) - np.log(_TRIED_SHARES.size)
    return chosen, log_chance(share) - proposal

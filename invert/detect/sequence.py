"""Which of one station's onsets are P and S, judged by all the waves that a quake sends.

Any two onsets fit some distance. PP, SS and the fronts of the surface waves then come at set times
and move the ground in set ways, and nothing comes before P. Onsets are taken for a Poisson process
whose rate is that of the noise, plus a peak for each wave. Its likelihood is summed over distances
and origin times.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ...planets.common import FloatArray
from ..forward import PriorModels
from ..locate import normal_density
from .body_waves import Rise
from .envelopes import Packet
from .tuning import DETECT

_DISTANCES_DEG, _STEP_S = np.arange(2.0, 180, 1.5), 12.0
# One wave may rise in two bands, a few seconds apart.
_SAME_S = 12.0
# Per second: the faintest onsets of the noise, and those of other quakes.
_NOISE_RATE, _OTHERS_RATE = 1e-3, 2e-5
# Where any wave shows, P and S are missing this much less often than in a Poisson process.
_MISSING = 0.3, 0.15
# A train may be another quake's, and then it falls anywhere in about this long.
_STRAY_TRAIN, _STRAY_S = 0.1, 3000.0


class _Wave(NamedTuple):
    """At each distance: how many onsets it makes, and when. They have this `Rise.sideways`, and
    grow rare with their strength this much faster than those of P do."""

    onsets: FloatArray | float
    time_s: FloatArray
    sigma_s: FloatArray
    sideways: tuple[float, float]
    fainter: float = 0.0


def name_by_sequence(
    onsets: Sequence[Rise],
    pair: dict[str, Rise],
    models: PriorModels,
    train: Sequence[Packet] = (),
) -> dict[str, Rise]:
    """P and S of the quake that made this `pair`, or nothing if no two are probably those.

    It is for planets whose codas leave each wave its own polarization.
    """
    at_s, waves = pair["P"].time_s, _waves(models)
    reach_s = 2.5 * models.longest_lag_s
    near = _distinct([own for own in onsets if abs(own.time_s - at_s) < reach_s])
    # Origins are laid out by the time of their P, so that one grid suits all distances.
    origin_s = np.arange(at_s - reach_s, pair["S"].time_s, _STEP_S)[:, None] - waves[0].time_s
    total, p, s = _rates(near, waves, origin_s)
    log_odds = np.log(total).sum(axis=0) - sum(wave.onsets for wave in waves)
    log_odds += _train_fit(train, origin_s, models) if train else 0
    shows = np.ones(origin_s.shape)
    for share, wave, missing in zip((p, s), waves, _MISSING, strict=False):
        shows *= 1 - (1 - missing) * np.prod(1 - share, axis=0)
        log_odds -= np.log1p((missing - 1) * np.exp(-wave.onsets))
    weight, strength = softmax(log_odds), [own.strength for own in near]
    chance = np.tensordot(p * weight, s, ((1, 2), (1, 2))) / np.sum(weight * shows)
    likely = np.triu(chance, 1) >= DETECT.reading_share
    # A wave may swell in several steps, and the strongest is timed best.
    first, second = divmod(int(np.argmax(likely * np.outer(strength, strength))), len(near))
    return {"P": near[first], "S": near[second]} if likely.any() else {}


def _rates(
    onsets: Sequence[Rise], waves: Sequence[_Wave], origin_s: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """By (onset, origin, distance): the rate of onsets like it, and P's and S's shares of that."""
    columns = np.transpose([(own.time_s, own.strength, own.sideways) for own in onsets])
    time_s, strength, sideways = columns[..., None, None]
    faint, since_s = np.minimum(DETECT.rise_strength / strength, 1), time_s - origin_s

    def looks(mean: float, sigma: float) -> FloatArray:
        # A lone channel shows no polarization.
        return normal_density(sideways - mean, sigma) if sideways.any() else np.ones(sideways.shape)

    def rate(wave: _Wave) -> FloatArray:
        marks = looks(*wave.sideways) * (1 + wave.fainter) * faint**wave.fainter
        return marks * wave.onsets * normal_density(since_s - wave.time_s, wave.sigma_s)

    p, s = map(rate, waves[:2])
    total = sum(map(rate, waves[2:]), p + s)
    total += looks(0.0, 2.0) * (_NOISE_RATE * faint**3 + _OTHERS_RATE)
    return total, p / total, s / total


def _waves(models: PriorModels) -> list[_Wave]:
    """P and S come first."""
    arc_deg = _DISTANCES_DEG
    (p_s, s_s), (pp_s, ss_s) = (legs * models.body_times(arc_deg / legs)[0] for legs in (1, 2))
    lg_s = np.radians(arc_deg) * models.radius_km / models.lg_km_s
    lit = np.interp(arc_deg - models.shadow_deg, [0, 15], [1, 0])
    apart = np.interp(ss_s - s_s, [20, 80], [0, 1])

    def ray(onsets: FloatArray, time_s: FloatArray, sideways: tuple[float, float]) -> _Wave:
        return _Wave(onsets, time_s, np.hypot(10, 0.025 * (time_s - p_s)), sideways)

    return [
        ray(0.9 * lit, p_s, (-1.7, 1.2)),
        ray(0.8 * lit, s_s, (0.8, 1.6)),
        ray(0.5 * apart, pp_s, (-0.7, 1.3)),
        ray(0.4 * apart, ss_s, (0.5, 1.7)),
        # PS, which comes about two thirds of the way from PP to SS.
        ray(np.interp(arc_deg, [60, 90], [0, 0.5]), 0.35 * pp_s + 0.65 * ss_s, (0.0, 1.5)),
        # The waves through the core, whose times no model is trusted for.
        _Wave(1 - lit, 0.78 * pp_s, 0.08 * pp_s, (-2.8, 1.0)),
        _Wave(0.8 * (1 - lit), 0.72 * ss_s, 0.08 * ss_s, (1.0, 1.6)),
        # The fronts of the Love and the Rayleigh waves.
        _Wave(0.8, 0.9 * lg_s, 10 + 0.06 * lg_s, (2.8, 1.1)),
        _Wave(1.0, 1.03 * lg_s, 10 + 0.08 * lg_s, (-3.0, 1.6)),
        # Depth phases, multiples and overtones.
        _Wave(0.7, (p_s + s_s) / 2, 10 + 0.35 * (s_s - p_s), (-0.5, 1.6), 1.5),
        _Wave(2.0, (s_s + 1.15 * lg_s) / 2, 20 + 0.35 * abs(1.15 * lg_s - s_s), (0.0, 2.0), 1.0),
    ]


def _train_fit(train: Sequence[Packet], origin_s: FloatArray, models: PriorModels) -> FloatArray:
    period_s, time_s = np.median([(packet.period_s, packet.time_s) for packet in train], axis=0)
    travel_s = _DISTANCES_DEG / 360 * models.circuit_s(period_s)
    own = normal_density(time_s - origin_s - travel_s, 20 + DETECT.speed_doubt * travel_s)
    return np.log((1 - _STRAY_TRAIN) * own + _STRAY_TRAIN / _STRAY_S)


def _distinct(onsets: Sequence[Rise]) -> list[Rise]:
    kept = list[Rise]()
    for onset in sorted(onsets, key=lambda own: -own.strength):
        if all(abs(onset.time_s - own.time_s) > _SAME_S for own in kept):
            kept.append(onset)
    return sorted(kept, key=lambda own: own.time_s)

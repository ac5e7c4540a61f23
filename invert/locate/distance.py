"""Distance and origin time from one station's picks (Panning et al. 2015, equations 2 to 4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ...planets.common import FloatArray
from ..forward import ARCS_DEG, PriorModels
from ..picks import Pick
from .misnaming import Reading, late_orbit, mixed_density, reflection_doubts_s, rivals_of
from .model_error import ModelError
from .orbit_errors import shared_errors

THREE_ORBITS, TWO_ORBITS, BODY_WAVES = "R1-R2-R3", "R1-R2", "S-P"
# How far beyond its picks' periods an orbit's time may be carried, as a logarithm.
_REACH = 0.07
_BANDS_PER_OCTAVE = 3.0
_OUTLIER_SIGMAS = 3.0
_ROUGH_DEG = 0.9


class Band(NamedTuple):
    """One period's solution. Without R3, its group velocity is the planet's own."""

    station: str
    period_s: float
    r1_s: float
    r2_s: float
    r3_s: float
    group_km_s: float
    distance_deg: float
    distance_sigma_deg: float
    origin_s: float
    origin_sigma_s: float
    used: bool = True


class Solution(NamedTuple):
    method: str
    distance_deg: float
    distance_sigma_deg: float
    origin_s: float
    origin_sigma_s: float
    bands: Sequence[Band] = ()
    rivals: Sequence[Reading] = ()

    def density(self, distance_deg: FloatArray, blur_deg: FloatArray | float = 0.0) -> FloatArray:
        """Per degree, over all the readings of the picks."""
        readings = Reading(1.0, self.distance_deg, self.distance_sigma_deg), *self.rivals
        return mixed_density(readings, distance_deg, blur_deg)


def solve(picks: Sequence[Pick], models: PriorModels, error: ModelError) -> Solution | None:
    """By three orbits if that is possible, or else by two, or else by S - P."""
    return (
        by_orbits(picks, models, error, 3)
        or by_orbits(picks, models, error, 2)
        or by_body_waves(picks, models, error)
    )


def matched_orbits(picks: Sequence[Pick], orbits: Sequence[int]) -> list[tuple[Pick, FloatArray]]:
    """Each pick of the last orbit, with all these orbits' times and errors at its period."""
    found = []
    for last in sorted((p for p in picks if p.phase == f"R{orbits[-1]}"), key=lambda p: p.period_s):
        own = [pick for pick in picks if pick.station == last.station]
        earlier = [_at_period(own, f"R{orbit}", last.period_s) for orbit in orbits[:-1]]
        times = np.transpose([*earlier, (last.time_s, last.sigma_s)])
        if (np.diff(times[0]) > 0).all():
            found.append((last, times))
    return found


def _at_period(picks: Sequence[Pick], phase: str, period_s: float) -> tuple[float, float]:
    rows = sorted((np.log(p.period_s), p.time_s, p.sigma_s) for p in picks if p.phase == phase)
    known, time_s, sigma_s = np.reshape(rows, (-1, 3)).T
    at = np.log(period_s)
    inside = known.size and known[0] <= at <= known[-1]
    if np.abs(known - at).min(initial=np.inf) > (3 if inside else 1) * _REACH:
        return np.nan, np.nan
    return float(np.interp(at, known, time_s)), float(np.interp(at, known, sigma_s))


def by_orbits(
    picks: Sequence[Pick], models: PriorModels, error: ModelError, count: int
) -> Solution | None:
    """With three orbits this needs no model. With two, the prior models stand in for R3."""
    bands = [
        band
        for pick, (time_s, sigma_s) in matched_orbits(picks, range(1, count + 1))
        if (band := _band(pick, time_s, sigma_s, models))
    ]
    if not bands:
        return None
    period_s, distance, distance_sigma, origin, origin_sigma = (
        np.array([getattr(band, name) for band in bands])
        for name in ("period_s", *Band._fields[6:10])
    )
    # Over R1's own path the planet is faster or slower than over the whole circle.
    share = float(np.median(distance)) / 360
    strength, scale_km = error.values
    lengths_km = 2 * np.pi * models.radius_km * np.array([share, 1 - share])
    path = strength * np.sqrt(np.minimum(1, scale_km / (lengths_km + 1e-9)).sum())
    lateral_deg = 360 * share * (1 - share) * path
    half_s = models.circuit_s(period_s) / 2
    doubts = shared_errors(period_s, share, count, models, error)
    # Shorter waves feel the crust and the lid, which vary the most and split their paths. On
    # Earth's records a band's error falls from 2.5° below 150 s to under 1° beyond 180 s.
    rough_deg = _ROUGH_DEG * np.clip((models.radius_km / 36 / period_s) ** 6, 1, 3)
    roughs = [rough_deg, rough_deg / 180 * half_s]
    sigmas = [np.hypot(distance_sigma, 0.3 * lateral_deg), origin_sigma]
    used = np.ones(len(bands), bool)
    for values, *errors, shared in zip((distance, origin), sigmas, roughs, doubts, strict=True):
        used &= _agreeing(values, np.hypot(errors[0], 0.5 * errors[1]), shared)
    if not used.any():
        return None
    (distance_deg, sigma_deg), (origin_s, sigma_s) = (
        _centre(values[used], sigma[used], rough[used], period_s[used], shared[np.ix_(used, used)])
        for values, sigma, rough, shared in zip(
            (distance, origin), sigmas, roughs, doubts, strict=True
        )
    )
    sigma_deg = float(np.hypot(sigma_deg, lateral_deg))
    # The picker may have doubted which packets are R2 at all.
    late_s = min(pick.shared_sigma_s for pick in picks if pick.phase == "R2")
    if (doubt_deg := 90 * late_s / float(half_s[-1])) > sigma_deg:
        sigma_deg, sigma_s = doubt_deg, max(late_s / 2, sigma_s)
    found = [band._replace(used=bool(keep)) for band, keep in zip(bands, used, strict=True)]
    method = THREE_ORBITS if count == 3 else TWO_ORBITS
    rivals = late_orbit(distance_deg, sigma_deg, 2 * float(half_s.mean()), models)
    return Solution(method, distance_deg, sigma_deg, origin_s, sigma_s, found, rivals)


def _band(pick: Pick, time_s: FloatArray, sigma_s: FloatArray, models: PriorModels) -> Band | None:
    r1, r2 = time_s[:2]
    third = time_s.size == 3
    circuit_s = time_s[2] - r1 if third else float(models.circuit_s(pick.period_s))
    share = (r2 - r1) / circuit_s
    if share >= 1:
        return None
    slopes = np.array([1 - share, 1, share] if third else [1, 1]) * 180 / circuit_s
    # With U = 2π / (R3 - R1), the origin is (2 R1 + R2 - R3) / 2.
    origin_slopes = np.array([1, 0.5, 0.5] if third else [0.5, 0.5])
    numbers = (
        pick.period_s,
        r1,
        r2,
        time_s[2] if third else np.nan,
        2 * np.pi * models.radius_km / circuit_s,
        180 * (1 - share),
        np.linalg.norm(slopes * sigma_s),
        r1 - (1 - share) * circuit_s / 2,
        np.linalg.norm(origin_slopes * sigma_s),
    )
    return Band(pick.station, *map(float, numbers))  # pyright: ignore[reportArgumentType]


def _agreeing(values: FloatArray, sigma: FloatArray, shared: FloatArray) -> np.ndarray:
    """Which bands are near the weighted median, by their own error or by the others' scatter."""
    sigma = np.sqrt(sigma**2 + 0.3 * np.diag(shared))
    centre = np.quantile(values, 0.5, weights=1 / sigma, method="inverted_cdf")
    misfit = np.abs(values - centre) / sigma
    return misfit <= _OUTLIER_SIGMAS * max(1.48 * np.median(misfit), 0.7)


def _centre(
    values: FloatArray,
    sigma: FloatArray,
    rough: FloatArray,
    period_s: FloatArray,
    shared: FloatArray,
) -> tuple[float, float]:
    """A weighted median and its error.

    Bands that overlap repeat one another, and count less. So do those that are `rough`, though
    that enters the error only as far as the bands' scatter shows it.
    """
    octaves = np.abs(np.log2(period_s[:, None] / period_s))
    crowd = np.maximum(1 - _BANDS_PER_OCTAVE * octaves, 0).sum(axis=1)
    own = np.diag(sigma**2 * crowd)
    weights = 1 / (np.diag(own + shared) + rough**2 * np.maximum(1 - octaves, 0).sum(axis=1))
    weights /= weights.sum()
    order = np.argsort(values)
    centre = np.interp(0.5, np.cumsum(weights[order]) - weights[order] / 2, values[order])
    scatter = weights @ ((values - centre) ** 2 / (sigma**2 + 0.3 * np.diag(shared)))
    return float(centre), float(np.sqrt(weights @ (max(scatter, 1) * own + shared) @ weights))


def by_body_waves(picks: Sequence[Pick], models: PriorModels, error: ModelError) -> Solution | None:
    """From the first P and S, over the prior models. None if no distance fits their interval."""
    p, s = (
        min((pick for pick in picks if pick.phase == phase), key=lambda k: k.time_s, default=None)
        for phase in "PS"
    )
    if p is None or s is None or s.time_s <= p.time_s:
        return None
    lit = models.shadow_deg >= ARCS_DEG
    p_s, s_s = models.body_s[:, 0, lit], models.body_s[:, 1, lit]
    lags_s, lag_s = s_s - p_s, s.time_s - p.time_s
    if not lags_s[:, 0].min() <= lag_s <= np.median(lags_s[:, -1]):
        return None
    distance = np.array([np.interp(lag_s, row, ARCS_DEG[lit]) for row in lags_s])
    travel_s = np.array([np.interp(lag_s, *pair) for pair in zip(lags_s, p_s, strict=True)])
    path = error.values[0] * lag_s * 0.5
    mistaken_s = reflection_doubts_s(float(distance.mean()), models)
    lag_sigma_s = float(np.linalg.norm([p.sigma_s, s.sigma_s, path, *mistaken_s]))
    mean = lags_s.mean(axis=0)
    shifted = lag_s + lag_sigma_s * np.array([-1, 1])
    picked_deg, picked_s = (
        np.diff(np.interp(shifted, mean, values))[0] / 2
        for values in (ARCS_DEG[lit], p_s.mean(axis=0))
    )
    # Only a shallow quake makes a clear R1. Without one, any depth is as likely as another.
    depth_deg = depth_s = 0.0
    if not (train := any(pick.phase == "R1" for pick in picks)):
        shallow, deep = (
            np.array([np.interp(lag_s, own[1] - own[0], v) for v in (ARCS_DEG[lit], own[0])])
            for own in (models.usual_body_s[:, lit], models.deep_body_s[:, lit])
        )
        depth_deg, depth_s = (deep - shallow) / np.sqrt(3)
    return Solution(
        BODY_WAVES,
        float(distance.mean()),
        float(np.linalg.norm([distance.std(), picked_deg, depth_deg])),
        float(p.time_s - travel_s.mean()),
        float(np.linalg.norm([travel_s.std(), picked_s, p.sigma_s, depth_s])),
        rivals=rivals_of(lag_s, lag_sigma_s, train, models),
    )


def spread_deg(log_odds: FloatArray, distances_deg: FloatArray, about_deg: float) -> float:
    """A third of the reach about a distance that holds 97% of these odds."""
    reach = np.abs(distances_deg - about_deg)
    return float(np.quantile(reach, 0.97, weights=softmax(log_odds), method="inverted_cdf") / 3)

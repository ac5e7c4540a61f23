"""Naming onsets as P or S, and dropping the picks that no one source explains."""

from collections.abc import Sequence

import numpy as np

from ...planets import Planet
from ...planets.geometry import distance_azimuth
from ..epicentre import Epicentre
from ..observations import ModelError
from ..picks import Pick
from ..prior import default_prior
from ..reference import BODY_DOUBT, reference_of
from ..search import Draws, Search

_DRAWS = 40_000
_COARSE = 4e-3
_LEAST_CERTAINTY = 0.6
# Beyond this arc, core phases overtake S and the core's shadow begins.
_FARTHEST_DEG = 80.0
# Mean seconds between onsets that are neither phase: in noise, and once a quake has begun.
_QUIET_S, _BUSY_S = 2000.0, 250.0
_OUTLIER_SIGMAS = 3.5


def name_onsets(trains: Sequence[Pick], onsets: Sequence[Pick], planet: Planet) -> list[Pick]:
    """The onsets that are P or S, weighed over every source that the Rayleigh picks allow."""
    source = _search(trains, planet).draw(_DRAWS, np.random.default_rng(0), _COARSE)
    reference, depth_km = reference_of(planet.interior), float(np.quantile(source.depth_km, 0.2))
    log_weight, choices = np.zeros(_DRAWS), []
    for station in dict.fromkeys(onset.station for onset in onsets):
        own = sorted((onset for onset in onsets if onset.station == station), key=lambda p: p.time_s)
        site = own[0]
        arc_deg = distance_azimuth(*source[:2], site.latitude_deg, site.longitude_deg)[0]
        start_s = source.origin_s + planet.atmosphere.ascent_time_s(max(site.altitude_km, 0))
        time_s, sigma_s = np.transpose([(onset.time_s, onset.sigma_s) for onset in own])[..., None]
        travel_s = reference.body_times(round(depth_km), np.radians(arc_deg))
        begun = np.cumsum(time_s > start_s + 0.9 * travel_s[0], axis=0) > 1
        for phase, expected_s in zip("PS", travel_s, strict=True):
            variance = sigma_s**2 + (BODY_DOUBT * expected_s) ** 2 + 8**2
            density = np.exp(-0.5 * (time_s - start_s - expected_s) ** 2 / variance)
            odds = density / np.sqrt(2 * np.pi * variance) * np.where(begun, _BUSY_S, _QUIET_S)
            odds *= (arc_deg < _FARTHEST_DEG) * (~begun if phase == "P" else 1)
            total = 1 + odds.sum(axis=0)
            log_weight += np.log(total)
            choices += [(p._replace(phase=phase), row / total) for p, row in zip(own, odds, strict=True)]
    weight = np.exp(log_weight - log_weight.max())
    sure = [pick for pick, share in choices if np.average(share, weights=weight) >= _LEAST_CERTAINTY]
    # Close to the source, one onset can pass for both phases.
    return [p for p in sure if sum(q[:1] + q[2:4] == p[:1] + p[2:4] for q in sure) == 1]


def name_unplaced(trains: Sequence[Pick], onsets: Sequence[Pick], planet: Planet) -> list[Pick]:
    """P and S on one record, where their times and the Rayleigh train's fit a single distance."""
    reference = reference_of(planet.interior)
    arc = np.radians(np.linspace(0.5, _FARTHEST_DEG, 400))
    p_s, s_s = reference.body_times(15, arc)
    train = min(trains, key=lambda pick: pick.sigma_s)
    train_s = arc * planet.radius_km * reference.group_slowness(train.period_s)
    first, *later = sorted(onsets, key=lambda pick: pick.time_s)
    expected_s = np.interp(train.time_s - first.time_s, train_s - p_s, s_s - p_s, right=np.nan)
    fits = [p for p in later if abs(p.time_s - first.time_s - expected_s) < 0.25 * expected_s]
    if not fits:
        return []
    second = min(fits, key=lambda pick: abs(pick.time_s - first.time_s - expected_s))
    return [first._replace(phase="P"), second._replace(phase="S")]


def drop_outliers(picks: Sequence[Pick], planet: Planet) -> list[Pick]:
    """Remove, worst first, the picks that are far from what all the others predict."""
    search = _search(picks, planet)
    source: Draws = search.draw(1000, np.random.default_rng(0), _COARSE)
    residual, covariance = search.linearize(*Epicentre(*source[:2], planet.radius_km).modes[0][:2])
    kept = np.arange(residual.size)
    while kept.size > 4:
        precision = np.linalg.inv(covariance[np.ix_(kept, kept)])
        surprise = np.abs(precision @ residual[kept]) / np.sqrt(np.diag(precision))
        if surprise.max() < _OUTLIER_SIGMAS:
            break
        kept = np.delete(kept, np.argmax(surprise))
    return [search.picks[i] for i in kept]


def _search(picks: Sequence[Pick], planet: Planet) -> Search:
    return Search(picks, planet, default_prior(planet).depth_km, ModelError())

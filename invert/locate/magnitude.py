"""Moment magnitudes from the spectral amplitudes of Rayleigh trains, or else of body waves.

Neither the mechanism nor the depth is known well, so both are integrated over.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import softmax

from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray
from ...planets.geometry import distance_azimuth
from ...planets.seismicity import STRESS_DROP_MPA, corner_hz, moment_nm
from ...planets.waves import RayFan, find_modes
from ..log_sums import log_sum, log_sums, log_total
from ..picks import Pick
from .search import Draws

MAGNITUDES = np.arange(1.0, 10.0, 0.04)
_TOP_HZ = 0.5
_SOURCES = 600
# Standard errors of a log amplitude: its own, its path's, and the planet's.
_OWN, _PATH, _PLANET = 0.45, 0.3, 0.3
# Equally likely values of the error that all quakes share, in standard errors.
_LEVELS = np.array([-1.46, -0.59, 0, 0.59, 1.46])
# Of the nepers that Q takes: in a given profile, and in the best fixed member of a family.
_Q_DOUBT, _MEMBER_Q_DOUBT = 0.3, 0.1
# Body waves' errors are this many times larger, since their radiation is taken as the average.
_BODY = 2.0
_BODY_DEPTH_KM, _BODY_ARCS_DEG = 15.0, np.geomspace(0.05, 100, 40)
# Stress drops scatter by this factor, which blurs the size of quakes whose corner is in the band.
_STRESS_SCATTER = 3.0


class RayleighAmplitude:
    """The fundamental mode's vertical displacement spectrum (Dahlen and Tromp 1998, chapter 11)."""

    def __init__(self, interior: Interior) -> None:
        self._interior = interior
        self._modes = modes = find_modes(interior, "rayleigh", _TOP_HZ, count=12).fundamental()
        self._strains = lru_cache(maxsize=64)(modes.strains)
        self._omega = np.maximum.accumulate(modes.omega[:, 0])
        slope, surface = modes.omega_slope[:, 0], np.abs(modes.at_depth(0.0)[0][0, :, 0])
        self._gain = surface * np.sqrt(2 * modes.nu / np.pi) / (4 * self._omega**2 * slope)
        self._decay = self._omega * modes.loss[:, 0] / (2 * slope)

    def nepers(self, period_s: FloatArray, arc_rad: FloatArray) -> FloatArray:
        """What the wave has lost to Q."""
        return self._at(period_s, self._decay) * arc_rad

    def log_path(self, period_s: FloatArray, arc_rad: FloatArray) -> FloatArray:
        """Log of the amplitude in m s, per unit of `strains` contracted with a moment tensor."""
        sine = np.maximum(np.abs(np.sin(arc_rad)), 0.005)
        return np.log(self._at(period_s, self._gain) / np.sqrt(sine)) - self.nepers(
            period_s, arc_rad
        )

    def strains(self, period_s: FloatArray, depth_km: float) -> ComplexArray:
        """What multiplies the tensor, shaped (period, 3, 3), on axes forward, right and down."""
        table = np.zeros((period_s.size, 3, 3), complex)
        for (i, j), strain in self._strains(depth_km):
            table[:, i, j] = self._at(period_s, strain[:, 0])
        return table

    def log_moment(
        self,
        period_s: FloatArray,
        mw: FloatArray,
        stress: float = 1.0,
        depth_km: float = _BODY_DEPTH_KM,
    ) -> FloatArray:
        """Log of an ω⁻² source's spectrum, shaped (magnitude, period).

        `stress` is a factor on the usual stress drop.
        """
        moment = moment_nm(mw)[:, None]
        corner = corner_hz(moment, self._interior.at(depth_km)[1], stress * STRESS_DROP_MPA)
        return np.log(moment / (1 + (period_s * corner) ** -2))

    def _at(self, period_s: FloatArray, values: np.ndarray) -> np.ndarray:
        return np.interp(2 * np.pi / period_s, self._omega, values)


amplitudes_of = lru_cache(maxsize=16)(RayleighAmplitude)


def draw_magnitudes(
    picks: Sequence[Pick], source: Draws, interior: Interior, count: int, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """Draws of Mw under a Gutenberg-Richter prior with b = 1, and the part of their standard error
    that all quakes share. Both are NaN if no pick has an amplitude."""
    if not (picks := _sized(picks)):
        return np.full(count, np.nan), np.nan
    each = _log_likelihood(picks, source, interior, _SOURCES // 2, _Q_DOUBT, rng)
    # An error that all quakes share only changes their rate, so their rarity cannot tell its size.
    each = softmax(each - np.log(10) * MAGNITUDES, axis=1)
    jitter = (MAGNITUDES[1] - MAGNITUDES[0]) * rng.uniform(-0.5, 0.5, count)
    shared = float(np.std(each @ MAGNITUDES))
    return rng.choice(MAGNITUDES, count, p=each.mean(axis=0)) + jitter, shared


def log_amplitude_evidence(picks: Sequence[Pick], source: Draws, interior: Interior) -> float:
    """How well this interior explains the way that trains fade with distance and with frequency.

    Every magnitude counts alike, since the rate of quakes is no better known than Q.
    """
    if not (trains := [pick for pick in _sized(picks) if pick.phase == "R1"]):
        return 0.0
    each = _log_likelihood(
        trains, source, interior, _SOURCES // 3, _MEMBER_Q_DOUBT, np.random.default_rng(0)
    )
    return log_total(each)


def _sized(picks: Sequence[Pick]) -> list[Pick]:
    """The trains' picks that have amplitudes, or else the body waves'."""
    sized = [pick for pick in picks if pick.amplitude_m_s > 0 and pick.period_s > 0]
    trains = [pick for pick in sized if pick.phase == "R1" and pick.period_s * _TOP_HZ > 1]
    return trains or [pick for pick in sized if pick.phase[0] in "PSL"]


def _log_likelihood(
    picks: Sequence[Pick],
    source: Draws,
    interior: Interior,
    count: int,
    q_doubt: float,
    rng: np.random.Generator,
) -> FloatArray:
    """By (`_LEVELS`, `MAGNITUDES`), but for a constant, summed over `count` random sources."""
    model = amplitudes_of(interior)
    period_s, amplitude, latitude, longitude = np.transpose(
        [(p.period_s, p.amplitude_m_s, p.latitude_deg, p.longitude_deg) for p in picks]
    )
    chosen = rng.integers(source.depth_km.size, size=(count, 1))
    arc, azimuth = np.radians(
        distance_azimuth(
            source.latitude_deg[chosen], source.longitude_deg[chosen], latitude, longitude
        )
    )
    if picks[0].phase == "R1":
        depths_km = np.quantile(source.depth_km, (np.arange(20) + 0.5) / 20)
        strains = np.array([model.strains(period_s, depth_km) for depth_km in depths_km.tolist()])
        radiation = _radiation(strains[np.arange(count) % depths_km.size], azimuth, rng)
        residual = np.log(amplitude / radiation) - model.log_path(period_s, arc)
        nepers, own = model.nepers(period_s, np.median(arc, axis=0)), 1
    else:
        paths = [_body_path(interior, p, arcs) for p, arcs in zip(picks, arc.T, strict=True)]
        gain, losses = np.transpose(paths, (1, 2, 0))
        residual, nepers, own = np.log(amplitude) - gain + losses, np.median(losses, axis=0), _BODY
    stations, loss = np.array([pick.station for pick in picks]), q_doubt * nepers
    covariance = _OWN**2 * np.eye(len(picks)) + _PATH**2 * (stations[:, None] == stations)
    shared, loss = np.hypot(own * _PLANET, loss.mean()), loss - loss.mean()
    whiten = np.linalg.cholesky(np.linalg.inv(own**2 * covariance + np.outer(loss, loss)))
    seen, terms = (residual + shared * _LEVELS[:, None, None]) @ whiten, []
    for z in range(-2, 3):
        stress, depth_km = _STRESS_SCATTER**z, float(np.median(source.depth_km))
        expected = model.log_moment(period_s, MAGNITUDES, stress, depth_km) @ whiten
        fit = seen @ expected.T - 0.5 * (seen**2).sum(axis=2)[..., None]
        terms.append(log_sums(fit) - 0.5 * ((expected**2).sum(axis=1) + z**2))
    return log_sum(terms, 0) + np.log(np.diag(whiten)).sum()


def _radiation(strains: ComplexArray, azimuth: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Excitation by a random double couple for each source, shaped (source, pick)."""
    axes = np.linalg.qr(rng.standard_normal((len(azimuth), 3, 2)))[0]
    cos, sin = np.cos(azimuth)[..., None], np.sin(azimuth)[..., None]
    north, east, down = (axes[:, None, k] for k in range(3))
    turned = np.stack([cos * north + sin * east, cos * east - sin * north, down + 0 * cos], axis=2)
    tensor = turned[..., :, None, 0] * turned[..., None, :, 1]
    size = np.abs(((tensor + tensor.swapaxes(-1, -2)) * strains).sum(axis=(-1, -2)))
    # Scattering and refraction fill the nodes of a real radiation pattern.
    # Far below a short wave's reach, the modes hold no motion at all.
    return np.hypot(size, 0.1 * np.abs(strains).max(axis=(-1, -2))) + 1e-100


def _body_path(interior: Interior, pick: Pick, arc_rad: FloatArray) -> FloatArray:
    """Log of the vertical amplitude in m s per N m without Q, and the nepers that Q takes."""
    log_gain, t_star_s = _body_table(interior, pick.phase)
    place = np.log(np.degrees(arc_rad) + 1e-6), np.log(_BODY_ARCS_DEG)
    return np.array(
        [np.interp(*place, log_gain), np.pi * np.interp(*place, t_star_s) / pick.period_s]
    )


@lru_cache(maxsize=16)
def _body_table(interior: Interior, phase: str) -> tuple[FloatArray, FloatArray]:
    """Along `_BODY_ARCS_DEG` (Aki and Richards 2002, equation 4.97).

    Where no ray arrives, the wave spreads as a sphere. One that the crust guides spreads as a
    cylinder beyond 100 km.
    """
    wave, fan, rows = "P" if phase[0] == "P" else "S", RayFan(interior, _BODY_DEPTH_KM), []
    *speeds, density = interior.at(_BODY_DEPTH_KM)[:3]
    speed, q = speeds[wave == "S"], interior.at(_BODY_DEPTH_KM)[3] * (2.25 if wave == "P" else 1)
    for arc_deg in _BODY_ARCS_DEG:
        range_km = np.hypot(np.radians(arc_deg) * interior.radius_km, _BODY_DEPTH_KM)
        spread_km = range_km if phase == wave else np.sqrt(range_km * min(range_km, 100))
        rays = [ray for ray in fan.rays(arc_deg) if ray.phase.name.upper() == phase]
        if focusing := sum(ray.focusing for ray in rays):
            spread_km = interior.radius_km / np.sqrt(focusing)
        rows.append((spread_km, rays[0].t_star_s if rays else range_km / (speed * q)))
    spread_km, t_star_s = np.transpose(rows)
    # The rms radiation, times the free surface's doubling, times the vertical's share.
    size = (0.52 * 2 * 0.8) if wave == "P" else (0.63 * 2 * 0.4)
    return np.log(size / (4e15 * np.pi * density * speed**3 * spread_km)), t_star_s

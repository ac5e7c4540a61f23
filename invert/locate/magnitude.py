"""Moment magnitudes from the spectral amplitudes of Rayleigh trains.

Neither the mechanism nor the depth is known well, so both are integrated over.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp, softmax

from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray
from ...planets.geometry import distance_azimuth
from ...planets.seismicity import STRESS_DROP_MPA, corner_hz, moment_nm
from ...planets.waves.modes import find_modes
from ..picks import Pick
from .search import Draws

MAGNITUDES = np.arange(1.0, 10.0, 0.04)
_TOP_HZ = 0.5
_SOURCES = 600
# Standard errors of a log amplitude: its own, its path's, and the planet's.
_OWN, _PATH, _PLANET = 0.45, 0.3, 0.3
_Q_DOUBT = 0.3
# Stress drops scatter by this factor, which blurs the size of quakes whose corner is in the band.
_STRESS_SCATTER = 3.0


class RayleighAmplitude:
    """The fundamental mode's vertical displacement spectrum (Dahlen and Tromp 1998, chapter 11)."""

    def __init__(self, interior: Interior) -> None:
        self._interior = interior
        self._modes = modes = find_modes(interior, "rayleigh", _TOP_HZ, count=12).fundamental()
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
        for (i, j), strain in self._modes.strains(depth_km):
            table[:, i, j] = self._at(period_s, strain[:, 0])
        return table

    def log_moment(self, period_s: FloatArray, mw: FloatArray, stress: float = 1.0) -> FloatArray:
        """Log of an ω⁻² source's spectrum, shaped (magnitude, period).

        `stress` is a factor on the usual stress drop.
        """
        moment = moment_nm(mw)[:, None]
        corner = corner_hz(moment, self._interior.at(15.0)[1], stress * STRESS_DROP_MPA)
        return np.log(moment / (1 + (period_s * corner) ** -2))

    def _at(self, period_s: FloatArray, values: np.ndarray) -> np.ndarray:
        return np.interp(2 * np.pi / period_s, self._omega, values)


amplitudes_of = lru_cache(maxsize=4)(RayleighAmplitude)


def draw_magnitudes(
    picks: Sequence[Pick], source: Draws, interior: Interior, count: int, rng: np.random.Generator
) -> FloatArray:
    """Draws of Mw under a Gutenberg-Richter prior with b = 1. NaN if no pick has an amplitude."""
    picks = [
        p for p in picks if p.phase == "R1" and p.amplitude_m_s > 0 and p.period_s * _TOP_HZ > 1
    ]
    if not picks:
        return np.full(count, np.nan)
    model = amplitudes_of(interior)
    period_s, amplitude, latitude, longitude = np.transpose(
        [(p.period_s, p.amplitude_m_s, p.latitude_deg, p.longitude_deg) for p in picks]
    )
    chosen = rng.integers(source.depth_km.size, size=(_SOURCES, 1))
    arc, azimuth = np.radians(
        distance_azimuth(
            source.latitude_deg[chosen], source.longitude_deg[chosen], latitude, longitude
        )
    )
    depths_km = np.quantile(source.depth_km, (np.arange(20) + 0.5) / 20)
    strains = np.array([model.strains(period_s, depth_km) for depth_km in depths_km])
    radiation = _radiation(strains[np.arange(_SOURCES) % depths_km.size], azimuth, rng)
    residual = np.log(amplitude / radiation) - model.log_path(period_s, arc)

    stations = np.array([pick.station for pick in picks])
    loss = _Q_DOUBT * model.nepers(period_s, np.median(arc, axis=0))
    covariance = _OWN**2 * np.eye(len(picks)) + _PATH**2 * (stations[:, None] == stations)
    whiten = np.linalg.cholesky(np.linalg.inv(covariance + _PLANET**2 + np.outer(loss, loss)))
    seen, terms = residual @ whiten, []
    for z in range(-2, 3):
        expected = model.log_moment(period_s, MAGNITUDES, _STRESS_SCATTER**z) @ whiten
        squares = (seen**2).sum(axis=1)[:, None] - 2 * seen @ expected.T + (expected**2).sum(axis=1)
        terms.append(logsumexp(-0.5 * (squares + z**2), axis=0))
    probability = softmax(np.asarray(logsumexp(terms, axis=0)) - np.log(10) * MAGNITUDES)
    jitter = (MAGNITUDES[1] - MAGNITUDES[0]) * rng.uniform(-0.5, 0.5, count)
    return rng.choice(MAGNITUDES, count, p=probability) + jitter


def _radiation(strains: ComplexArray, azimuth: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Excitation by a random double couple for each source, shaped (source, pick)."""
    axes = np.linalg.qr(rng.standard_normal((len(azimuth), 3, 2)))[0]
    cos, sin = np.cos(azimuth)[..., None], np.sin(azimuth)[..., None]
    north, east, down = (axes[:, None, k] for k in range(3))
    turned = np.stack([cos * north + sin * east, cos * east - sin * north, down + 0 * cos], axis=2)
    tensor = turned[..., :, None, 0] * turned[..., None, :, 1]
    size = np.abs(((tensor + tensor.swapaxes(-1, -2)) * strains).sum(axis=(-1, -2)))
    # Scattering and refraction fill the nodes of a real radiation pattern.
    return np.hypot(size, 0.1 * np.abs(strains).max(axis=(-1, -2)))

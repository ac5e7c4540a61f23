"""How loud a distant quake's waves are, from their spectra and with no waveform."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...invert.forward import rayleigh_loss, reference_of
from ...invert.locate import amplitudes_of
from ...invert.pick import ALPHA
from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray, ordered_kernel
from ...planets.geometry import distance_azimuth
from ...planets.seismicity import corner_hz, moment_nm
from ...sim.deployment import Deployment
from ...sim.ground import RegionalWaves, RoughPlanet, Waves
from ..spec import Mission
from .detectability import Quakes

_DEPTH_NODES_KM = 700 * np.linspace(0, 1, 60) ** 2.5
_RAYLEIGH_KM_S = 3.4
# The vertical's share of the energy of P and of S, and the length of their direct pulses.
_UPRIGHT, _PULSE_S = np.array([0.64, 0.16]), 20.0
# The first P and S meet the Q that a train of this period does.
_LIKE_PERIOD_S = 40.0

_regional_of = lru_cache(maxsize=8)(RegionalWaves)
_with_crust = lru_cache(maxsize=2)(RegionalWaves.with_crust)


class Train(NamedTuple):
    """Shaped (quake, frequency): energy per Hz in the sensor's unit, and when it arrives."""

    frequency_hz: FloatArray
    energy: FloatArray
    direct: FloatArray
    time_s: FloatArray
    spread_s: FloatArray
    """The change of the group time over one unit of log frequency."""
    coda_s: FloatArray
    """How long the energy that is not `direct` lags, as a decay time."""


class Path:
    """From each quake to where the platform is when the Rayleigh wave passes it."""

    def __init__(self, quakes: Quakes, deployment: Deployment, mission: Mission) -> None:
        planet, lateral = mission.planet, mission.truth.lateral(exact=False)
        self._mission = mission
        self._quakes, self._deployment, self._planet = quakes, deployment, planet
        self._rough = lateral if isinstance(lateral, RoughPlanet) else None
        arc_deg, azimuth_deg = np.zeros(quakes.mw.size), np.zeros(0)
        for _ in range(2):
            site = deployment.position(quakes.time_s + arc_deg * planet.km_per_deg / _RAYLEIGH_KM_S)
            arc_deg, azimuth_deg = distance_azimuth(
                quakes.latitude_deg, quakes.longitude_deg, *site
            )
        self.arc_rad, self._azimuth = np.radians(arc_deg), np.radians(azimuth_deg)
        vs = planet.interior.at(quakes.depth_km)[1]
        self._corner_hz = corner_hz(moment_nm(quakes.mw), vs, quakes.stress_drop_mpa)[:, None]
        passing_s = quakes.time_s + arc_deg * planet.km_per_deg / _RAYLEIGH_KM_S
        self._start_s = (quakes.time_s + deployment.delay_s(passing_s))[:, None]
        self._thinning = deployment.gain(passing_s)[:, None]

    def rayleigh(self, frequency_hz: FloatArray, orbit: int = 1) -> Train:
        interior, period_s = self._planet.interior, 1 / frequency_hz
        arc = (np.pi * (orbit - 1) + (self.arc_rad if orbit % 2 else np.pi - self.arc_rad))[:, None]
        azimuth = self._azimuth + np.pi * (orbit - 1)
        cos, sin, zero = np.cos(azimuth), np.sin(azimuth), 0 * azimuth
        axes = np.stack([zero, -cos, sin, zero, sin, cos, zero - 1, zero, zero], 1).reshape(
            -1, 3, 3
        )
        tensor = self._quakes.tensor_nm[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
        node = np.rint(np.interp(self._quakes.depth_km, _DEPTH_NODES_KM, np.arange(60))).astype(int)
        strains = _strains(interior, tuple(period_s))[node]
        turned = (axes @ tensor @ axes.mT).reshape(-1, 9, 1)
        size = np.abs(strains @ turned)[..., 0] * self._gain(frequency_hz)
        model, loss = amplitudes_of(interior), _loss_ratio(self._mission, tuple(period_s))
        size *= np.exp(model.log_path(period_s, arc) - (loss - 1) * model.nepers(period_s, arc))
        slowness = reference_of(interior).group_slowness
        travel_s = arc * interior.radius_km * slowness(period_s)
        slope = np.abs(np.log(slowness(1.1 * period_s) / slowness(period_s / 1.1))) / np.log(1.21)
        direct, coda_s = self._scattered(frequency_hz, travel_s)
        times_s = self._start_s + travel_s, travel_s * slope, coda_s
        return Train(frequency_hz, 2 * size**2, direct, *times_s)

    def _scattered(
        self, frequency_hz: FloatArray, travel_s: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The direct wave's share of the energy, and the mean decay time of the rest."""
        scattering = self._planet.scattering
        direct = scattering.direct_energy(frequency_hz, travel_s)
        if not self._rough:
            return direct, np.full(direct.shape, scattering.coda_s)
        blur = self._rough.blur(1 / frequency_hz, travel_s)
        kept = direct * np.exp(-blur.scatterings)
        lag_s = (1 - direct) * scattering.coda_s + blur.lag_s / 2
        return kept, lag_s / np.maximum(1 - kept, 1e-12)

    def body(self, band_hz: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
        """The times of P and S, and the log-likelihood ratios of their onsets."""
        time_s, direct, scattered = self._body_energy(np.linspace(*band_hz, 17)[1::2])
        odds = np.zeros(time_s.shape)
        for clear, lasting_s in (
            (direct, _PULSE_S),
            (scattered, 3 * self._planet.scattering.coda_s),
        ):
            ratio = clear / lasting_s
            odds += np.ptp(band_hz) * lasting_s * (ratio - np.log1p(ratio)).mean(axis=2)
        return time_s, odds

    def rises(self, frequency_hz: FloatArray) -> FloatArray:
        """The log of the step in power at P, and at S over P's coda, along a further axis."""
        time_s, direct, scattered = self._body_energy(frequency_hz)
        coda_s, before = self._planet.scattering.coda_s, np.ones(direct.shape)
        before[:, 1] += scattered[:, 0] / coda_s * np.exp(-np.diff(time_s) / coda_s)
        return np.log1p((direct / _PULSE_S + scattered * _PULSE_S / coda_s**2) / before)

    def _body_energy(self, frequency_hz: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The times of P and S, and their direct and scattered energy over the noise's power."""
        planet = self._planet
        waves = body_waves(self._mission, self._quakes, self.arc_rad * planet.radius_km)
        travel_s, t_star_s, size = (values[:, ::2, None] for values in waves[:3])
        time_s = self._start_s + travel_s[..., 0]
        size = size * np.exp(-np.pi * frequency_hz * t_star_s) * self._gain(frequency_hz)[:, None]
        clear = 2 * _UPRIGHT[:, None] * size**2 / self._deployment.noise_power(frequency_hz, time_s)
        direct = planet.scattering.direct_energy(frequency_hz, travel_s)
        return time_s, direct * clear, (1 - direct) * clear

    def peak_power(self, train: Train, weight: FloatArray, window_s: float) -> FloatArray:
        """The greatest mean of the power over a window. `weight` is a gain times a bandwidth."""
        energy = train.energy * weight
        step_s = train.spread_s * np.gradient(np.log(train.frequency_hz))
        width_s = np.sqrt(window_s**2 + 2 * np.pi * step_s**2)
        passing = _loudest_overlap(train.time_s, width_s, energy * train.direct / width_s)
        coda_s = np.hypot(np.e * train.coda_s, train.spread_s)
        return passing + (energy * (1 - train.direct) / coda_s).sum(axis=1)

    def envelope(self, train: Train, alpha: FloatArray | float = ALPHA) -> FloatArray:
        """In each Gaussian band, the peak over the noise's median."""
        own_s = np.sqrt(2 * alpha) / (2 * np.pi * train.frequency_hz)
        width_s = np.hypot(own_s, train.spread_s / np.sqrt(2 * alpha))
        clear = train.energy / self._deployment.noise_power(train.frequency_hz, train.time_s[:, 0])
        coda_s = train.coda_s
        power = clear * train.direct / (np.sqrt(np.pi) * width_s)
        scattered = clear * (1 - train.direct) / np.hypot(np.e * coda_s, width_s)
        return np.sqrt((power + scattered) / np.log(2) + 1e-12)

    def _gain(self, frequency_hz: FloatArray) -> FloatArray:
        """The sensor's response times the source's spectrum."""
        recorded = frequency_hz < 0.42 * self._deployment.rate_hz
        response = np.abs(self._deployment.sensor.response(frequency_hz)) * recorded
        return self._thinning * response / (1 + (frequency_hz / self._corner_hz) ** 2)


@ordered_kernel
def _loudest_overlap(time_s: FloatArray, width_s: FloatArray, power: FloatArray) -> FloatArray:
    """For each row of Gaussian pulses, their greatest sum at the time of any one."""
    loudest = np.zeros(len(time_s))
    for n in range(len(time_s)):
        faint = 1e-4 * power[n].max()
        for i in range(time_s.shape[1]):
            total = 0.0
            for j in range(time_s.shape[1] * (power[n, i] > faint)):
                lag = (time_s[n, i] - time_s[n, j]) / width_s[n, j]
                if abs(lag) < 1.8 and power[n, j] > faint:
                    total += power[n, j] * np.exp(-np.pi * lag * lag)
            loudest[n] = max(loudest[n], total)
    return loudest


def regional_waves(mission: Mission) -> RegionalWaves:
    planet = mission.planet
    deepest_km = max(region.max_depth_km for region in planet.seismicity.regions)
    typical = _regional_of(planet.interior, planet.scattering, deepest_km)
    return _with_crust(typical, mission.truth.planet.interior)


def body_waves(mission: Mission, quakes: Quakes, distance_km: FloatArray) -> Waves:
    given = moment_nm(quakes.mw), quakes.depth_km, distance_km, quakes.stress_drop_mpa
    waves = regional_waves(mission).waves(*given)
    waves.t_star_s[:, ::2] *= _loss_ratio(mission, (_LIKE_PERIOD_S,))
    return waves


def _loss_ratio(mission: Mission, periods_s: tuple[float, ...]) -> FloatArray:
    """The tables are the typical interior's, but the true one's Q decides a wave's reach."""
    true, typical = mission.truth.planet.interior, mission.planet.interior
    return _loss(true, periods_s) / _loss(typical, periods_s)


@lru_cache(maxsize=64)
def _loss(interior: Interior, periods_s: tuple[float, ...]) -> FloatArray:
    return rayleigh_loss(interior, np.array(periods_s))


@lru_cache(maxsize=32)
def _strains(interior: Interior, periods_s: tuple[float, ...]) -> ComplexArray:
    model, period_s = amplitudes_of(interior), np.array(periods_s)
    return np.array([model.strains(period_s, z).reshape(-1, 9) for z in _DEPTH_NODES_KM])

"""The rules of the landers' chain."""

import numpy as np

from ...invert.local.regional import APART_S, WAVES
from ...invert.local.triggers import TriggerSettings
from ...invert.location import LEAST_PICKS, LEAST_STATIONS
from ...planets.common import BoolArray, FloatArray
from ...planets.geometry import distance_azimuth
from ...planets.seismicity import moment_nm
from ...sim.ground.regional import Waves
from ...sim.listener import Listener
from ..equipment import power_gain
from .hearing import Heard, Hearing, Quakes, noise_power
from .spectra import regional_waves

# The rise in power that the picker takes for an onset, and a wave's share that outlasts its pulse.
_STEP, _CODA = 3.0, 0.3
# The picker has all three channels, and S is loudest on the horizontals.
_LOUDEST = np.array([1, 1, 2.6, 2.6])


class LanderHearing(Hearing):
    phases, periods_s, margins_s = np.array(WAVES), np.full(len(WAVES), np.nan), (3.0, 2.0)

    def waves(self, quakes: Quakes, listener: Listener) -> Waves:
        planet, site = self.mission.planet, listener.platform
        field = regional_waves(planet, self.mission.scenario.truth.stress_drop_mpa)
        arc_deg = distance_azimuth(
            quakes.latitude_deg, quakes.longitude_deg, site.latitude_deg, site.longitude_deg
        )[0]
        return field.waves(moment_nm(quakes.mw), quakes.depth_km, arc_deg * planet.km_per_deg)

    def audible(self, quakes: Quakes, listener: Listener) -> BoolArray:
        frequency_hz = np.array([1.0, 3.0])
        clarity = listener.sensor.clarity(frequency_hz) / (2 * np.pi * frequency_hz)
        return (self.waves(quakes, listener).peak_density(frequency_hz) * clarity).max((1, 2)) > 1

    def hear(self, quakes: Quakes, listener: Listener) -> Heard:
        waves, frequency_hz = self.waves(quakes, listener), np.array([1.1, 2.1, 4.2])
        time_s = quakes.time_s[:, None] + waves.time_s
        gain = np.abs(listener.platform.instrument.response(frequency_hz))
        power = (gain * waves.peak_density(frequency_hz)) ** 2
        power *= _LOUDEST[:, None] ** (len(listener.sensor.channels) > 1)
        lag_s = waves.time_s[:, :, None] - waves.time_s[:, None]
        decay_s = np.maximum(waves.pulse_s, self.mission.planet.scattering.coda_s)[:, None]
        ringing = (lag_s > 0) * np.exp(-np.abs(lag_s) / decay_s) * _CODA
        rise = (power / (noise_power(listener, frequency_hz, time_s) + ringing @ power)).max(axis=2)
        apart = ~((lag_s > 0) & (lag_s < APART_S) & (rise[:, None] > _STEP)).any(axis=2)
        apart[:, 1::2] &= np.diff(waves.time_s)[:, ::2] > 0
        sigma_s = np.where(
            (rise > _STEP) & apart, 0.3 + 0.05 * waves.pulse_s / np.sqrt(rise + 1e-9), np.inf
        )
        return Heard(time_s, sigma_s, rise.max(axis=1))

    def outcome(self, picked: BoolArray, ratio: FloatArray) -> tuple[BoolArray, BoolArray]:
        count, landers = picked.sum(axis=(0, 2)), picked.any(axis=2).sum(axis=0)
        # It takes three onsets to tell one wave from another.
        return count >= 3, (count >= LEAST_PICKS) & (landers >= LEAST_STATIONS)

    def shaking(
        self, quakes: Quakes, listener: Listener, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        waves = self.waves(quakes, listener)
        frequency_hz = np.geomspace(0.2, 0.45 * listener.rate_hz, 24)
        weight = power_gain(trigger, listener.rate_hz, frequency_hz) * np.gradient(frequency_hz)
        weight *= np.abs(listener.platform.instrument.response(frequency_hz)) ** 2
        return quakes.time_s[:, None] + waves.time_s, waves.peak_density(frequency_hz) ** 2 @ weight

"""How a platform senses the ground: its response, and the noise that competes with it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..planets import Planet
from ..planets.common import ComplexArray, FloatArray
from .coupling import AirColumn
from .flight import Balloon, Buoyancy
from .instrument import Instrument
from .noise import Noise


@dataclass(frozen=True, eq=False)
class Station:
    """A fixed site, with a three-component velocity sensor or a barometer."""

    name: str
    latitude_deg: float
    longitude_deg: float
    noise: Noise
    sensor: Literal["seismometer", "barometer"] = "seismometer"
    start_s: float = 0.0
    end_s: float = np.inf
    instrument: Instrument = field(default_factory=Instrument)


Platform = Balloon | Station


class Sensor:
    """A platform's spectra, in the units that it records: Pa, or m/s."""

    def __init__(self, planet: Planet, platform: Platform) -> None:
        self._platform = platform
        self.buoyancy = Buoyancy(planet, platform) if isinstance(platform, Balloon) else None
        self.altitude_km = self.buoyancy.altitude_km if self.buoyancy else 0.0
        self.seismic = isinstance(platform, Station) and platform.sensor == "seismometer"
        self._air = None if self.seismic else AirColumn(planet, self.altitude_km)
        self.delay_s = self._air.ascent_s if self._air else 0.0
        self.channels = ("HZ", "HN", "HE") if self.seismic else ("DF",)

    def response(self, frequency_hz: FloatArray) -> ComplexArray:
        """Reading per metre of ground displacement."""
        gain = self._air.pressure(frequency_hz) if self._air else 2j * np.pi * frequency_hz
        if self.buoyancy:
            gain = gain * self.buoyancy.reading(frequency_hz)
        return gain * self._platform.instrument.response(frequency_hz)

    def ambient(self, frequency_hz: FloatArray) -> FloatArray:
        """Amplitude spectrum of the surroundings' noise, at its usual night-time level."""
        level = self._platform.noise.spectrum(frequency_hz)
        if self.seismic:
            level = level / (2 * np.pi * np.maximum(frequency_hz, 1e-3))
        return level * np.abs(self._platform.instrument.response(frequency_hz))

    def clarity(self, frequency_hz: FloatArray) -> FloatArray:
        """The response divided by the amplitude spectrum of all noise in a lull."""
        lull = np.exp(-2 * self._platform.noise.gustiness) * min(self._platform.noise.day_gain, 1)
        noise = np.hypot(lull * self.ambient(frequency_hz), self._platform.instrument.self_noise)
        return np.abs(self.response(frequency_hz)) / noise

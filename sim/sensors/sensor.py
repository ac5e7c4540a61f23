"""How a platform senses the ground: its response, and the noise that competes with it."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from ...planets import Planet
from ...planets.common import ComplexArray, FloatArray
from ..air.coupling import AirColumn
from ..platforms.balloon import Balloon, Buoyancy
from .instrument import Instrument
from .noise import Noise


@dataclass(frozen=True, eq=False)
class Station:
    """A fixed site, with a three-component velocity sensor or a barometer.

    An element of an array has the latitude and longitude of its `centre`.
    """

    name: str
    latitude_deg: float
    longitude_deg: float
    noise: Noise
    sensor: Literal["seismometer", "barometer"] = "seismometer"
    start_s: float = 0.0
    end_s: float = np.inf
    instrument: Instrument = field(default_factory=Instrument)
    centre: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Lander(Station):
    """A short-period seismometer. With one component, it is the vertical."""

    components: int = 3


Platform = Balloon | Station

_air_column = lru_cache(maxsize=64)(AirColumn)


@lru_cache(maxsize=64)
def _buoyancy(planet: Planet, mass_kg: float, volume_m3: float, drag: float) -> Buoyancy:
    return Buoyancy(planet, Balloon("", mass_kg, volume_m3, drag_coefficient=drag))


class Sensor:
    """A platform's spectra, in the units that it records: Pa, or m/s."""

    def __init__(self, planet: Planet, platform: Platform) -> None:
        self._platform = platform
        self.buoyancy = None
        if isinstance(platform, Balloon):
            self.buoyancy = _buoyancy(
                planet, platform.mass_kg, platform.volume_m3, platform.drag_coefficient
            )
        self.altitude_km = self.buoyancy.altitude_km if self.buoyancy else 0.0
        self.seismic = isinstance(platform, Station) and platform.sensor == "seismometer"
        self._air = None if self.seismic else _air_column(planet, self.altitude_km)
        self.delay_s = self._air.ascent_s if self._air else 0.0
        self.channels = ("HZ", "HN", "HE") if self.seismic else ("DF",)
        if isinstance(platform, Lander):
            self.channels = self.channels[: platform.components]

    def response(self, frequency_hz: FloatArray) -> ComplexArray:
        """Reading per metre of ground displacement."""
        gain = self._air.pressure(frequency_hz) if self._air else 2j * np.pi * frequency_hz
        return gain * self.reading(frequency_hz)

    def reading(self, frequency_hz: FloatArray) -> ComplexArray:
        """Per Pa of a wave in the air, or per m/s of the ground."""
        gain = self._platform.instrument.response(frequency_hz)
        return gain * self.buoyancy.reading(frequency_hz) if self.buoyancy else gain

    def ambient(self, frequency_hz: FloatArray) -> FloatArray:
        """Amplitude spectrum of the surroundings' noise, at its usual night-time level."""
        level = self._platform.noise.spectrum(frequency_hz)
        if self.seismic:
            level = level / (2 * np.pi * np.maximum(frequency_hz, 1e-3))
        return level * np.abs(self._platform.instrument.response(frequency_hz))

    def quietest(self, frequency_hz: FloatArray) -> FloatArray:
        """The amplitude spectrum of all noise in a lull."""
        lull = np.exp(-2 * self._platform.noise.gustiness) * min(self._platform.noise.day_gain, 1)
        return np.hypot(lull * self.ambient(frequency_hz), self._platform.instrument.self_noise)

    def clarity(self, frequency_hz: FloatArray) -> FloatArray:
        return np.abs(self.response(frequency_hz)) / self.quietest(frequency_hz)

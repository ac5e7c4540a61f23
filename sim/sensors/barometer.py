"""A sensor of pressure, on the ground or under a balloon."""

from functools import lru_cache
from typing import TYPE_CHECKING

from ...planets import Planet
from ...planets.common import ComplexArray, FloatArray
from ..air import AirColumn
from .noise import PRESSURE_MODELS
from .sensor import Sensor

if TYPE_CHECKING:
    from ..platforms import Platform

_air_column = lru_cache(maxsize=64)(AirColumn)


class Barometer(Sensor):
    """It hears the sound that the ground sends straight up."""

    seismic, noise_models, channels = False, PRESSURE_MODELS, ("DF",)

    def __init__(self, planet: Planet, platform: "Platform") -> None:
        super().__init__(planet, platform)
        self._buoyancy = platform.buoyancy(planet)
        self._air = _air_column(planet, platform.altitude_km(planet))
        self.delay_s = self._air.ascent_s

    @classmethod
    def usual_noise(cls, planet: Planet) -> str:
        return "ground-pressure"

    def response(self, frequency_hz: FloatArray) -> ComplexArray:
        return self._air.pressure(frequency_hz) * self.reading(frequency_hz)

    def reading(self, frequency_hz: FloatArray) -> ComplexArray:
        gain = super().reading(frequency_hz)
        return gain * self._buoyancy.reading(frequency_hz) if self._buoyancy else gain

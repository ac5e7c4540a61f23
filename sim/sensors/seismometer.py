"""Sensors of the ground's velocity."""

import numpy as np

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import ComplexArray, FloatArray
from .noise import SEISMIC_MODELS
from .sensor import Sensor


class Seismometer(Sensor):
    """Three components, for long periods. Its noise models are of acceleration."""

    seismic, noise_models, channels = True, SEISMIC_MODELS, ("HZ", "HN", "HE")

    @classmethod
    def usual_noise(cls, planet: Planet) -> str:
        return defaults_of(planet).ground_noise

    def response(self, frequency_hz: FloatArray) -> ComplexArray:
        return 2j * np.pi * frequency_hz * self.reading(frequency_hz)

    def ambient(self, frequency_hz: FloatArray) -> FloatArray:
        return super().ambient(frequency_hz) / (2 * np.pi * np.maximum(frequency_hz, 1e-3))


class Geophone(Seismometer):
    """A lander's three components, for periods under a second or so."""

    short_period = True

    @classmethod
    def usual_noise(cls, planet: Planet) -> str:
        return "lander"


class VerticalGeophone(Geophone):
    channels = ("HZ",)

"""What the simulation asks of anything that carries a sensor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ...planets import Planet
from ...planets.common import FloatArray
from ..randomness import Seed
from ..sensors import Instrument, Noise, Sensor

if TYPE_CHECKING:
    from .balloon import Buoyancy


@dataclass(frozen=True, eq=False, kw_only=True)
class Platform(ABC):
    """A new kind subclasses this, and says where it is.

    Attributes
    ----------
    latitude_deg, longitude_deg
        Where it starts.
    navigation_km, altitude_error_m
        Standard errors of each horizontal coordinate, and of each altitude fix.
    centre
        The latitude and longitude of the array that it is an element of.
    """

    name: str
    noise: Noise
    sensor: type[Sensor]
    latitude_deg: float = 0.0
    longitude_deg: float = 0.0
    start_s: float = 0.0
    end_s: float = np.inf
    instrument: Instrument = field(default_factory=Instrument)
    navigation_km: float = 0.0
    altitude_error_m: float = 0.0
    centre: tuple[float, float] | None = None

    @abstractmethod
    def track(self, planet: Planet, end_s: float, seed: Seed) -> xr.Dataset:
        """The true `latitude_deg`, `longitude_deg` and `altitude_km` along `time_s`."""

    @abstractmethod
    def describe(self, planet: Planet) -> str:
        """A sentence for the report."""

    def known_track(self, planet: Planet, track: xr.Dataset, seed: Seed) -> xr.Dataset:
        """The track as the mission knows it."""
        return track

    def altitude_km(self, planet: Planet) -> float:
        return 0.0

    def buoyancy(self, planet: Planet) -> "Buoyancy | None":
        """How it bobs, if it floats."""
        return None


class Station(Platform):
    """A fixed site on the ground. A lander is one too."""

    def track(self, planet: Planet, end_s: float, seed: Seed) -> xr.Dataset:
        position = np.full(2, self.latitude_deg), np.full(2, self.longitude_deg)
        return make_track(np.array([self.start_s, end_s]), *position, 0.0)

    def describe(self, planet: Planet) -> str:
        return "Ground seismometer." if self.sensor.seismic else "Ground barometer."


def make_track(
    time_s: FloatArray, latitude_deg: FloatArray, longitude_deg: FloatArray, altitude_km: float
) -> xr.Dataset:
    columns = {
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "altitude_km": np.full(time_s.size, altitude_km),
    }
    return xr.Dataset({k: ("time_s", v) for k, v in columns.items()}, {"time_s": time_s})

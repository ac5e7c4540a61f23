"""One platform's continuous record, as the analysis sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from obspy import Stream, UTCDateTime

from ...planets import Planet
from ...planets.common import FloatArray
from ...planets.geometry import interpolate_track

# Above the balloons' buoyancy noise and below the microbaroms; for seismometers, below the
# microseism, where Rayleigh waves travel far.
_PRESSURE_BAND_HZ, _SEISMIC_BAND_HZ = (0.06, 0.2), (0.025, 0.083)
_WORKING_RATE_HZ = 1.0
LOWEST_RATE_HZ = 0.1


def usual_band_hz(pressure: bool, rate_hz: float) -> tuple[float, float]:
    low, high = _PRESSURE_BAND_HZ if pressure else _SEISMIC_BAND_HZ
    scale = min(0.2 * rate_hz / high, 1)
    return scale * low, scale * high


class Window(NamedTuple):
    """Part of a record, and the altitude fixes that go with it: seconds and metres, in two rows."""

    stream: Stream
    fixes: FloatArray = np.empty((2, 0))


@dataclass(frozen=True, eq=False)
class Recording:
    """A vertical or pressure channel that is read a window at a time.

    Attributes
    ----------
    read
        From a start and an end, in seconds after `epoch`, to that window.
    pressure, calibrated
        Whether the sensor is a barometer, and whether its samples are in Pa or m/s.
    track
        `latitude_deg`, `longitude_deg` and `altitude_km` along `time_s`, if they are known.
    """

    name: str
    read: Callable[[float, float], Window]
    epoch: UTCDateTime
    start_s: float
    end_s: float
    recorded_hz: float
    pressure: bool = True
    calibrated: bool = True
    track: xr.Dataset | None = None
    position_sigma_km: float = 0.0
    clock_drift_s_day: float = 0.0
    chosen_band_hz: tuple[float, float] | None = None

    @property
    def rate_hz(self) -> float:
        """The rate at which it is analysed. Faster records are decimated."""
        return min(self.recorded_hz, _WORKING_RATE_HZ)

    @property
    def band_hz(self) -> tuple[float, float]:
        """Where Rayleigh trains are sought."""
        return self.chosen_band_hz or self.sensor_band_hz

    @property
    def sensor_band_hz(self) -> tuple[float, float]:
        """Where this kind of sensor usually hears best."""
        return usual_band_hz(self.pressure, self.rate_hz)

    @property
    def period_s(self) -> float:
        """The middle of `sensor_band_hz`."""
        return float(np.prod(self.sensor_band_hz) ** -0.5)

    def position(self, time_s: ArrayLike) -> FloatArray:
        """Latitude, longitude and altitude in km. With no track, NaN at ground level."""
        time = np.asarray(time_s, float)
        if self.track is None:
            return np.array([time * np.nan, time * np.nan, time * 0])
        known_s, *place, altitude_km = (
            self.track.variables[name].values
            for name in ("time_s", "latitude_deg", "longitude_deg", "altitude_km")
        )
        return np.array(
            [*interpolate_track(time, known_s, *place), np.interp(time, known_s, altitude_km)]
        )

    def gain(self, planet: Planet, altitude_km: float) -> float:
        """Reading per m/s of the ground. In the air, that is √(ρ₀ c₀ ρ c)."""
        if not self.pressure:
            return 1.0
        levels_km, air = [0, max(altitude_km, 0)], planet.atmosphere
        return float(np.sqrt(np.prod(air.density(levels_km) * air.sound_speed(levels_km))))

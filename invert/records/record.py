"""One sensor's record, as every stage of the analysis sees it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from obspy import Stream, UTCDateTime

from ...planets import Planet
from ...planets.common import DAY_S, FloatArray
from ...planets.geometry import interpolate_track
from ..picks import Pick
from .arrays import Bins, Tether
from .channels import LOWEST_LOCAL_HZ, Axis, steepness, unit_axes

# Above the balloons' buoyancy noise and below the microbaroms; for seismometers, below the
# microseism, where Rayleigh waves travel far.
_PRESSURE_BAND_HZ, _SEISMIC_BAND_HZ = (0.06, 0.2), (0.025, 0.083)
_WORKING_RATE_HZ = 1.0
# A shorter stretch cannot hold a Rayleigh train and the noise before it.
_LEAST_DISTANT_S = 1200.0
# A trigger fires on P. If the record ends before a far quake's train, S would pass for that train.
_LEAST_TRIGGERED_S = 3600.0
# Clipping spreads through long-period filters, and a sensor takes a while to recover from it.
_CLIPPED_REACH_S = 1800.0
_CLIMB_KM = 0.9


def usual_band_hz(pressure: bool, rate_hz: float) -> tuple[float, float]:
    low, high = _PRESSURE_BAND_HZ if pressure else _SEISMIC_BAND_HZ
    scale = min(0.2 * rate_hz / high, 1)
    return scale * low, scale * high


@dataclass(frozen=True, eq=False)
class Record:
    """A seismometer or a barometer, read a window at a time. Times are seconds after `epoch`.

    Attributes
    ----------
    read
        From a start and an end to an ObsPy stream of that window, split at its gaps.
    spans_s
        Rows of the start and end of each part that was recorded and received.
    axes
        Each channel's azimuth and dip, or None. The steepest comes first.
    pressure, calibrated
        Whether the sensor is a barometer, and whether its samples are in Pa or m/s.
    track
        `latitude_deg`, `longitude_deg` and `altitude_km` along `time_s`, if they are known.
    altitudes
        From a start and an end to a balloon's fixes: seconds and metres, in two rows.
    faults
        In a word, what is wrong with each channel that keeps it from giving a direction.
    elements
        If it stands for an array, all of the array's records.
    sought
        The methods that suit it.
    set_aside
        Why a channel, or only its size, is not used.
    clipped_s
        The start and end of each time in which its first channel is clipped.
    watched_s
        Like `spans_s`, when a quake would have been sent, if a trigger chose what was.
    tether, bins
        Its further channels, if it is a balloon's barometer or an imager's patch. The stages get
        their beam, which for a patch is in m/s of the ground.
    """

    name: str
    read: Callable[[float, float], Stream]
    epoch: UTCDateTime
    start_s: float
    end_s: float
    spans_s: FloatArray
    recorded_hz: float
    axes: Mapping[str, Axis | None]
    pressure: bool = False
    calibrated: bool = True
    track: xr.Dataset | None = None
    altitudes: Callable[[float, float], FloatArray] | None = None
    clock_drift_s_day: float = 0.0
    faults: Mapping[str, str] = field(default_factory=dict)
    elements: Sequence["Record"] = ()
    sought: Collection[str] = ()
    chosen_band_hz: tuple[float, float] | None = None
    set_aside: Mapping[str, str] = field(default_factory=dict)
    clipped_s: Sequence[tuple[float, float]] = ()
    watched_s: FloatArray | None = None
    tether: Tether | None = None
    bins: Bins | None = None

    @property
    def seismic(self) -> bool:
        """Whether its channels are the ground's own motion."""
        return not (self.pressure or self.bins)

    @cached_property
    def climbs(self) -> bool:
        """Whether it changes its altitude by far more than a balloon bobs."""
        return self.track is not None and np.ptp(self.track["altitude_km"].values) > _CLIMB_KM

    @property
    def short_period(self) -> bool:
        return self.seismic and self.recorded_hz >= 0.999 * LOWEST_LOCAL_HZ

    @property
    def dip_deg(self) -> float:
        return steepness(*next(iter(self.axes.items())))

    @property
    def upright(self) -> bool:
        """Whether its first channel serves as the vertical, with no turning."""
        return self.dip_deg > 80

    @property
    def site(self) -> Sequence["Record"]:
        """The elements of its array, or itself alone."""
        return self.elements or [self]

    @property
    def site_span_s(self) -> tuple[float, float]:
        return min(own.start_s for own in self.site), max(own.end_s for own in self.site)

    @property
    def rate_hz(self) -> float:
        """The rate at which Rayleigh trains are sought. Faster records are decimated."""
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

    @property
    def position_sigma_km(self) -> float:
        return 0.0 if self.track is None else self.track.attrs.get("navigation_km", 0.0)

    @property
    def limit(self) -> str | None:
        """Why its channels cannot be turned to up, north and east, if they cannot."""
        codes = ", ".join(sorted(self.axes))
        if self.faults:
            return " ".join(f"{code} is {fault}." for code, fault in self.faults.items())
        if len(self.axes) != 3:
            return f"It takes three components, and the record has {codes or 'one'}."
        if lost := [code for code, axis in self.axes.items() if axis is None]:
            return f"The directions of {', '.join(lost)} are not known. Give an inventory."
        if abs(np.linalg.det(unit_axes(self.axes))) < 0.3:
            return f"The directions of {codes} are nearly in one plane. Check the inventory."
        return None

    def measures(self, time_s: float) -> bool:
        """Whether the size of a wave that arrives at this time can be believed."""
        return self.calibrated and not any(
            start_s - _CLIPPED_REACH_S < time_s < end_s + _CLIPPED_REACH_S
            for start_s, end_s in self.clipped_s
        )

    def holds_long_periods(self, start_s: float, end_s: float) -> bool:
        """A fast record may be snippets that a trigger cut. Those hold none."""
        first, last = self.spans_s.T
        least_s = _LEAST_DISTANT_S if self.watched_s is None else _LEAST_TRIGGERED_S
        long = last - first >= least_s * self.short_period
        return bool((long & (first < end_s) & (last > start_s)).any())

    def channels(self, start_s: float, end_s: float, codes: Sequence[str] = ()) -> list[Stream]:
        """A window of each of these channels, by default those of `axes`."""
        stream = self.read(start_s, end_s)
        return [
            Stream([t for t in stream if t.stats.channel == code]) for code in codes or self.axes
        ]

    def clock_sigma_s(self, time_s: float) -> float:
        return self.clock_drift_s_day * max(time_s - self.start_s, 0) / DAY_S

    def placed(self, pick: Pick) -> Pick:
        """The pick, with this station's name, place and clock."""
        latitude, longitude, altitude_km = self.position(pick.time_s).tolist()
        return pick._replace(
            station=self.name,
            latitude_deg=latitude,
            longitude_deg=longitude,
            altitude_km=0.0 if self.short_period else altitude_km,
            position_sigma_km=self.position_sigma_km,
            clock_sigma_s=self.clock_sigma_s(pick.time_s),
        )

    def position(self, time_s: ArrayLike) -> FloatArray:
        """Latitude, longitude and altitude in km. With no track, NaN at ground level."""
        time = np.asarray(time_s, float)
        if self.track is None:
            return np.array([time * np.nan, time * np.nan, time * 0])
        known_s, *place, altitude_km = self._fixes
        return np.array(
            [*interpolate_track(time, known_s, *place), np.interp(time, known_s, altitude_km)]
        )

    @cached_property
    def _fixes(self) -> list[FloatArray]:
        """Each column in one piece, or every interpolation would copy it."""
        assert self.track is not None
        names = "time_s", "latitude_deg", "longitude_deg", "altitude_km"
        return [np.array(self.track[name].values, float) for name in names]

    def gain(self, planet: Planet, altitude_km: float) -> float:
        """Reading per m/s of the ground. In the air, that is √(ρ₀ c₀ ρ c)."""
        if not self.pressure:
            return 1.0
        levels_km, air = [0, max(altitude_km, 0)], planet.atmosphere
        return float(np.sqrt(np.prod(air.density(levels_km) * air.sound_speed(levels_km))))

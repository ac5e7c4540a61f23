"""A platform in one world: its track, its weather, and the parts of its record that exist."""

import copy
from functools import lru_cache
from typing import Self

import numpy as np
import xarray as xr

from ..planets.common import FloatArray, ordered_kernel, shared_spans, spans_where
from ..planets.geometry import interpolate_track
from .platforms import Climb, Platform, Power
from .randomness import Seed
from .sensors import ColouredNoise
from .world import World

GUST_STEP_S = 60.0
# A forecast asks again and again for the weather of nearly all the mission, in such pieces.
_SEASON_S = 1e6


class Deployment:
    """Times are seconds from the mission's start.

    Attributes
    ----------
    spans_s
        Rows of the start and end of each part of the record that can be read.
    altitude_km, climb
        The altitude for which its sensor's response holds, and how it leaves that, if it does.
    energy
        Its battery's history, if it has one.
    """

    def __init__(self, world: World, platform: Platform) -> None:
        self.platform, self._planet = platform, world.planet
        self.start_s, self.end_s = platform.start_s, min(platform.end_s, world.duration_s)
        self.rate_hz = platform.instrument.rate_hz
        self.sensor = platform.sensor(world.planet, platform)
        self.seed = Seed(world.seed).child("platform", platform.name)
        self.altitude_km = platform.altitude_km(world.planet)
        self.true_track = platform.track(world.planet, self.end_s, self.seed)
        names = ("time_s", "latitude_deg", "longitude_deg")
        self._track = [self.true_track.variables[name].values for name in names]
        self.spans_s = platform.open_s(world.planet, self.end_s)
        self._gusts = ColouredNoise(_gust_spectrum, 1 / GUST_STEP_S, self.seed.child("gusts"))
        self._long_gains = lru_cache(maxsize=1)(self._gains)
        self._eddies, self._steady = platform.turbulence(world.planet, self.true_track)
        heights_km, self.climb = self.true_track.variables["altitude_km"].values, None
        if np.abs(heights_km - self.altitude_km).max() > 1e-6:
            self.climb = Climb(world.planet, self._track[0], heights_km, self.altitude_km)
        self.energy = self._spend(platform.power) if platform.power else None

    def _spend(self, power: Power) -> xr.Dataset:
        steps_s = power.steps_s(self.start_s, self.end_s)
        middle_s = (steps_s[1:] + steps_s[:-1]) / 2
        energy = power.spend(steps_s, self._planet.sun(middle_s, *self.position(middle_s)))
        time_s, awake = energy["time_s"].values, energy["listening"].values[:-1] > 0
        self.end_s = float(time_s[-1])
        self.spans_s = spans_where(np.repeat(time_s, 2)[1:-1], np.repeat(awake, 2))
        return energy

    def received(self, spans_s: FloatArray) -> Self:
        """The same record, of which only these parts can be read."""
        other = copy.copy(self)
        other.spans_s = shared_spans(self.spans_s, spans_s)
        return other

    def covers(self, start_s: FloatArray, end_s: FloatArray) -> np.ndarray:
        """Whether each window lies inside one of the spans."""
        ends_s = np.append(-np.inf, self.spans_s[:, 1])
        return ends_s[np.searchsorted(self.spans_s[:, 0], start_s, side="right")] >= end_s

    def meets(self, start_s: FloatArray, end_s: FloatArray) -> np.ndarray:
        """Whether any of each window does."""
        starts_s = np.append(self.spans_s[:, 0], np.inf)
        return starts_s[np.searchsorted(self.spans_s[:, 1], start_s)] < end_s

    def position(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The true latitude and longitude."""
        return interpolate_track(time_s, *self._track)

    def clock_error_s(self, time_s: float) -> float:
        """How far its clock is ahead."""
        return self.platform.instrument.clock_error_s(time_s - self.start_s, self.seed)

    def height_km(self, time_s: FloatArray) -> FloatArray:
        """The true altitude, without the bobbing."""
        return self._aloft("altitude_km", time_s, self.altitude_km)

    def delay_s(self, ground_s: FloatArray | float) -> FloatArray:
        """How much later it reads what the ground did at these times."""
        return self._aloft("delay_s", ground_s + self.sensor.delay_s, self.sensor.delay_s)

    def gain(self, time_s: FloatArray) -> FloatArray:
        """Of a rising wave's pressure, over that at `altitude_km`."""
        return self._aloft("gain", time_s, 1.0)

    def _aloft(self, name: str, time_s: FloatArray | float, usual: float) -> FloatArray:
        return self.climb.at(name, time_s) if self.climb else np.full(np.shape(time_s), usual)

    @property
    def best_clarity(self) -> float:
        """The most by which its place along the track raises its sensor's `clarity`."""
        noise = np.sqrt(np.minimum(self._steady + self._eddies, 1))
        return float(np.max(self.gain(self._track[0]) / noise))

    def own_share(self, time_s: FloatArray) -> FloatArray:
        """Of the ambient noise's power on one channel of an array, what the others do not have."""
        if not self.sensor.hears_air:
            return np.ones(time_s.shape)
        return np.interp(time_s, self._track[0], self._eddies / (self._steady + self._eddies))

    def weather(self, time_s: FloatArray) -> FloatArray:
        """The gain of the ambient noise, by its place, its local time and its gusts."""
        if not time_s.size or self._calm:
            return self._loudness(time_s)
        first, last = time_s.min() // _SEASON_S, time_s.max() // _SEASON_S + 1
        if last - first > 4:
            return np.interp(time_s, *self._long_gains(first * _SEASON_S, last * _SEASON_S))
        return np.interp(time_s, *self._gains(time_s.min(), time_s.max()))

    def noise_power(self, frequency_hz: FloatArray, time_s: FloatArray) -> FloatArray:
        """Per Hz, along a further axis. An array's is that of its beam."""
        ambient = self.weather(time_s)[..., None] * self.sensor.ambient(frequency_hz)
        power, count = ambient**2, len(self.sensor.offsets_km)
        if count > 1:
            power *= 1 - (1 - 1 / count) * self.own_share(time_s)[..., None]
        return power + self.platform.instrument.white_noise**2 / count

    def add_weather(self, samples: FloatArray, start: int) -> None:
        """Multiply by that gain. `samples` is (channel, time), and begins at sample `start`."""
        if self._calm and np.ptp(self._eddies) < 1e-9:
            samples *= self._loudness(np.array(self.start_s))
            return
        known_s, gain = self._gains(start / self.rate_hz, (start + samples.shape[1]) / self.rate_hz)
        _multiply(samples, start, self.rate_hz * GUST_STEP_S, round(known_s[0] / GUST_STEP_S), gain)

    @property
    def _calm(self) -> bool:
        return self.platform.noise.day_gain == 1 and not self.platform.noise.gustiness

    def _loudness(self, time_s: FloatArray) -> FloatArray:
        return np.sqrt(self._steady + np.interp(time_s, self._track[0], self._eddies))

    def _gains(self, start_s: float, end_s: float) -> tuple[FloatArray, FloatArray]:
        noise = self.platform.noise
        steps = np.arange(int(start_s // GUST_STEP_S), int(end_s // GUST_STEP_S) + 3)
        time_s, gusts = steps * GUST_STEP_S, self._gusts.samples(steps[0], steps[-1] + 1)
        moves = np.ptp(self._track[2]) > 0
        longitude_deg = self.position(time_s)[1] if moves else self.platform.longitude_deg
        daily = noise.daily_gain(self._planet.local_days(time_s, longitude_deg))
        return time_s, self._loudness(time_s) * daily * np.exp(noise.gustiness * gusts)


@ordered_kernel
def _multiply(samples: FloatArray, start: int, stride: float, first: int, gain: FloatArray) -> None:
    """`gain` is known every `stride` samples, from the step `first` on."""
    for row in samples:
        for k in range(gain.size - 1):
            knot, slope = (first + k) * stride, (gain[k + 1] - gain[k]) / stride
            begin = max(int(np.ceil(knot)), start)
            end = max(int(np.ceil((first + k + 1) * stride)), start)
            part, level = row[begin - start : end - start], gain[k]
            for i in range(part.size):
                part[i] *= level + (begin + i - knot) * slope


def _gust_spectrum(frequency_hz: FloatArray) -> FloatArray:
    """Unit variance, with little power above one cycle in ten minutes."""
    return np.sqrt(1200 / np.sqrt(np.pi)) * np.exp(-0.5 * (600 * frequency_hz) ** 2)

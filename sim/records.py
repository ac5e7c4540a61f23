"""Continuous records, made a window at a time."""

from collections.abc import Sequence

import numpy as np
from obspy import Stream, UTCDateTime

from ..planets.common import FloatArray, smooth_step
from ..planets.geometry import interpolate_track
from .audibility import Audibility
from .flight import Balloon, fly, make_track, navigate
from .instrument import make_trace
from .noise import ColouredNoise, add_bursts
from .randomness import Seed
from .sensing import Platform, Sensor
from .signals import Signals
from .world import World

FIX_INTERVAL_S = 30.0
_GUST_STEP_S = 60.0


class Recorder:
    """Everything that one platform records. Times are seconds from the mission's `epoch`.

    Attributes
    ----------
    true_track, track
        Where the platform was, and where the mission believes it was.
    """

    def __init__(
        self, world: World, platform: Platform, epoch: UTCDateTime, audibility: Audibility | None
    ) -> None:
        self.platform, self.epoch, self._planet = platform, epoch, world.planet
        self.start_s, self.end_s = platform.start_s, min(platform.end_s, world.duration_s)
        self.rate_hz = rate_hz = platform.instrument.rate_hz
        self.sensor = sensor = Sensor(world.planet, platform)
        self._seed = seed = Seed(world.seed).child("platform", platform.name)
        if isinstance(platform, Balloon):
            self.true_track = fly(world.planet, platform, self.end_s, seed)
            self.track = navigate(world.planet, platform, self.true_track, seed)
        else:
            position = np.full(2, platform.latitude_deg), np.full(2, platform.longitude_deg)
            time_s = np.array([self.start_s, self.end_s])
            self.track = self.true_track = make_track(time_s, *position, 0.0)
        self.signals = Signals(world, platform, self.true_track, audibility, seed)

        self._ambient, self._self_noise = (
            [ColouredNoise(spectrum, rate_hz, seed.child(name, code)) for code in sensor.channels]
            for name, spectrum in (("ambient", sensor.ambient), ("self", self._white))
        )
        self._gusts = ColouredNoise(_gust_spectrum, 1 / _GUST_STEP_S, seed.child("gusts"))
        if sensor.buoyancy:
            self._lift = ColouredNoise(self._lift_spectrum, rate_hz, seed.child("lift"))
            self._fixes = ColouredNoise(np.ones_like, 1 / FIX_INTERVAL_S, seed.child("fixes"))

    def read(self, start_s: float, end_s: float) -> Stream:
        """The record from `start_s` up to `end_s`, split at its gaps.

        A seismometer gives m/s on Z, N and E, and a barometer gives Pa. A balloon adds its
        altitude fixes in m, as channel `UYZ`.
        """
        limits_s = np.clip([start_s, end_s], self.start_s, self.end_s)
        start, stop = (int(x) for x in np.ceil(limits_s * self.rate_hz - 1e-6))
        if stop <= start:
            return Stream()
        samples = self._noise(start, stop)
        self.signals.add(samples, start)
        stream, mean = Stream(), 0.0
        if buoyancy := self.sensor.buoyancy:
            lift_m = self._lift.samples(start, stop)
            samples -= buoyancy.gradient_pa_m * lift_m
            mean = buoyancy.pressure_pa
            stream += self._altitude_fixes(1e3 * buoyancy.altitude_km + lift_m, start)
        samples = mean + self.platform.instrument.record(samples, start, self._seed)
        for code, data in zip(self.sensor.channels, samples, strict=True):
            begins = self.epoch + start / self.rate_hz
            trace = make_trace(data, self.platform.name, code, begins, self.rate_hz)
            if np.isnan(data).any():
                trace.data = np.ma.masked_invalid(data)
                stream += trace.split()
            else:
                stream += trace
        return stream

    def position(self, time_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The true latitude and longitude."""
        names = ("time_s", "latitude_deg", "longitude_deg")
        return interpolate_track(
            time_s, *(self.true_track.variables[name].values for name in names)
        )

    def _noise(self, start: int, stop: int) -> FloatArray:
        noise = self.platform.noise
        samples = np.array([source.samples(start, stop) for source in self._ambient])
        for code, channel in zip(self.sensor.channels, samples, strict=True):
            seed = self._seed.child("bursts", code)
            add_bursts(
                channel, start, self.rate_hz, self.sensor.ambient, noise.bursts_per_hour, seed
            )
        if noise.day_gain != 1 or noise.gustiness:
            samples *= self.weather(np.arange(start, stop) / self.rate_hz)
        if self.platform.instrument.self_noise:
            samples += [source.samples(start, stop) for source in self._self_noise]
        return samples

    def weather(self, time_s: FloatArray) -> FloatArray:
        """The gain of the ambient noise. The mission starts at midnight on longitude 0."""
        noise = self.platform.noise
        steps = np.arange(int(time_s[0] // _GUST_STEP_S), int(time_s[-1] // _GUST_STEP_S) + 2)
        gusts = self._gusts.samples(steps[0], steps[-1] + 1)
        day = steps * _GUST_STEP_S / self._planet.day_s + self.platform.longitude_deg / 360
        sun = smooth_step(-np.cos(2 * np.pi * day), -0.1, 0.5)
        gain = noise.day_gain**sun * np.exp(noise.gustiness * gusts)
        return np.interp(time_s, steps * _GUST_STEP_S, gain)

    def _altitude_fixes(self, altitude_m: FloatArray, start: int) -> Stream:
        assert isinstance(self.platform, Balloon)
        stride = max(round(FIX_INTERVAL_S * self.rate_hz), 1)
        first = -(-start // stride)
        fixes_m = altitude_m[first * stride - start :: stride]
        if fixes_m.size == 0:
            return Stream()
        errors = self._fixes.samples(first, first + fixes_m.size) * np.sqrt(2 * FIX_INTERVAL_S)
        fixes_m = fixes_m + self.platform.altitude_error_m * errors
        begins = self.epoch + first * stride / self.rate_hz
        return Stream(
            [make_trace(fixes_m, self.platform.name, "YZ", begins, self.rate_hz / stride)]
        )

    def _white(self, frequency_hz: FloatArray) -> FloatArray:
        return np.full(frequency_hz.size, self.platform.instrument.self_noise)

    def _lift_spectrum(self, frequency_hz: FloatArray) -> FloatArray:
        assert self.sensor.buoyancy
        gain = np.abs(self.platform.instrument.response(frequency_hz))
        return gain * self.sensor.buoyancy.altitude_spectrum(frequency_hz)


def _gust_spectrum(frequency_hz: FloatArray) -> FloatArray:
    """Unit variance, with little power above one cycle in ten minutes."""
    return np.sqrt(1200 / np.sqrt(np.pi)) * np.exp(-0.5 * (600 * frequency_hz) ** 2)


def make_recorders(
    world: World, platforms: Sequence[Platform], epoch: UTCDateTime
) -> list[Recorder]:
    """A recorder for each platform that starts before the mission ends."""
    depth_km = world.catalog["depth_km"].values
    tables: dict[tuple, Audibility] = {}
    recorders = []
    for platform in platforms:
        if platform.start_s >= world.duration_s:
            continue
        audibility = None
        # The table costs as much as a few hundred waveforms.
        if depth_km.size > 20:
            sensor = Sensor(world.planet, platform)
            field = world.wavefield(platform.instrument.rate_hz, sensor.seismic)
            clarity = sensor.clarity(field.frequency_hz(1024)[1:])
            key = (field, clarity.astype(np.float32).tobytes())
            if key not in tables:
                deepest_km = max(depth_km.max(), 1.0)
                depths_km = np.unique([depth_km.min(), deepest_km / 4, deepest_km])
                tables[key] = Audibility(field, sensor, depths_km, world.orbits)
            audibility = tables[key]
        recorders.append(Recorder(world, platform, epoch, audibility))
    return recorders

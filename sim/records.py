"""Continuous records, made a window at a time."""

from collections.abc import Sequence

import numpy as np
from obspy import Stream, UTCDateTime

from ..planets.common import FloatArray
from .audibility import Audibility
from .flight import Balloon, navigate
from .instrument import make_trace
from .listener import Listener
from .noise import ColouredNoise, add_bursts
from .sensing import Lander, Platform, Sensor
from .signals import Signals
from .sound import DirectSound
from .tremors import Tremors
from .world import World

FIX_INTERVAL_S = 30.0


class Recorder(Listener):
    """Everything that one platform records. `track` is where the mission believes it was."""

    def __init__(
        self, world: World, platform: Platform, epoch: UTCDateTime, audibility: Audibility | None
    ) -> None:
        super().__init__(world, platform)
        self.epoch, self.track = epoch, self.true_track
        rate_hz, sensor, seed = self.rate_hz, self.sensor, self.seed
        if isinstance(platform, Balloon):
            self.track = navigate(world.planet, platform, self.true_track, seed)
        if isinstance(platform, Lander):
            self.signals = Tremors(world, platform, seed)
        else:
            self.signals = Signals(world, platform, self.true_track, audibility, seed)

        self.sound = None if sensor.seismic else DirectSound(world, platform, self.position, seed)
        self._ambient, self._self_noise = (
            [ColouredNoise(spectrum, rate_hz, seed.child(name, code)) for code in sensor.channels]
            for name, spectrum in (("ambient", sensor.ambient), ("self", self._white))
        )
        if sensor.buoyancy:
            self._lift = ColouredNoise(self._lift_spectrum, rate_hz, seed.child("lift"))
            self._fixes = ColouredNoise(np.ones_like, 1 / FIX_INTERVAL_S, seed.child("fixes"))

    def read(self, start_s: float, end_s: float) -> Stream:
        """The record from `start_s` up to `end_s`, split at its gaps.

        A seismometer gives m/s on Z, N and E, and a barometer gives Pa. A balloon adds its
        altitude fixes in m, as channel `UYZ`.
        """
        stream, limits = Stream(), np.ceil(self.spans_s.clip(start_s, end_s) * self.rate_hz - 1e-6)
        for start, stop in limits[limits[:, 1] > limits[:, 0]].astype(int).tolist():
            stream += self._stream(start, stop)
        return stream

    def samples(self, start: int, stop: int, channels: int = 3) -> FloatArray:
        """What the first channels hold on board, from one sample up to another. Gaps are NaN."""
        samples, mean = self._noise(start, stop, channels), 0.0
        self.add_signal(samples, start)
        if buoyancy := self.sensor.buoyancy:
            samples -= buoyancy.gradient_pa_m * self._lift.samples(start, stop)
            mean = buoyancy.pressure_pa
        return mean + self.platform.instrument.record(samples, start, self.seed)

    def add_signal(self, total: FloatArray, start: int) -> None:
        """Add the quakes alone to `total`, shaped (channel, time), which begins at `start`."""
        self.signals.add(total, start)
        if self.sound:
            self.sound.add(total, start)

    def _stream(self, start: int, stop: int) -> Stream:
        stream, samples = Stream(), self.samples(start, stop)
        if buoyancy := self.sensor.buoyancy:
            altitude_m = 1e3 * buoyancy.altitude_km + self._lift.samples(start, stop)
            stream += self._altitude_fixes(altitude_m, start)
        for code, data in zip(self.sensor.channels, samples, strict=True):
            begins = self.epoch + start / self.rate_hz
            trace = make_trace(data, self.platform.name, code, begins, self.rate_hz)
            if np.isnan(data).any():
                trace.data = np.ma.masked_invalid(data)
                stream += trace.split()
            else:
                stream += trace
        return stream

    def _noise(self, start: int, stop: int, channels: int) -> FloatArray:
        noise = self.platform.noise
        samples = np.array([source.samples(start, stop) for source in self._ambient[:channels]])
        for code, channel in zip(self.sensor.channels, samples, strict=False):
            seed = self.seed.child("bursts", code)
            add_bursts(channel, start, self.rate_hz, self.sensor.ambient, noise, seed)
        if noise.day_gain != 1 or noise.gustiness:
            samples *= self.weather(np.arange(start, stop) / self.rate_hz)
        if self.platform.instrument.self_noise:
            samples += [source.samples(start, stop) for source in self._self_noise[:channels]]
        return samples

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
        if depth_km.size > 20 and not isinstance(platform, Lander):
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

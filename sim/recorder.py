"""Continuous records, made a window at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np
from obspy import Stream, UTCDateTime
from scipy.signal.windows import tukey

from ..planets.common import FloatArray, Progress
from ..planets.geometry import distance_azimuth
from ..planets.parallel import pure_map
from .air import DirectSound
from .background import Background
from .deployment import Deployment
from .ground import FAINTEST, Audibility, Seismograms, Shaking, SuppliedMotion
from .platforms import Platform
from .resampling import REACH, resample
from .sensors import BLOCK_S, ColouredNoise, RecordNoise, make_trace, without_gaps
from .world import World

FIX_INTERVAL_S, _TRAIN_KM_S = 30.0, 3.2
_SPARE = REACH + 2
_READY_BYTES, _KEPT_BYTES = 2**27, 2**25


class Recorder(Deployment):
    """Everything that one platform records. `track` is where the mission believes it was."""

    def __init__(
        self,
        world: World,
        platform: Platform,
        epoch: UTCDateTime,
        audibility: Audibility | None,
        block_s: float = BLOCK_S,
    ) -> None:
        """Noise is made in blocks. Shorter ones suit scattered windows, and hold less detail."""
        super().__init__(world, platform)
        rate_hz, seed = self.rate_hz, self.seed
        self.epoch = epoch
        self._audibility = audibility
        self._buoyancy = platform.buoyancy(world.planet)
        self.track = platform.known_track(world.planet, self.true_track, seed)
        self.listen_to(world)
        self._background = Background(self, block_s)
        if self._buoyancy:
            spectrum = partial(self._buoyancy.altitude_spectrum, instrument=platform.instrument)
            self._lift = RecordNoise(spectrum, rate_hz, seed.child("lift"), block_s)
            self._fixes = ColouredNoise(np.ones_like, 1 / FIX_INTERVAL_S, seed.child("fixes"))

    def listen_to(self, world: World) -> None:
        """Hear this world's quakes, on the same track and in the same noise."""
        self._origin_s, short = world.catalog["time_s"].values, self.sensor.short_period
        self._kept: dict[int, FloatArray] | None = None
        self._epicentres = np.array(
            [world.catalog[k].values for k in ("latitude_deg", "longitude_deg")]
        )
        self.signals = Shaking(world, self) if short else Seismograms(world, self, self._audibility)
        self.sound = DirectSound(world, self) if self.sensor.hears_air else None
        ground = world.ground
        self._supplied = SuppliedMotion(ground, world, self, self.epoch) if ground else None

    def simulates(self, quake: int) -> bool:
        """Whether this quake of the catalog is loud enough to be in the record at all."""
        return bool(
            self._supplied
            or self.signals.orbits[quake]
            or (self.sound and self.sound.arrivals_s(quake).size)
        )

    def hears(self, quake: int, start_s: float, end_s: float) -> bool:
        """Whether a filter that knew this quake's waves could find them between these times."""
        start, stop = (round(own_s * self.rate_hz) for own_s in (start_s, end_s))
        waves = self.signal(start, stop, self.sensor.components, quake)
        frequency_hz = np.fft.rfftfreq(stop - start, 1 / self.rate_hz)[1:]
        power = np.abs(np.fft.rfft(waves * tukey(stop - start, 0.2))[:, 1:] / self.rate_hz) ** 2
        noise = self.noise_power(frequency_hz, np.array([(start_s + end_s) / 2]))
        with np.errstate(divide="ignore", invalid="ignore"):
            return bool(4 * frequency_hz[0] * np.nansum(power / noise) >= FAINTEST**2)

    def passing_s(self, quake: int) -> float:
        """About when its Rayleigh train comes, which is far quicker to tell than `arrivals_s`."""
        origin_s, (latitude, longitude) = self._origin_s[quake], self._epicentres[:, quake]
        arc_deg = distance_azimuth(latitude, longitude, *self.position(origin_s))[0]
        return float(
            origin_s + arc_deg * self._planet.km_per_deg / _TRAIN_KM_S + self.sensor.delay_s
        )

    def arrivals_s(self, quake: int, period_s: float) -> dict[str, float]:
        """By phase, on the record's clock. R1 is at `period_s`, and I is the loudest ray."""
        found, origin_s = self.signals.arrivals_s(quake, period_s), self._origin_s[quake]
        ahead_s = self.clock_error_s(origin_s)
        for time_s in self.sound.arrivals_s(quake)[:1] if self.sound else ():
            found["I"] = float(origin_s + ahead_s + time_s)
        return found

    def read(self, start_s: float, end_s: float, fixes: bool = True) -> Stream:
        """The record from `start_s` up to `end_s`, split at its gaps.

        A seismometer gives m/s on Z, N and E, and a barometer gives Pa. A balloon adds its
        altitude `fixes` in m, as channel `UYZ`.
        """
        stream, name = Stream(), self.platform.name
        for start, stop in self.stretches(start_s, end_s):
            time_s, fixes_m, _ = self.altitude_fixes(start, stop) if fixes else np.empty((3, 0))
            if time_s.size:
                begins = self.epoch + time_s[0]
                stream += make_trace(fixes_m, name, "YZ", begins, self.rate_hz / self._stride)
            begins = self.epoch + start / self.rate_hz
            for code, data in zip(self.sensor.channels, self._sent(start, stop), strict=True):
                stream += without_gaps(make_trace(data, name, code, begins, self.rate_hz))
        return stream

    def received(self, spans_s: FloatArray) -> Self:
        """A lander sends little, and every stage reads it, so its parts are kept once made."""
        other = super().received(spans_s)
        size = 8 * np.diff(other.spans_s).sum() * self.rate_hz * len(self.sensor.channels)
        other._kept = {} if self.sensor.short_period and size <= _KEPT_BYTES else None
        return other

    def _sent(self, start: int, stop: int) -> FloatArray:
        if self._kept is None:
            return self.samples(start, stop)
        first, last = next(own for own in self.stretches(-np.inf, np.inf) if own[1] >= stop)
        if first not in self._kept:
            self._kept[first] = self.samples(first, last)
        return self._kept[first][:, start - first : stop - first].copy()

    def stretches(self, start_s: float, end_s: float) -> list[list[int]]:
        """The first sample of each part that can be read, and the one after its last."""
        limits = np.ceil(self.spans_s.clip(start_s, end_s) * self.rate_hz - 1e-6)
        return limits[limits[:, 1] > limits[:, 0]].astype(int).tolist()

    def samples(self, start: int, stop: int, channels: int | None = None) -> FloatArray:
        """What the first channels hold on board, from one sample up to another. Gaps are NaN."""
        samples = self.record(self.signal(start, stop, channels), start)
        if self._buoyancy:
            time_s, pressures = np.arange(start, stop) / self.rate_hz, samples[: self.sensor.alike]
            pressures += self._aloft("pressure_pa", time_s, self._buoyancy.pressure_pa)
        return samples

    def signal(
        self, start: int, stop: int, channels: int | None = None, only: int | None = None
    ) -> FloatArray:
        """All the quakes without the noise, or `only` one, shaped (channel, time)."""

        def at_reference(first: int, last: int) -> FloatArray:
            total = np.zeros((len(self.sensor.channels[:channels]), last - first))
            (self._supplied or self.signals).add(total, first, only)
            return total

        total = (
            self._climbing(at_reference, start, stop) if self.climb else at_reference(start, stop)
        )
        if self.sound:
            self.sound.add(total, start, only)
        return total

    def _climbing(
        self, at_reference: Callable[[int, int], FloatArray], start: int, stop: int
    ) -> FloatArray:
        """A rising wave meets a higher balloon later and fainter."""
        time_s = np.arange(start, stop) / self.rate_hz
        late_s = self._aloft("delay_s", time_s, 0.0) - self.sensor.delay_s
        place = np.arange(start, stop) - late_s * self.rate_hz
        first, last = int(place.min(initial=start)) - _SPARE, int(place.max(initial=stop)) + _SPARE
        return self.gain(time_s) * resample(at_reference(first, last), place - first)

    def record(self, signal: FloatArray, start: int) -> FloatArray:
        """That signal in its noise and through the instrument, about the mean pressure."""
        stop, alike = start + signal.shape[1], self.sensor.alike
        samples = self._background.samples(start, stop, len(signal))
        samples += signal
        if buoyancy := self._buoyancy:
            lift_m = self._lift.samples(start - 1, stop + 1)
            density = self._aloft("density_ratio", np.arange(start, stop) / self.rate_hz, 1.0)
            samples[:alike] -= buoyancy.gradient_pa_m * density * lift_m[1:-1]
            samples[alike : alike + 1] += np.diff(lift_m, 2) * self.rate_hz**2
        return self.platform.instrument.record(samples, start, self.seed, alike)

    def altitude_fixes(self, start: int, stop: int) -> FloatArray:
        """A balloon's times, and its measured and true altitudes in m, in three rows."""
        if not self._buoyancy:
            return np.empty((3, 0))
        first = -(-start // self._stride)
        at = np.arange(first * self._stride, stop, self._stride)
        true_m = 1e3 * self.height_km(at / self.rate_hz)
        true_m += self._lift.samples(start, stop)[at - start]
        errors = self._fixes.samples(first, first + at.size) * np.sqrt(2 * FIX_INTERVAL_S)
        return np.array(
            [at / self.rate_hz, true_m + self.platform.altitude_error_m * errors, true_m]
        )

    @property
    def _stride(self) -> int:
        return max(round(FIX_INTERVAL_S * self.rate_hz), 1)


def make_recorders(
    world: World, platforms: Sequence[Platform], epoch: UTCDateTime
) -> list[Recorder]:
    """A recorder for each platform that starts before the mission ends."""
    depth_km = world.catalog["depth_km"].values
    # A table of audibility costs as much as a few hundred waveforms.
    depths_km = (
        (depth_km.min(), depth_km.max()) if depth_km.size > 20 and not world.ground else None
    )
    used, tables = [p for p in platforms if p.start_s < world.duration_s], {}
    return [Recorder(world, p, epoch, audibility_of(world, p, depths_km, tables)) for p in used]


def make_loudest(recorders: Sequence[Recorder], world: World, progress: Progress) -> None:
    """Make the loudest waveforms ahead, since the trigger, the picker and the report all read them.

    What a worker makes by itself is lost when its stage ends.
    """
    origin_s, wanted = world.catalog["time_s"].values, []
    for own in recorders:
        if isinstance(waves := own.signals, Seismograms) and not (
            own.platform.carrier or world.ground
        ):
            for index in np.flatnonzero(waves.orbits).tolist():
                lasting_s = waves.lasting_s(index)
                if own.meets(origin_s[index], origin_s[index] + lasting_s):
                    size = 8 * lasting_s * own.rate_hz * len(own.sensor.channels)
                    wanted.append((waves.loudness[index], size, waves, index))
    wanted.sort(key=lambda row: -row[0])
    fitting = np.searchsorted(np.cumsum([row[1] for row in wanted]), _READY_BYTES)
    # The waves of one quake share its source and its rays.
    chosen = sorted((row[2:] for row in wanted[:fitting]), key=lambda row: row[1])
    made = pure_map(lambda row: row[0].make_waveform(row[1]), chosen, progress, "Shaking")
    for (waves, index), waveform in zip(chosen, made, strict=True):
        waves.ready[index] = waveform


def audibility_of(
    world: World,
    platform: Platform,
    depths_km: tuple[float, float] | None,
    tables: dict[tuple, Audibility],
) -> Audibility | None:
    """For sources between these depths. Like sensors share one of the `tables`."""
    if depths_km is None or platform.sensor.short_period:
        return None
    sensor, deepest_km = platform.sensor(world.planet, platform), max(depths_km[1], 1.0)
    field = world.wavefield(platform.instrument.rate_hz, sensor.seismic)
    key = field, sensor.clarity(field.frequency_hz(1024)[1:]).astype(np.float32).tobytes()
    if key not in tables:
        nodes_km = np.unique([depths_km[0], deepest_km / 4, deepest_km])
        tables[key] = Audibility(field, sensor, nodes_km, world.orbits)
    return tables[key]

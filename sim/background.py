"""All that a platform records when no quake is heard, any window of which can be made alone."""

from collections.abc import Callable

import numpy as np

from ..planets.common import FloatArray
from .deployment import Deployment
from .sensors import ColouredNoise, RecordNoise, ShortPeriodNoise, add_bursts

# An imager has thousands of channels, and each keeps its latest blocks of noise.
_BINS_BLOCK_S = 4096.0


class Background:
    """The surroundings, their bursts and their weather, and the instruments' own noise.

    The barometers of a tether share the sound of the surroundings, and each meets its own eddies.
    """

    def __init__(self, site: Deployment, block_s: float) -> None:
        self._site, sensor, self._noise = site, site.sensor, site.platform.noise
        self._bins, self._codes = None, sensor.channels
        if not (sensor.seismic or sensor.hears_air):
            given = site.rate_hz, site.seed.child("bins"), min(block_s, _BINS_BLOCK_S)
            self._bins = ShortPeriodNoise(sensor.ambient, *given, rows=len(self._codes))
            return
        # A station would gain little from a faster kind, which gives a seed other samples.
        kind = RecordNoise if sensor.hears_air else ColouredNoise
        kind = ShortPeriodNoise if sensor.short_period else kind

        def source(
            name: str, code: str, level: Callable[[FloatArray], FloatArray]
        ) -> ColouredNoise:
            return kind(level, site.rate_hz, site.seed.child(name, code), block_s)

        def flat(level: float) -> Callable[[FloatArray], FloatArray]:
            return lambda frequency_hz: np.full(frequency_hz.size, level)

        main, others = self._codes[: sensor.alike], self._codes[sensor.alike :]
        self._ambient = [
            source("ambient", code, self._horizontal if sensor.seismic and i else sensor.ambient)
            for i, code in enumerate(main)
        ]
        self._tethered = sensor.hears_air and len(main) > 1
        self._shared = source("ambient", "shared", sensor.ambient) if self._tethered else None
        own = site.platform.instrument.self_noise
        self._own = [source("self", code, flat(own)) for code in main if own]
        self._motion = [source("self", code, flat(sensor.motion_noise)) for code in others]

    def samples(self, start: int, stop: int, channels: int) -> FloatArray:
        """Of the first channels, shaped (channel, time)."""
        if self._bins:
            return self._bins.samples(start, stop)[:channels]
        site = self._site
        samples = np.array(
            [self._bursting(i, start, stop) for i in range(channels)[: site.sensor.alike]]
        )
        if self._shared:
            own = site.own_share(np.arange(start, stop) / site.rate_hz)
            samples *= np.sqrt(own)
            samples += np.sqrt(1 - own) * self._bursting(len(self._ambient), start, stop)
        site.add_weather(samples, start)
        if self._own:
            samples += [source.samples(start, stop) for source in self._own[:channels]]
        motion = [source.samples(start, stop) for source in self._motion[: channels - len(samples)]]
        return np.vstack([samples, *motion]) if motion else samples

    def _bursting(self, index: int, start: int, stop: int) -> FloatArray:
        site, source = self._site, [*self._ambient, self._shared][index]
        samples = source.samples(start, stop)
        # A spell of turbulence strikes a whole tether at once.
        code, part = (self._codes[0], index) if self._tethered else (self._codes[index], 0)
        seed = site.seed.child("bursts", code)
        add_bursts(samples, start, site.rate_hz, site.sensor.ambient, self._noise, seed, part)
        return samples

    def _horizontal(self, frequency_hz: FloatArray) -> FloatArray:
        return self._site.sensor.ambient(frequency_hz) * self._noise.horizontal_gain(frequency_hz)

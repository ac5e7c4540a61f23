"""Ambient noise, any window of which can be made alone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...planets.common import FloatArray, add_overlap, smooth_step, unknown
from ..randomness import Seed, rough_normals
from .weather import ELYSIUM, Weather

BLOCK_S = 16384.0
_LONGEST_BURST_S, _SINGLE_RANGE = 600.0, 3e4
BURST_GAIN = (np.log(2), 0.6)
"""The mean and spread of the log of a burst's size over the background."""


class Bursts(NamedTuple):
    """Their usual length, and the least and greatest power of f / `pivot_hz` that tilts them."""

    length_s: float = 80.0
    pivot_hz: float = 0.07
    tilts: tuple[float, float] = (0.0, -1.2)


@dataclass(frozen=True, eq=False)
class Noise:
    """A noise model: Pa/√Hz for a barometer, or m/s²/√Hz for a seismometer.

    Attributes
    ----------
    frequency_hz, level
        The one-sided amplitude spectrum. It is linear in log-log, and level beyond its ends.
    day_gain
        How much louder noon is than night.
    gustiness
        Standard deviation of the logarithm of a gain that changes over about ten minutes.
    weather
        With none, the noise follows the sun, and has no seasons.
    tilt
        Pairs of a frequency and the horizontals' noise over the vertical's. With none, it is equal.
    """

    frequency_hz: FloatArray
    level: FloatArray
    bursts_per_hour: float = 0.0
    day_gain: float = 1.0
    gustiness: float = 0.0
    bursts: Bursts = Bursts()  # noqa: RUF009
    weather: Weather | None = None
    tilt: tuple[tuple[float, float], ...] = ()

    def spectrum(self, frequency_hz: FloatArray) -> FloatArray:
        known = np.log(self.frequency_hz), np.log(self.level)
        return np.exp(np.interp(np.log(np.maximum(frequency_hz, 1e-12)), *known))

    def horizontal_gain(self, frequency_hz: FloatArray) -> FloatArray | float:
        return np.interp(frequency_hz, *np.transpose(self.tilt)) if self.tilt else 1.0

    def daily_gain(self, local_days: FloatArray) -> FloatArray:
        """Over the calmest hour, at these times in the planet's days since a local midnight."""
        if self.weather:
            return self.day_gain ** self.weather.share(local_days)
        return self.day_gain ** smooth_step(-np.cos(2 * np.pi * local_days), -0.1, 0.5)


# fmt: off
# Period in s and level, then bursts per hour, day gain and gustiness. docs/physics.md has sources.
_MODELS = {
    "balloon": ({200: 8, 100: 3, 50: 2.5, 20: 0.06, 10: 0.009, 5: 0.009, 3: 0.004, 1: 0.002}, 1),
    "ground-pressure": ({100: 1, 10: 0.1, 5: 0.1, 1: 3e-3, 0.2: 3e-4}, 0, 3, 0.5),
    "mars": ({300: 4e-9, 100: 1e-9, 30: 6e-10, 10: 4e-10, 2: 3e-10, 1: 5e-10, 0.1: 2e-8},
             0, 5, 0.3),
    "insight": ({300: 3e-8, 100: 3.9e-9, 50: 1.1e-9, 30: 5.2e-10, 20: 3.4e-10, 10: 2.1e-10,
                 5: 1.5e-10, 3.3: 1.25e-10, 2: 1.5e-10, 1.4: 2e-10, 0.67: 3.4e-10, 0.1: 2e-8},
                0, 10**1.5, 0.15, Bursts(), ELYSIUM, ((0.02, 3.2), (0.1, 1.4), (0.3, 1))),
    "venus-wind": ({100: 1e-7, 10: 3e-8, 1: 3e-7, 0.1: 3e-6}, 0, 1, 0.7),
    "lander": ({100: 3e-8, 10: 1e-8, 1: 6e-8, 0.2: 3e-7, 0.1: 1.5e-6, 0.04: 6e-6}, 0.05, 1, 0.7,
               Bursts(10, 6, (1, 3))),
}
# fmt: on
PRESSURE_MODELS = ("balloon", "ground-pressure")
SEISMIC_MODELS = ("earth-low", "earth-high", "mars", "insight", "venus-wind", "lander")


def builtin_noise(name: str) -> Noise:
    """One of `PRESSURE_MODELS` or `SEISMIC_MODELS`."""
    if name in ("earth-low", "earth-high"):
        # This ObsPy module takes a second to import.
        from obspy.signal.spectral_estimation import get_nhnm, get_nlnm

        period_s, power_db = get_nlnm() if name == "earth-low" else get_nhnm()
        order = np.argsort(-period_s)
        return Noise(1 / period_s[order], 10 ** (power_db[order] / 20))
    if name not in _MODELS:
        raise unknown("noise model", name, PRESSURE_MODELS + SEISMIC_MODELS)
    table, *rest = _MODELS[name]
    return Noise(1 / np.array(list(table), float), np.array(list(table.values()), float), *rest)


class ColouredNoise:
    """Stationary Gaussian noise with a given one-sided amplitude spectrum.

    Independent blocks overlap under a window whose squares add to one, so a sample depends
    on two blocks only and never on how the record is cut.
    """

    _OVERLAP, _LONGEST, _FADE_S = 1 / 2, 2**17, np.inf

    def __init__(
        self,
        spectrum: Callable[[FloatArray], FloatArray],
        rate_hz: float,
        seed: Seed,
        block_s: float = BLOCK_S,
        rows: int | None = None,
    ) -> None:
        """With `rows`, it is so many independent channels, shaped (channel, time)."""
        self._rows = () if rows is None else (rows,)
        size = min(2 ** int(np.ceil(np.log2(2 * block_s * rate_hz))), self._LONGEST)
        overlap = int(min(self._OVERLAP * size, self._FADE_S * rate_hz))
        self._seed, self._hop = seed, size - overlap
        frequency_hz = np.arange(1, size // 2 + 1) * rate_hz / size
        self._scale = np.append(0, spectrum(frequency_hz)) * np.sqrt(rate_hz * size / 4)
        ramp = np.sin(np.pi * (np.arange(2 * overlap) + 0.5) / (2 * overlap))
        fades = np.sin(0.5 * np.pi * ramp**2)
        self._window = np.insert(fades, overlap, np.ones(size - 2 * overlap))
        self._block = lru_cache(maxsize=2 if rows else 4)(self._make_block)

    def samples(self, start: int, stop: int) -> FloatArray:
        total = np.zeros((*self._rows, stop - start))
        first = (start - self._window.size) // self._hop + 1
        for index in range(first, (stop - 1) // self._hop + 1):
            add_overlap(total, start, self._block(index), index * self._hop)
        return total

    def _make_block(self, index: int) -> FloatArray:
        white = self._seed.rng(index).standard_normal((*self._rows, 2 * self._scale.size))
        white = white.view(complex)
        return self._window * np.asarray(fft.irfft(white * self._scale))


class RecordNoise(ColouredNoise):
    """The same, made faster: with a shorter fade, rough normal numbers and single precision."""

    _FADE_S = 4096.0

    def _make_block(self, index: int) -> FloatArray:
        count, (scale, window) = 2 * self._scale.size * math.prod(self._rows), self._weights
        white = rough_normals(self._key, count, int(index)).view(np.complex64)
        white = white.reshape(*self._rows, -1) * scale
        return window * np.asarray(fft.irfft(white, overwrite_x=True))

    @cached_property
    def _key(self) -> int:
        return int(self._seed.rng().integers(2**63))

    @cached_property
    def _weights(self) -> tuple[FloatArray, FloatArray]:
        """In single precision, unless its rounding would show at some frequency."""
        single = np.sqrt(np.mean(self._scale**2)) < _SINGLE_RANGE * self._scale[1:].min()
        kind = np.float32 if single else float
        return self._scale.astype(kind), self._window.astype(kind)


class ShortPeriodNoise(RecordNoise):
    """A lander records a billion samples. With no long periods, a brief overlap serves."""

    _OVERLAP, _LONGEST = 1 / 16, 2**15


def poisson_events(
    per_hour: float, start_s: float, end_s: float, seed: Seed
) -> Iterator[tuple[float, np.random.Generator]]:
    """The time of each event in a window, with a random stream of its own."""
    if per_hour == 0:
        return
    for block in range(int(start_s // BLOCK_S), int(end_s // BLOCK_S) + 1):
        rng = seed.rng(block)
        times_s = BLOCK_S * (block + rng.random(rng.poisson(per_hour * BLOCK_S / 3600)))
        for index, time_s in enumerate(times_s):
            if start_s <= time_s <= end_s:
                yield time_s, seed.rng(block, index)


def add_bursts(
    total: FloatArray,
    start: int,
    rate_hz: float,
    spectrum: Callable[[FloatArray], FloatArray],
    noise: Noise,
    seed: Seed,
    part: int = 0,
) -> None:
    """Add bursts: typically twice the background, with long tails in size and in length.

    Each `part` has the same bursts, with other samples.
    """
    length_s, pivot_hz, tilts = noise.bursts
    window_s = start / rate_hz - _LONGEST_BURST_S, (start + total.size) / rate_hz
    for time_s, rng in poisson_events(noise.bursts_per_hour, *window_s, seed):
        count = 2 + int(rate_hz * min(rng.lognormal(np.log(length_s), 0.6), _LONGEST_BURST_S - 3))
        gain = rng.lognormal(*BURST_GAIN) * np.sqrt(rate_hz / 2)
        # A burst is too short to hold the background's long periods.
        frequency_hz = np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 2.8 / length_s)
        level = spectrum(frequency_hz) * (frequency_hz / pivot_hz) ** np.interp(
            rng.random(), (0, 1), tilts
        )
        burst = np.fft.irfft(np.fft.rfft(rng.standard_normal((part + 1, count))[-1]) * level, count)
        add_overlap(total, start, gain * burst * np.hanning(count), int(time_s * rate_hz))

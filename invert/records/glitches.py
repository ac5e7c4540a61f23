"""Glitches: pulses from the instrument, far briefer than any wave that has travelled."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal
from scipy.signal.windows import tukey

from ...planets.common import FloatArray, smooth_step
from .conditioning import Series
from .filters import running_quantile

_BAND_HZ = 0.015, 0.09, 0.22
_CORE_S, _AROUND_S, _SIDE = 14.0, 90.0, 20
_BEFORE_S, _AFTER_S = 10.0, 40.0
_LEAST_POWER, _LEAST_SHARE = 14.0, 0.8


def without_glitches(series: Series) -> tuple[Series, list[float]]:
    """The series with a straight line across each glitch, and the glitches' times.

    A sharp body wave may be taken out too, so this is for surface waves only.
    """
    _, spectrum, count = series.spectrum()
    gain = _gain(count, series.rate_hz)
    # Single precision is twice as fast, but has too small a range for the spectrum's own size.
    passed = spectrum[: gain.size] * (gain / (np.abs(series.samples).max() + 1e-300))
    wave = np.asarray(fft.ifft(passed.astype(np.complex64), count))[: series.samples.size]
    power = np.square(np.abs(wave), dtype=float)
    core, around = (int(span_s * series.rate_hz) + 1 for span_s in (_CORE_S, _AROUND_S))
    # The quieter side sets the level, so that an onset with a coda is no glitch.
    sides = running_quantile(np.pad(power[::core], _SIDE, "reflect"), 2 * _SIDE + 1)
    level = np.minimum(sides[: -2 * _SIDE], sides[2 * _SIDE :]) / np.log(2)
    level = np.repeat(level, core)[: power.size]
    samples, found = series.samples.copy(), []
    for peak in signal.find_peaks(power, _LEAST_POWER * level, distance=2 * core)[0]:
        near, wide = (
            (power[max(peak - half, 0) : peak + half + 1] - level[peak]).sum()
            for half in (core, around)
        )
        first, last = peak - int(_BEFORE_S * series.rate_hz), peak + int(_AFTER_S * series.rate_hz)
        if near > _LEAST_SHARE * wide and first >= 2 * core and last + 2 * core < samples.size:
            before, after = (
                np.average(samples[end - core : end + core], weights=np.hanning(2 * core))
                for end in (first - core // 2, last + core // 2)
            )
            line = np.linspace(before, after, last - first + 2 * core)
            span = slice(first - core, last + core)
            blend = tukey(line.size, 2 * core / line.size)
            samples[span] += blend * (line - samples[span])
            found.append(series.start_s + peak / series.rate_hz)
    return series._replace(samples=samples), found


@lru_cache(maxsize=2)
def _gain(count: int, rate_hz: float) -> FloatArray:
    low, middle, high = _BAND_HZ
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    frequency_hz = frequency_hz[frequency_hz < high]
    return smooth_step(frequency_hz, low, middle) * smooth_step(frequency_hz, high, middle)

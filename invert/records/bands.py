"""A series in frequency bands, and the noise against which they are weighed."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ...planets.common import ComplexArray, FloatArray, kernel, ordered_kernel
from .conditioning import Series
from .filters import quantile, reflected

_LONG_ENOUGH_S = 7200.0


def band_pass(
    series: Series, bands_hz: list[tuple[float, float]], whiten: bool = False
) -> FloatArray:
    """Zero-phase filters, steep enough on the low side to shut out the balloon's oscillation.

    Whitening weighs each frequency against its noise, and keeps the power of a flat spectrum.
    """
    spectra, count, size = _passed(series, bands_hz, whiten, np.complex128)
    return size * np.asarray(fft.irfft(spectra, count, overwrite_x=True))[:, : series.samples.size]


def band_power(
    series: Series, bands_hz: list[tuple[float, float]], window: int, step: int
) -> FloatArray:
    """The running mean of the whitened `band_pass`'s square, at every `step`-th sample.

    It is taken of every sample of a mission, so the waves are in single precision.
    """
    spectra, count, size = _passed(series, bands_hz, True, np.complex64)
    waves = np.asarray(fft.irfft(spectra, count, overwrite_x=True))
    return size**2 * _mean_squares(waves, series.samples.size, window, step)


@ordered_kernel
def _mean_squares(waves: FloatArray, count: int, window: int, step: int) -> FloatArray:
    """Of the first `count` samples of each row. Beyond them, the ends are reflected."""
    found, sums = np.empty((len(waves), -(-count // step))), np.zeros(count + window + 1)
    for row in range(len(waves)):
        total = 0.0
        for i in range(count + window):
            at = i - window // 2
            value = np.float64(waves[row, at if 0 <= at < count else reflected(at, count)])
            total += value * value
            sums[i + 1] = total
        for k in range(found.shape[1]):
            found[row, k] = (sums[k * step + window] - sums[k * step]) / window
    return found


def _passed(
    series: Series, bands_hz: list[tuple[float, float]], whiten: bool, kind: type
) -> tuple[ComplexArray, int, float]:
    """Each band's spectrum, the length of the transform, and the spectra's unit."""
    frequency_hz, spectrum, count = series.spectrum()
    coarse_hz, gains = _gains(tuple(bands_hz), series.rate_hz)
    if whiten:
        weighted = gains / noise_spectrum(series, coarse_hz)
        gains = weighted * np.sqrt((gains**2).sum(axis=1) / (weighted**2).sum(axis=1))[:, None]
    # Single precision has too small a range for the spectrum's own size.
    size = float(np.abs(series.samples).max()) or 1.0
    spectra = np.empty((len(gains), spectrum.size), kind)
    _weigh(spectrum, (frequency_hz - coarse_hz[0]) / np.diff(coarse_hz[:2]), gains / size, spectra)
    return spectra, count, size


@lru_cache(maxsize=16)
def _gains(
    bands_hz: tuple[tuple[float, float], ...], rate_hz: float
) -> tuple[FloatArray, FloatArray]:
    coarse_hz, (low, high) = np.linspace(1e-5, rate_hz / 2, 2000), np.transpose(bands_hz)[..., None]
    return coarse_hz, ((1 + (low / coarse_hz) ** 20) * (1 + (coarse_hz / high) ** 12)) ** -0.5


@kernel
def _weigh(
    spectrum: ComplexArray, place: FloatArray, gains: FloatArray, found: ComplexArray
) -> None:
    """The spectrum times each row of `gains`, which is read between its columns at `place`."""
    for row in range(len(gains)):
        for i in range(spectrum.size):
            k = min(int(place[i]), gains.shape[1] - 2)
            gain = gains[row, k] + max(place[i] - k, 0.0) * (gains[row, k + 1] - gains[row, k])
            found[row, i] = complex(gain * spectrum[i].real, gain * spectrum[i].imag)


def background(power: FloatArray, span_s: float, share: float) -> FloatArray:
    """The median of the noise's power, along the last axis, of a record that lasts `span_s`.

    A quake may fill most of a short one. Its quietest tenth then tells, which in steady noise
    would have this `share` of the median.
    """
    median = quantile(power, 0.5)
    if span_s > _LONG_ENOUGH_S:
        return median
    return np.minimum(median, 1.5 * quantile(power, 0.1) / share)


def noise_spectrum(series: Series, frequency_hz: FloatArray) -> FloatArray:
    """The background's amplitude spectrum: a median over time, which signals barely move."""
    length = int(np.clip(series.valid.sum() // 6, 32, 512))
    frames = np.lib.stride_tricks.sliding_window_view
    hop = max(length // 4, series.samples.size // 100)
    whole = frames(series.valid, length)[::hop].all(axis=1)
    pieces = frames(series.samples, length)[::hop]
    pieces = pieces[whole] if whole.any() else pieces
    pieces = pieces - pieces.mean(axis=1, keepdims=True)
    window, smoothing = _frame_weights(length)
    power = np.abs(np.asarray(fft.rfft(pieces * window))) ** 2
    log_hz = np.log(np.arange(1, power.shape[1]) * series.rate_hz / length)
    usual = background(power[:, 1:].T.copy(), series.valid.sum() / series.rate_hz, 0.15)
    level = smoothing @ np.log(usual + 1e-300)
    return np.exp(0.5 * np.interp(np.log(np.maximum(frequency_hz, 1e-9)), log_hz, level))


@lru_cache(maxsize=4)
def _frame_weights(length: int) -> tuple[FloatArray, FloatArray]:
    """A frame's taper, and the matrix that smooths its spectrum over a tenth of each frequency."""
    logs = np.log(np.arange(1, length // 2 + 1))
    smoothing = np.exp(-0.5 * ((logs[:, None] - logs) / 0.1) ** 2)
    window = np.asarray(signal.get_window("blackmanharris", length), float)
    return window, smoothing / smoothing.sum(axis=1)[:, None]

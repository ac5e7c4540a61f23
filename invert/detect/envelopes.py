"""Envelopes in narrow bands, and the packets in them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import fft, ndimage

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import BoolArray, ComplexArray, FloatArray
from ..forward import check_periods, prior_models
from ..picks import Pick
from ..records import (
    Record,
    Series,
    butterworth,
    filled_in,
    filtered,
    read_motion,
    running_quantile,
    without_glitches,
)

_PER_OCTAVE, _SIDES, _SPARSE = 6, np.array([-1, 1]), 4
_BACKGROUND_CIRCUITS = 0.5
_GUST_BAND_HZ, _GUST_S, MOST_GUST = (0.22, 0.4), 200.0, 3.0


class Bands:
    """Gaussian filters exp(-α (f/f₀ - 1)²), as narrow as makes R3 briefest.

    Attributes
    ----------
    own_s
        Standard width of the envelope of a pulse.
    weight
        What each band adds to its overlapping neighbours, as a share of one independent band.
    """

    def __init__(
        self, planet: Planet, periods_s: tuple[float, float] | None = None, sparse: bool = False
    ) -> None:
        """`sparse` ones are half as many, which is enough to tell that a train is there."""
        shortest_s, longest_s = periods_s or defaults_of(planet).orbit_periods_s
        check_periods(shortest_s, longest_s)
        self.planet, self.models = planet.name, prior_models(planet)
        count = round(_PER_OCTAVE / (1 + sparse) * np.log2(longest_s / shortest_s)) + 1
        self.period_s = period_s = np.geomspace(shortest_s, longest_s, count)
        self.circuit_s = self.models.circuit_s(period_s)
        self.lap_s = float(self.circuit_s.max())
        self.covariance = self.models.covariance(period_s)
        self.decay_per_s = self.models.decay_per_s(period_s)
        spread_s = np.abs(np.gradient(self.circuit_s, np.log(period_s)))
        self.alpha = np.clip(np.pi * spread_s / period_s, 20, 120)
        self.own_s = period_s * np.sqrt(2 * self.alpha) / (2 * np.pi)
        self.weight = np.log(period_s[1] / period_s[0]) * np.sqrt(self.alpha / np.pi)


bands_of = lru_cache(maxsize=4)(Bands)


class Packet(NamedTuple):
    """A peak of one envelope. `period_s` is the one that it really has, and `snr` its contrast."""

    band: int
    time_s: float
    sigma_s: float
    period_s: float
    snr: float


class Envelopes:
    """One channel in every band, shaped (band, time).

    Attributes
    ----------
    valid
        False in gaps, at glitches, and in bands that the record does not hold.
    background
        The running median of the envelope, so that coda and overtones count as noise.
    """

    def __init__(self, series: Series, bands: Bands) -> None:
        self.bands = bands
        series, self.glitches_s = without_glitches(series)
        stride = 2 ** max(int(np.log2(bands.period_s[0] / 4 * series.rate_hz)), 0)
        self.step_s = stride / series.rate_hz
        self.time_s = series.time_s[::stride]
        self.analytic = analytic_bands(series, bands.period_s, bands.alpha, stride)
        self.size = np.abs(self.analytic)
        self.valid = np.tile(series.valid[::stride], (len(self.size), 1))
        gusts = self._gusts(series)
        self.background = gusts * self._background(self.size / gusts)
        edges = np.flatnonzero(np.diff(series.valid[::stride], prepend=False, append=False))
        self._blank([*self.index(np.array(self.glitches_s)), *edges.clip(max=self.time_s.size - 1)])
        self.valid &= self._live()[:, None]

    def index(self, time_s: FloatArray | float) -> np.ndarray:
        place = np.rint((np.asarray(time_s) - self.time_s[0]) / self.step_s)
        return np.minimum(np.maximum(place, 0), self.time_s.size - 1).astype(int)

    def packet(self, band: int, time_s: float, reach_s: float) -> Packet | None:
        """The likeliest peak about this time, for a standard error of `reach_s`."""
        first, last = self.index(time_s + 2.5 * reach_s * np.array([-1, 1]))
        size = self.size[band]
        near = np.arange(max(first, 1), min(last + 1, size.size - 1))
        peaks = near[
            (size[near] > size[near - 1]) & (size[near] >= size[near + 1]) & self.valid[band, near]
        ]
        if peaks.size == 0:
            return None
        lateness = (self.time_s[peaks] - time_s) / reach_s
        return self._measure(band, int(peaks[np.argmax(size[peaks] * np.exp(-(lateness**2) / 4))]))

    def amplitude(self, packet: Packet) -> float:
        """The Fourier amplitude of the displacement, if the record is of velocity."""
        band, bands = packet.band, self.bands
        near = np.abs(self.time_s - packet.time_s) < 4 * bands.own_s[band]
        excess = self.size[band, near] ** 2 - self.background[band, near] ** 2 / np.log(2)
        width_hz = np.sqrt(np.pi / (2 * bands.alpha[band])) / bands.period_s[band]
        energy = excess.sum() * self.step_s / (4 * width_hz)
        return float(np.sqrt(energy) * packet.period_s / (2 * np.pi)) if energy > 0 else np.nan

    def _measure(self, band: int, peak: int) -> Packet | None:
        size, wave, own_s = self.size[band], self.analytic[band], self.bands.own_s[band]
        # Attenuation and the spectrum's slope pull a packet's period away from its band's.
        turn = np.angle(wave[peak + 1] * np.conj(wave[peak]) + wave[peak] * np.conj(wave[peak - 1]))
        period_s = 2 * np.pi * self.step_s / max(turn, 1e-9)
        if abs(np.log(period_s / self.bands.period_s[band])) > 1.2 / np.sqrt(
            self.bands.alpha[band]
        ):
            return None
        before, top, after = np.log(size[peak - 1 : peak + 2] + 1e-300)
        bend = max(2 * top - before - after, 1e-9)
        time_s = self.time_s[peak] + self.step_s * 0.5 * (after - before) / bend
        snr = size[peak] / self.background[band, peak]
        # Where trains interfere, the top strays from the middle of the energy.
        reach = min(int(3 * own_s / self.step_s), peak, size.size - 1 - peak)
        near = slice(peak - reach, peak + reach + 1)
        astray_s = np.average(self.time_s[near] - time_s, weights=(size[near] / size[peak]) ** 2)
        width_s = min(self.step_s / np.sqrt(bend), 2 * own_s)
        variance = (0.7 * width_s**2 / own_s / snr) ** 2 + (0.05 * own_s) ** 2 + 0.5 * astray_s**2
        return Packet(band, float(time_s), float(np.sqrt(variance)), float(period_s), float(snr))

    def _live(self) -> BoolArray:
        """Whether each band holds its own periods. In a filtered record some only leak others."""
        # An envelope changes over many samples, so a few of the turns tell as much as all.
        now, then = slice(None, -1, _SPARSE), slice(1, None, _SPARSE)
        turns = np.vecdot(self.analytic[:, now], self.analytic[:, then] * self.valid[:, then])
        turn = np.maximum(np.angle(turns), 1e-9)
        shift = np.log(2 * np.pi * self.step_s / turn / self.bands.period_s)
        top = (self.size[:, now] * self.valid[:, now]).max(axis=1, initial=0)
        return (np.abs(shift) < 1.2 / np.sqrt(self.bands.alpha)) & (top > 1e-4 * top.max())

    def _blank(self, samples: list[int]) -> None:
        """Shut out the ringing about an edge, or about a glitch whose wings no line can bridge."""
        for at in samples:
            for band in np.flatnonzero(self.size[:, at] > 2.5 * self.background[:, at]):
                reach = int(8 * self.bands.own_s[band] / self.step_s)
                near = np.arange(max(at - reach, 0), min(at + reach + 1, self.time_s.size))
                size = self.size[band, near]
                if self.size[band, at] > 0.7 * size[np.abs(near - at) < reach / 4].max():
                    spell = np.cumsum(size < 1.5 * self.background[band, near])
                    self.valid[band, near[spell == spell[at - near[0]]]] = False

    def _gusts(self, series: Series) -> FloatArray:
        """How the wind scales the noise from minute to minute.

        Wind shakes a station at all periods together, so periods too short for a far Rayleigh
        wave show it. A quake's coda shows there too, and so the factor is limited.
        """
        if series.rate_hz < 2.4 * _GUST_BAND_HZ[1] or self.valid[0].sum() * self.step_s < 3600:
            return np.ones(self.time_s.size)
        sections = butterworth(4, _GUST_BAND_HZ, series.rate_hz)
        power = filtered(sections, series.samples) ** 2
        power = ndimage.uniform_filter1d(power, int(_GUST_S * series.rate_hz))
        size = np.sqrt(np.abs(power[:: round(self.step_s * series.rate_hz)])) + 1e-300
        gusts = np.clip(1.1 * size / self._background(size[None])[0], 0.7, MOST_GUST)
        # On a sheltered site the short periods follow the sea, and say nothing of the long ones.
        some = self.size[:: round(2 / 3 / np.log2(self.bands.period_s[1] / self.bands.period_s[0]))]
        rise = np.log(some / self._background(some) + 1e-3, dtype=np.float32).mean(axis=0)
        calm = self.valid[0] & (gusts < MOST_GUST) & (rise < np.log(MOST_GUST))
        x, y = np.log(gusts[calm]), rise[calm]
        slope = np.mean((x - x.mean()) * y) / (x.var() + 0.03**2) if x.size else 0.0
        return gusts ** np.clip(slope, 0, 1)

    def _background(self, size: FloatArray) -> FloatArray:
        """Of each row."""
        span = _BACKGROUND_CIRCUITS * self.bands.circuit_s[-1] / self.step_s
        known = np.flatnonzero(self.valid[0])[:: max(int(span / 60), 1)].copy()
        if known.size == 0:
            return size + 1e-300
        # Packets fill much of a window, so the median of Rayleigh noise is taken from its lower
        # third.
        levels = 1.315 * running_quantile(size[:, known], min(61, known.size | 1), 0.33)
        levels = np.maximum(levels, 1e-6 * size.max(axis=1, keepdims=True) + 1e-300)
        return np.array([filled_in(known, level, size.shape[1]) for level in levels])


def analytic_bands(
    series: Series, period_s: FloatArray, alpha: FloatArray | float, stride: int
) -> ComplexArray:
    """Analytic signals in Gaussian bands, at every `stride`-th sample."""
    kept = -(-series.samples.size // stride)
    count = fft.next_fast_len(kept + int(8 * period_s.max() * series.rate_hz / stride)) or 1
    spectrum = np.asarray(fft.rfft(series.samples, count * stride))[: count // 2 + 1]
    frequency_hz = np.arange(spectrum.size) * series.rate_hz / (count * stride)
    # Single precision is twice as fast, but has too small a range for the spectrum's own size.
    bands, size = np.zeros((period_s.size, count), np.complex64), np.abs(spectrum).max() + 1e-300
    for band, own_s, sharp in zip(bands, *np.broadcast_arrays(period_s, alpha), strict=True):
        near = slice(*np.searchsorted(frequency_hz * own_s, 1 + np.sqrt(30 / sharp) * _SIDES))
        gain = np.exp(-sharp * (frequency_hz[near] * own_s - 1) ** 2)
        band[near] = gain / size * spectrum[near]
    return np.asarray(fft.ifft(bands, overwrite_x=True))[:, :kept] * (2 / stride * size)


def contrast(record: Record, bands: Bands, picks: Sequence[Pick]) -> xr.Dataset:
    """Each band over its background, about these picks or else in the record's first hours."""
    times_s = [pick.time_s for pick in picks] or [record.start_s, record.start_s + 2 * bands.lap_s]
    first_s, last_s, margin_s = min(times_s), max(times_s), 0.15 * np.ptp(times_s) + 600
    series = read_motion(record, first_s - bands.lap_s, last_s + bands.lap_s).main
    if not series.valid.any():
        return xr.Dataset(attrs={"epoch": str(record.epoch)})
    found = Envelopes(series, bands)
    shown = (found.time_s > first_s - margin_s) & (found.time_s < last_s + margin_s)
    ratio = np.where(found.valid, found.size / found.background, np.nan)[:, shown]
    axes = {"period_s": bands.period_s, "time_s": found.time_s[shown]}
    return xr.Dataset({"contrast": (tuple(axes), ratio)}, axes, {"epoch": str(record.epoch)})

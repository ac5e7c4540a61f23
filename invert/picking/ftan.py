"""Frequency-time analysis: Rayleigh group times along one continuous ridge."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from ...planets.common import FloatArray
from .conditioning import Series, noise_spectrum

_ALPHA = 20.0
_PER_OCTAVE = 3
# Longer waves near the acoustic cut-off and the balloon's resonance, and both delay them.
_LONGEST_PERIOD_S = 130.0
# An envelope passes this many times its median by chance in one of 5,000 independent samples.
_LEAST_SNR = 3.5
# Coda follows the direct wave, so an earlier peak of this relative height is preferred.
_EARLY_SHARE = 0.5
# From one band to the next, the group time changes by at most this share of the travel time.
_STEEPEST = 0.07
_CODA_WIDTHS = 4.0


class GroupArrival(NamedTuple):
    """`amplitude` is the Fourier amplitude, in the record's unit times seconds."""

    period_s: float
    time_s: float
    sigma_s: float
    amplitude: float


class FilterBank:
    """Analytic signals in Gaussian bands exp(-α (f/f₀ - 1)²), after whitening the noise.

    Attributes
    ----------
    snr : array, shape (band, time)
        Each envelope over its median. Zero in and next to gaps.
    """

    def __init__(self, series: Series, per_octave: int = _PER_OCTAVE) -> None:
        frequency_hz, spectrum, count = series.spectrum()
        shortest_s = 3 / series.rate_hz
        steps = np.arange(int(per_octave * np.log2(_LONGEST_PERIOD_S / shortest_s)) + 1)
        self.period_s, self.time_s = shortest_s * 2 ** (steps / per_octave), series.time_s
        self._step_s, self._own_s = 1 / series.rate_hz, self.period_s * np.sqrt(2 * _ALPHA) / (2 * np.pi)
        gains = np.exp(-_ALPHA * (frequency_hz * self.period_s[:, None] - 1) ** 2)
        gains *= (frequency_hz * self.period_s[:, None] > 0.3) / noise_spectrum(series, frequency_hz)
        self._bandwidth = (gains**2).sum(axis=1) * frequency_hz[1]
        self._analytic = np.asarray(fft.ifft(gains * spectrum, count))[:, : self.time_s.size]
        envelope = np.abs(self._analytic)
        self._floor = np.maximum(np.median(envelope[:, series.valid], axis=1), 1e-7 * envelope.max(axis=1))
        self.snr = envelope / self._floor[:, None]
        # A filter rings for several periods after an edge.
        edges_s = self.time_s[np.concatenate([[0], np.flatnonzero(np.diff(series.valid)), [-1]])]
        clear_s = np.abs(self.time_s[:, None] - edges_s).min(axis=1) * series.valid
        self.snr *= clear_s > 3 * self.period_s[:, None]

    def ridge(
        self, start_s: float, end_s: float, band_hz: tuple[float, float], travel_s: float
    ) -> list[GroupArrival]:
        """Follow the train that is strongest in this window and band to other periods."""
        seeds = [
            (self.snr[band, peak], band, peak)
            for band in np.flatnonzero((self.period_s * band_hz[0] < 1) & (self.period_s * band_hz[1] > 1))
            if (peak := self._peak(band, start_s, end_s)) is not None
        ]
        if not seeds:
            return []
        least = max(0.3 * max(seeds)[0], min(2 * _LEAST_SNR, max(seeds)[0]))
        first_peak, first = min((peak, band) for snr, band, peak in seeds if snr >= least)
        found = {first: first_peak}
        for direction in (1, -1):
            band, last = first + direction, first
            # One band may be empty, at a node of the source's spectrum.
            while 0 <= band < self.period_s.size and abs(band - last) <= 2:
                reach_s = (_STEEPEST * travel_s + 2 * self.period_s[band]) * abs(band - last) ** 0.5
                middle_s = self.time_s[found[last]]
                if (peak := self._peak(band, middle_s - reach_s, middle_s + reach_s)) is not None:
                    found[band], last = peak, band
                band += direction
        blur = {band: self._blur(band, peak) for band, peak in found.items()}
        arrivals: dict[int, GroupArrival] = {}
        for band in sorted(found, key=lambda band: -self.snr[band, found[band]]):
            # A weak peak may be the tip of a coda that only the strongest band shows.
            weak = self.snr[band, found[band]] < 2 * _LEAST_SNR and abs(band - first) <= _PER_OCTAVE
            blur_s = max(blur[band], weak * blur[first])
            # Where coda rules, neighbouring bands repeat one another's error.
            repeats = any(abs(band - other) <= _PER_OCTAVE for other in arrivals)
            if repeats and blur_s > _CODA_WIDTHS * self._own_s[band] + 0.03 * travel_s:
                continue
            if arrival := self._measure(band, found[band], blur_s):
                arrivals[band] = arrival
        return [arrivals[band] for band in sorted(arrivals)]

    def _peak(self, band: int, start_s: float, end_s: float) -> int | None:
        first, last = np.searchsorted(self.time_s, [start_s, end_s])
        snr = self.snr[band, first:last]
        peaks = signal.find_peaks(snr, max(_LEAST_SNR, _EARLY_SHARE * snr.max(initial=0)))[0]
        return int(first + peaks[0]) if peaks.size and self.snr[band, first + peaks[0] + 1] > 0 else None

    def _blur(self, band: int, peak: int) -> float:
        """The rms distance from a peak of the power that is joined to it, less the filter's own."""
        own_s, power = self._own_s[band], self.snr[band] ** 2
        smooth = ndimage.gaussian_filter1d(power, 2.5 * own_s / self._step_s)
        faint = np.flatnonzero(smooth < min(max(3.0, 0.05 * smooth[peak]), 0.9 * smooth[peak]))
        near = slice(faint[faint < peak].max(initial=0), faint[faint > peak].min(initial=power.size))
        spread = np.average((self.time_s[near] - self.time_s[peak]) ** 2, weights=power[near] ** 2)
        return float(np.sqrt(max(spread - own_s**2 / 4, 0)))

    def _measure(self, band: int, peak: int, blur_s: float) -> GroupArrival | None:
        snr, own_s = self.snr[band], self._own_s[band]
        # A sloping spectrum pulls the band's energy away from its centre.
        turn = np.angle(self._analytic[band, peak + 1] * np.conj(self._analytic[band, peak]))
        period_s = 2 * np.pi * self._step_s / max(turn, 1e-9)
        if abs(np.log2(period_s / self.period_s[band])) > 1 / _PER_OCTAVE or snr[peak - 1] == 0:
            return None
        before, top, after = np.log(snr[peak - 1 : peak + 2])
        bend = max(2 * top - before - after, 1e-9)
        time_s = self.time_s[peak] + self._step_s * 0.5 * (after - before) / bend
        width_s = min(self._step_s / np.sqrt(bend), 5 * own_s)
        variance = (width_s * 1.2 / snr[peak]) ** 2 + (0.3 * own_s) ** 2 + (0.6 * blur_s) ** 2
        near = np.abs(self.time_s - time_s) < 3 * max(width_s, blur_s)
        energy = max((snr[near] ** 2 - 1 / np.log(2)).sum(), 0.5 * snr[peak] ** 2 * own_s / self._step_s)
        amplitude = self._floor[band] * np.sqrt(energy * self._step_s / self._bandwidth[band])
        return GroupArrival(*map(float, (period_s, time_s, np.sqrt(variance), amplitude)))

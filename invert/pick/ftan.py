"""Frequency-time analysis: Rayleigh group times along one continuous ridge."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from ...planets.common import FloatArray
from ..detect import Peak
from ..records import Series, background, noise_spectrum
from .tuning import PICK

ALPHA = 20.0
_PER_OCTAVE = 3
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
        shortest_s = 2.8 / series.rate_hz
        steps = np.arange(int(per_octave * np.log2(PICK.longest_period_s / shortest_s)) + 1)
        self.period_s, self.time_s = shortest_s * 2 ** (steps / per_octave), series.time_s
        self._step_s = 1 / series.rate_hz
        self._own_s = self.period_s * np.sqrt(2 * ALPHA) / (2 * np.pi)
        gains = np.exp(-ALPHA * (frequency_hz * self.period_s[:, None] - 1) ** 2)
        gains *= (frequency_hz * self.period_s[:, None] > 0.3) / noise_spectrum(
            series, frequency_hz
        )
        self._bandwidth = (gains**2).sum(axis=1) * frequency_hz[1]
        self._analytic = np.asarray(fft.ifft(gains * spectrum, count))[:, : self.time_s.size]
        envelope = np.abs(self._analytic)
        floor = np.median(envelope[:, series.valid], axis=1)
        for band, own_s in enumerate(self._own_s):
            power = ndimage.uniform_filter1d(envelope[band] ** 2, int(8 * own_s / self._step_s))
            usual = background(power[series.valid], series.valid.sum() * self._step_s, 0.5)
            floor[band] = min(floor[band], np.sqrt(np.abs(usual)))
        self._floor = np.maximum(floor, 1e-7 * envelope.max(axis=1))
        self.snr = envelope / self._floor[:, None]
        # A filter rings for several periods after an edge.
        edges_s = self.time_s[np.concatenate([[0], np.flatnonzero(np.diff(series.valid)), [-1]])]
        clear_s = np.abs(self.time_s[:, None] - edges_s).min(axis=1) * series.valid
        self.snr *= clear_s > 3 * self.period_s[:, None]

    def ridge(
        self, trigger: Peak, band_hz: tuple[float, float], travel_s: float
    ) -> list[GroupArrival]:
        """Follow the train that set off the trigger in this band to other periods."""
        inside = np.flatnonzero((self.period_s * band_hz[0] < 1) & (self.period_s * band_hz[1] > 1))
        margin_s = 2 / band_hz[0]
        window_s = trigger.time_s + np.array([-margin_s, trigger.width_s + margin_s])
        start, stop = np.searchsorted(self.time_s, window_s)
        seeds = [
            (self.snr[band, peak], int(band), int(peak))
            for band in inside
            for peak in start + signal.find_peaks(self.snr[band, start:stop], PICK.train_snr)[0]
        ]
        if not seeds:
            return []
        top, first, peak = max(seeds)
        coda_s = self._blur(first, peak)
        coda_s *= coda_s > _CODA_WIDTHS * self._own_s[first] + 0.04 * travel_s
        if coda_s:
            peak, first = min(
                (peak, band) for snr, band, peak in seeds if snr >= PICK.early_share * top
            )
        least = np.where(self.period_s * band_hz[0] > 1, PICK.red_snr, PICK.train_snr)
        found = self._follow(first, peak, travel_s, coda_s, trigger.begin_s, least)
        # Any one peak may be the tip of the coda. Only an octave of ridge beyond its band is not.
        beyond = [band for band in found if band > inside[-1] + 1]
        clear = beyond if len(beyond) >= _PER_OCTAVE else []
        # The first high peak of a coda is within about a quarter of the travel time.
        coda_doubt_s = min(0.6 * coda_s, 30 + 0.25 * travel_s)
        arrivals: dict[int, GroupArrival] = {}
        for band in sorted(found, key=lambda band: -self.snr[band, found[band]]):
            blur_s, coda = self._blur(band, found[band]), coda_s > 0 and band not in clear
            # Where coda rules, neighbouring bands repeat one another's error.
            if coda and any(abs(band - other) <= _PER_OCTAVE for other in arrivals):
                continue
            doubt_s = coda_doubt_s if coda else max(0.25 * blur_s, 0.15 * coda_doubt_s)
            if arrival := self._measure(band, found[band], blur_s, doubt_s):
                arrivals[band] = arrival
        return [arrivals[band] for band in sorted(arrivals)]

    def guided(
        self, period_s: FloatArray, due_s: FloatArray, sigma_s: FloatArray
    ) -> list[GroupArrival]:
        """The top of each band about its predicted time, where three neighbouring bands agree."""
        found: dict[int, int] = {}
        for band in np.flatnonzero(
            (self.period_s >= period_s[0]) & (self.period_s <= period_s[-1])
        ):
            at_s, reach_s = (np.interp(self.period_s[band], period_s, v) for v in (due_s, sigma_s))
            offset = np.abs(self.time_s - at_s) / np.hypot(reach_s, self._own_s[band])
            # It must be the top of a wider window too, or it is some other wave's flank or coda.
            peak = int(np.argmax(self.snr[band] * (offset < 6)))
            if offset[peak] < 3 and self.snr[band, peak] >= PICK.train_snr:
                found[int(band)] = min(peak, self.time_s.size - 2)
        late = {
            b: self.time_s[at] - np.interp(self.period_s[b], period_s, due_s)
            for b, at in found.items()
        }
        step_s = np.hypot(np.interp(self.period_s, period_s, sigma_s), self._own_s)
        linked = {b for b in late if b + 1 in late and abs(late[b + 1] - late[b]) < step_s[b]}
        kept = sorted({b + k for b in linked if b + 1 in linked for k in range(3)})
        blurs_s = [self._blur(band, found[band]) for band in kept]
        arrivals = (
            self._measure(b, found[b], s, 0.5 * s) for b, s in zip(kept, blurs_s, strict=True)
        )
        return list(filter(None, arrivals))

    def _follow(
        self,
        first: int,
        peak: int,
        travel_s: float,
        coda_s: float,
        begin_s: float,
        least: FloatArray,
    ) -> dict[int, int]:
        """Each band's sample on the ridge, for as long as the ridge goes on smoothly."""
        found = {first: peak}
        for direction in (1, -1):
            for band in range(
                first + direction, self.period_s.size if direction > 0 else -1, direction
            ):
                before = found[band - direction]
                slope = before - found.get(band - 2 * direction, before)
                bend = PICK.sharpest if band - 2 * direction in found else PICK.steepest
                reach_s = bend * travel_s + 2 * self._own_s[band] + 0.3 * coda_s
                reach, peaks = reach_s / self._step_s + abs(slope), self._joined_peaks(band, before)
                if coda_s:
                    # A coda breaks the ridge up, so any peak within the loud spell may continue it.
                    loose = signal.find_peaks(self.snr[band], PICK.train_snr)[0]
                    peaks = np.union1d(peaks, loose[self.time_s[loose] >= begin_s])
                peaks = peaks[np.abs(peaks - before - (0 if coda_s else slope)) <= reach]
                # Bursts are red, so a peak beyond the band must be higher to be believed.
                peaks = peaks[self.snr[band, peaks] >= least[band]]
                if peaks.size == 0:
                    break
                peaks = peaks[
                    self.snr[band, peaks] >= PICK.early_share * self.snr[band, peaks].max()
                ]
                found[band] = int(peaks[0 if coda_s else np.argmin(np.abs(peaks - before - slope))])
        return found

    def _joined_peaks(self, band: int, sample: int) -> np.ndarray:
        """The peaks from which the envelope stays above the noise to about this sample."""
        slack = round(self._own_s[band] / self._step_s)
        snr, near = self.snr[band], slice(max(sample - slack, 0), sample + slack + 1)
        spells, peaks = np.cumsum(snr < PICK.joining_snr), signal.find_peaks(snr, PICK.train_snr)[0]
        return peaks[np.isin(spells[peaks], spells[near][snr[near] >= PICK.joining_snr])]

    def _blur(self, band: int, peak: int) -> float:
        """The rms distance from a peak of the power that is joined to it, less the filter's own."""
        own_s, power = self._own_s[band], self.snr[band] ** 2
        smooth = ndimage.gaussian_filter1d(power, 2.5 * own_s / self._step_s)
        faint = np.flatnonzero(smooth < min(max(3.0, 0.05 * smooth[peak]), 0.9 * smooth[peak]))
        near = slice(
            faint[faint < peak].max(initial=0), faint[faint > peak].min(initial=power.size)
        )
        spread = np.average((self.time_s[near] - self.time_s[peak]) ** 2, weights=power[near] ** 2)
        return float(np.sqrt(max(spread - own_s**2 / 4, 0)))

    def _measure(self, band: int, peak: int, blur_s: float, doubt_s: float) -> GroupArrival | None:
        snr, own_s = self.snr[band], self._own_s[band]
        # A sloping spectrum pulls the band's energy away from its centre.
        turn = np.angle(self._analytic[band, peak + 1] * np.conj(self._analytic[band, peak]))
        period_s = 2 * np.pi * self._step_s / max(turn, 1e-9)
        if (
            abs(np.log2(period_s / self.period_s[band])) > 1 / _PER_OCTAVE
            or snr[peak - 1 : peak + 2].min() == 0
        ):
            return None
        before, top, after = np.log(snr[peak - 1 : peak + 2])
        bend = max(2 * top - before - after, 1e-9)
        time_s = self.time_s[peak] + self._step_s * 0.5 * (after - before) / bend
        width_s = min(self._step_s / np.sqrt(bend), 5 * own_s)
        variance = (width_s * 1.2 / snr[peak]) ** 2 + (0.2 * own_s) ** 2 + doubt_s**2
        near = np.abs(self.time_s - time_s) < 3 * max(width_s, blur_s)
        energy = max(
            (snr[near] ** 2 - 1 / np.log(2)).sum(), 0.5 * snr[peak] ** 2 * own_s / self._step_s
        )
        amplitude = self._floor[band] * np.sqrt(energy * self._step_s / self._bandwidth[band])
        return GroupArrival(*map(float, (period_s, time_s, np.sqrt(variance), amplitude)))

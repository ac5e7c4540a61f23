"""The size of body waves, for quakes that show no Rayleigh train."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import signal
from scipy.signal.windows import tukey

from ...planets import Scattering
from ..picks import Pick
from ..records import Record, butterworth, filtered, read_motion, stretches
from .tuning import PICK

_LONGEST_S = 200.0
# Codas mix above the first frequency. A step is measured for this long, and must have this ratio.
_CODA_EDGES_HZ, _STEP_S, _CODA_RATIO = np.array([0.11, 0.22, 0.44, 0.88]), 80.0, 2.0
# The vertical has 0.4 of a direct S, and a third of the power of a mixed one.
_UNMIXED = 0.4 * 3**0.5


def with_amplitudes(
    picks: list[Pick], records: Mapping[str, Record], scattering: Scattering
) -> list[Pick]:
    """One event's picks. Each wave is measured for half of the time that they all span.

    Where the ground mixes all waves into a long coda, the coda of S is measured instead.
    """
    picks = [
        pick if records[pick.station].measures(pick.time_s) else pick._replace(amplitude_m_s=np.nan)
        for pick in picks
    ]
    if any(pick.amplitude_m_s > 0 for pick in picks):
        return picks
    times_s = [pick.time_s for pick in picks if pick.phase[0] in "PSL"]

    def measured(pick: Pick) -> Pick:
        record = records[pick.station]
        if pick.phase[0] not in "PSL" or not (record.seismic and record.measures(pick.time_s)):
            return pick
        near = record.short_period and np.ptp(times_s) < _STEP_S
        if scattering.mixing_s is None or near:
            return _of_onset(pick, record, times_s)
        first_s = min(p.time_s - 2 * p.sigma_s for p in picks if p.station == pick.station)
        return _of_coda(pick, record, first_s, scattering.coda_s) if pick.phase == "S" else pick

    return list(map(measured, picks))


def _of_coda(pick: Pick, record: Record, first_s: float, coda_s: float) -> Pick:
    """The energy that the step at S adds to the coda, as if it had come in one pulse.

    Only the start of that coda is used, since reflected and guided waves soon swell it.
    """
    series = read_motion(record, first_s - 2 * coda_s, pick.time_s + 2 * coda_s, count=1).main
    since_s = series.time_s - pick.time_s
    spans = (first_s - pick.time_s - coda_s, first_s - pick.time_s), (-_STEP_S, 0), (0, _STEP_S)
    windows = [series.valid & (since_s >= start) & (since_s < end) for start, end in spans]
    if min(own.sum() for own in windows) < 0.8 * _STEP_S * series.rate_hz:
        return pick
    left = np.exp(-_STEP_S / coda_s)
    for low, high in pairwise(_CODA_EDGES_HZ[0.45 * series.rate_hz > _CODA_EDGES_HZ].tolist()):
        power = filtered(butterworth(4, (low, high), series.rate_hz), series.samples) ** 2
        # A median skips glitches. That of the square of a normal number is 0.455.
        noise, before, after = (np.median(power[own]) / 0.455 for own in windows)
        earlier = noise + left * max(before - noise, 0)
        if after > _CODA_RATIO * earlier:
            energy, period_s = (after - earlier) * _STEP_S / (1 - left), (low * high) ** -0.5
            size = _UNMIXED * np.sqrt(energy / (2 * (high - low))) * period_s / (2 * np.pi)
            return pick._replace(period_s=period_s, amplitude_m_s=float(size))
    return pick


def _of_onset(pick: Pick, record: Record, times_s: Sequence[float]) -> Pick:
    """In the lowest octave that stands clear, since that is the least absorbed."""
    length_s = float(np.clip(0.5 * np.ptp(times_s), 2, _LONGEST_S))
    for start, rows in stretches(record.channels(pick.time_s - length_s, pick.time_s + length_s)):
        at = round((pick.time_s - pick.sigma_s - float(start - record.epoch)) * record.recorded_hz)
        count = min(at, rows.shape[1] - at)
        if count < 32:
            continue
        windows = signal.detrend(rows[0, at - count : at + count].reshape(2, -1)) * tukey(
            count, 0.1
        )
        noise, wave = np.abs(np.fft.rfft(windows) / record.recorded_hz) ** 2
        for low in 4 * 2 ** np.arange(int(np.log2(count / 10))):
            band, period_s = slice(low, 2 * low), count / record.recorded_hz / (low * 2**0.5)
            if wave[band].mean() > PICK.amplitude_ratio * noise[band].mean():
                size = np.sqrt((wave - noise)[band].mean()) * period_s / (2 * np.pi)
                return pick._replace(period_s=float(period_s), amplitude_m_s=float(size))
    return pick

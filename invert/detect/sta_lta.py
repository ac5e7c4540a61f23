"""STA/LTA triggers, with a median for the long-term level so that a quake cannot raise it."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise, product, starmap
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from ...planets.common import DAY_S, FloatArray, Progress
from ...planets.parallel import pure_map
from ..records import (
    Record,
    background,
    band_power,
    condition_array,
    filled_in,
    quantile,
    without_glitches,
)
from .tuning import DETECT

LEVEL_STEP_S = 600.0
_CHUNK_S = DAY_S
_STEPS_PER_SHORT, _MEDIANS = 8, 10
_Band = tuple[float, float]


class Peak(NamedTuple):
    """A peak of the power ratio.

    Attributes
    ----------
    time_s, width_s
        When the power first reached a third of this peak, and for how long it stayed there.
    begin_s, end_s
        The loud spell that it is part of.
    broad
        Whether it has much power outside the band, as bursts do and distant quakes do not.
    """

    platform: int
    time_s: float
    width_s: float
    begin_s: float
    end_s: float
    ratio: float
    broad: bool


class Scan(NamedTuple):
    """Triggers in order of time, and each platform's noise power through each day that it has."""

    triggers: list[Peak]
    levels: list[dict[int, FloatArray]]

    def level(self, platform: int, time_s: float) -> float:
        """Zero if the platform was not listening."""
        day, rest_s = divmod(time_s, _CHUNK_S)
        levels = self.levels[platform].get(int(day))
        return 0.0 if levels is None else float(levels[int(rest_s // LEVEL_STEP_S)])

    def listened_s(self, platform: int) -> float:
        return LEVEL_STEP_S * sum(map(np.count_nonzero, self.levels[platform].values()))


def scan(versions: Sequence[Sequence[Record]], progress: Progress) -> list[Scan]:
    """Trigger on every record, a day at a time, for each version of the records.

    Versions differ only in their bands, so each day is read once.
    """
    records = versions[0]
    bands = [sorted({own.band_hz for own in same}) for same in zip(*versions, strict=True)]
    spans = (range(int(r.start_s // _CHUNK_S), int(np.ceil(r.end_s / _CHUNK_S))) for r in records)
    chunks = sorted({chunk for span in spans for chunk in span})
    tasks = list(product(chunks, range(len(records))))
    results = pure_map(partial(_scan_chunk, records, bands), tasks, progress, "Listening")
    scans = [Scan([], [{} for _ in records]) for _ in versions]
    for found, version in zip(scans, versions, strict=True):
        for (day, platform), heard in zip(tasks, results, strict=True):
            if heard:
                triggers, found.levels[platform][day] = heard[version[platform].band_hz]
                found.triggers.extend(triggers)
        found.triggers.sort(key=lambda trigger: trigger.time_s)
    return scans


def _scan_chunk(
    records: Sequence[Record], bands: Sequence[Sequence[_Band]], task: tuple[int, int]
) -> dict[_Band, tuple[list[Peak], FloatArray]]:
    """One day's triggers and noise levels in each band. It is empty if nothing was recorded."""
    (day, platform), record = task, records[task[1]]
    start_s, end_s = day * _CHUNK_S, (day + 1) * _CHUNK_S
    if not record.holds_long_periods(start_s, end_s):
        return {}
    series, differences = condition_array(
        record, start_s - DETECT.long_s / 2, end_s + DETECT.long_s / 2
    )
    if not series.valid.any():
        return {}
    series = without_glitches(series)[0] if record.seismic else series
    short = round(DETECT.short_periods * record.period_s * series.rate_hz)
    step = max(short // _STEPS_PER_SHORT, 1)
    flanked = {band: _with_flanks(band, series.rate_hz) for band in bands[platform]}
    every = [band for own in flanked.values() for band in own]
    sta = band_power(series, every, short, step)
    time_s, valid = series.time_s[::step], series.valid[::step]
    step_s = step / series.rate_hz
    lta = np.array([_long_term(row, valid, int(DETECT.long_s / step_s)) for row in sta])
    if valid.any():
        known = sta.compress(valid, axis=1)
        usual = background(known, record.end_s - record.start_s, 0.45)
        lta = lta * np.clip(usual / quantile(known, 0.5), 1e-9, 1)[:, None]
    ratios, today = valid * sta / lta, (time_s >= start_s) & (time_s < end_s)
    eddies = None
    if differences:
        rows = np.sum([band_power(own, every, short, step) for own in differences], axis=0)
        eddies = rows / [_long_term(row, valid, int(DETECT.long_s / step_s)) for row in rows]
    found = {}
    for band, own in flanked.items():
        rows = [every.index(flank) for flank in own]
        given = ratios[rows], today, None if eddies is None else eddies[rows]
        levels = _levels((time_s - start_s)[valid & today], lta[rows[0], valid & today])
        found[band] = list(_triggers(platform, time_s, *given)), levels
    return found


def _with_flanks(band_hz: _Band, rate_hz: float) -> list[_Band]:
    low, high = band_hz
    bands = [(low, high), (0.5 * low, 0.85 * low), (1.25 * high, 2 * high)]
    return [band for band in bands if band[1] < rate_hz / 2]


def _triggers(
    platform: int,
    time_s: FloatArray,
    ratios: FloatArray,
    today: np.ndarray,
    eddies: FloatArray | None,
) -> Iterator[Peak]:
    """`ratios` are those of a band, and then of its flanks. `eddies` are a tether's own."""
    ratio = ratios[0]
    for peak, near, spell in _peaks(ratio):
        if today[peak]:
            loud = near[ratio[near] - 1 >= DETECT.loud_share * (ratio[peak] - 1)]
            excess = (ratios[:, loud] - 1).sum(axis=1)
            broad = excess[1:].max() > DETECT.broad_share * excess[0]
            if eddies is not None:
                (faint, leak), rise = DETECT.eddy_shares, (ratios[:, loud] - 1).mean()
                if (eddies[:, loud] - 1).mean() > min(faint * rise, DETECT.eddy_rise + leak * rise):
                    continue
                # The tether has shown that it is no burst, whatever its colour.
                broad = False
            first_s, last_s, begin_s, quiet_s = time_s[
                [*loud[[0, -1]], spell.start, spell.stop - 1]
            ].tolist()
            size = float(ratio[peak]), bool(broad)
            yield Peak(platform, first_s, last_s - first_s, begin_s, quiet_s, *size)


def _levels(since_s: FloatArray, power: FloatArray) -> FloatArray:
    """The first value in each step of the day, or 0 if it has none."""
    edges = np.searchsorted(since_s, np.arange(0, _CHUNK_S + 1, LEVEL_STEP_S))
    return np.append(power, 0)[edges[:-1]] * (np.diff(edges) > 0)


def _peaks(ratio: FloatArray) -> Iterator[tuple[int, np.ndarray, slice]]:
    """Each peak, the samples that belong to it, and its loud spell.

    A coda flickers, so in one spell only the top and the peaks that stand well clear count.
    """
    smooth = ndimage.uniform_filter1d(ratio, 3 * _STEPS_PER_SHORT)
    loud = (smooth > 2) | (ratio > DETECT.peak_ratio)
    spells = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
    high = np.searchsorted(np.flatnonzero(ratio >= DETECT.peak_ratio), spells)
    for spell in starmap(slice, spells[high[:, 1] > high[:, 0]].tolist()):
        own = ratio[spell]
        # Most spells are too faint for any peak to stand clear.
        if own.max() + 1 < DETECT.clear_factor:
            yield spell.start + int(own.argmax()), np.arange(spell.start, spell.stop), spell
            continue
        clear = signal.find_peaks(np.log(own + 1), prominence=np.log(DETECT.clear_factor))[0]
        peaks = np.union1d(clear, [np.argmax(own)])
        cuts = [a + np.argmin(own[a:b]) for a, b in pairwise(peaks)]
        parts = np.split(np.arange(spell.start, spell.stop), cuts)
        for peak, near in zip(spell.start + peaks, parts, strict=True):
            yield peak, near, spell


def _long_term(sta: FloatArray, valid: np.ndarray, count: int) -> FloatArray:
    """A running median over the valid samples. It changes slowly, so few windows are taken."""
    index = np.flatnonzero(valid)[:: _STEPS_PER_SHORT // 2]
    if index.size == 0:
        return np.ones(sta.size)
    size = min(count // (_STEPS_PER_SHORT // 2), index.size) | 1
    at = np.append(np.arange(0, index.size - 1, 1 + size // _MEDIANS), index.size - 1)
    windows = sliding_window_view(np.pad(sta[index], size // 2, "symmetric"), size)[at]
    windows.partition(size // 2)
    index, level = index[at], windows[:, size // 2].copy()
    # A record without noise still needs a floor.
    return np.maximum(filled_in(index, level, sta.size), 1e-14 * sta.max() + 1e-300)

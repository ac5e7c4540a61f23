"""Finding the phase I in pressure records.

On one sensor, only its brevity tells it from a burst of noise or a Rayleigh train. On an array it
need not be brief, but must cross the elements as a plane wave at the speed of sound.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage, signal

from ...planets import Planet
from ...planets.common import FloatArray, smooth_step
from ...planets.geometry import distance_azimuth
from ..picks import Pick
from ..records import Record, Series, empty_series, fill
from .beams import Beam, form_beam
from .detection import SOUND, Detection
from .tuning import DETECT

ARRAY_KM = 5.0
"""Fixed barometers this near each other are one site."""
_BANDS_HZ = ((0.0125, 0.05), (0.04, 0.16), (0.12, 0.48), (0.4, 1.6), (1.2, 4.8))
_FASTEST_HZ, _PIECE_S, _MARGIN_S, _EDGE_S = 12.0, 6 * 3600.0, 2400.0, 100.0
# Arrivals closer than this are one.
_APART_S = 150.0


def sites(records: Sequence[Record], planet: Planet) -> list[Record]:
    """The first element of each array stands for it, and holds them all."""
    found: list[list[Record]] = []
    for record in records:
        for site in (own for own in found if _is_fixed(own[0]) and _is_fixed(record)):
            arc_deg = distance_azimuth(*site[0].position(0)[:2], *record.position(0)[:2])[0]
            if arc_deg * planet.km_per_deg < ARRAY_KM:
                site.append(record)
                break
        else:
            found.append([record])
    return [replace(site[0], elements=site) for site in found]


def hears_sound(record: Record) -> bool:
    """Whether I is sought by default: on the ground, or at rates that only it would need."""
    return record.pressure and (record.recorded_hz > 1.5 or _is_fixed(record))


def _is_fixed(record: Record) -> bool:
    if record.track is None or not record.pressure:
        return False
    places = record.position([record.start_s, record.end_s])
    return bool(np.ptp(places[:2], axis=1).max() < 1e-6)


def pulse_trigger(record: Record, start_s: float, end_s: float, planet: Planet) -> list[Detection]:
    """The `clue` of each is its pick, whose strength is the peak power over the background's."""
    site, found = record.site, []
    rate_hz = min(min(own.recorded_hz for own in site), _FASTEST_HZ)
    first_s, last_s = record.site_span_s
    for at_s in np.arange(start_s, end_s, _PIECE_S):
        until_s = min(at_s + _PIECE_S, end_s)
        span_s = max(at_s - _MARGIN_S, first_s), min(until_s + _MARGIN_S, last_s)
        series = [
            fill(empty_series(*span_s, rate_hz), own.read(*span_s), own.epoch, _EDGE_S)
            for own in site
        ]
        found += [
            pick
            for band_hz in _BANDS_HZ
            if band_hz[1] < rate_hz / 2
            for pick in _in_band(site, series, band_hz, planet)
            if at_s <= pick.time_s < until_s
        ]
    kept: list[Pick] = []
    for new in sorted(found, key=lambda pick: -pick.strength):
        if all(abs(new.time_s - old.time_s) > _APART_S for old in kept):
            kept.append(_with_best_direction(new, found))
    return [Detection(p.time_s - _APART_S, p.time_s + _APART_S, p.time_s, SOUND, p) for p in kept]


def _in_band(
    site: Sequence[Record], series: list[Series], band_hz: tuple[float, float], planet: Planet
) -> Iterator[Pick]:
    alive = [i for i, own in enumerate(series) if own.valid.any()]
    if not alive:
        return
    waves = np.array([_analytic(series[i], band_hz) for i in alive])
    valid, (start_s, rate_hz) = np.array([series[i].valid for i in alive]), series[0][:2]
    offsets_km, speed = _offsets_km([site[i] for i in alive], planet), _speed_km_s(planet)
    crossing_s, period_s = np.ptp(offsets_km, axis=0).max() / speed, np.prod(band_hz) ** -0.5
    power = np.array([_over_background(*own, rate_hz) for own in zip(waves, valid, strict=True)])
    array = len(alive) >= 3
    width = int(rate_hz * (period_s + (crossing_s + 2 * period_s) * array)) | 1
    smooth = ndimage.uniform_filter1d(power, width, axis=1)
    # A gust on one element does not raise the median.
    level = np.median(smooth, axis=0) if array else smooth[0]
    least = DETECT.array_ratio if array else DETECT.pulse_ratio
    for peak in signal.find_peaks(level, least, distance=max(_APART_S * rate_hz / 2, 1))[0]:
        sigma_s = float(np.hypot(0.3 * period_s, 0.25 * _spell_s(level, peak, rate_hz)))
        pick = Pick(site[0].name, "I", start_s + peak / rate_hz, sigma_s, strength=level.item(peak))
        half = int(rate_hz * (max(4 * period_s, 10) + crossing_s))
        window = slice(max(peak - half, 0), peak + half)
        used = np.asarray(valid[:, window].all(axis=1))
        if array and used.sum() >= 3:
            beam = form_beam(
                np.real(waves[used, window]), rate_hz, offsets_km[used], band_hz, speed
            )
            if _is_sound(beam, int(used.sum()), speed):
                yield pick._replace(back_azimuth_deg=beam[0], back_azimuth_sigma_deg=beam[1])
        elif not array and used[0] and _is_brief(level, peak, int(period_s * rate_hz)):
            yield pick


def _analytic(series: Series, band_hz: tuple[float, float]) -> np.ndarray:
    """The band, whitened by the power law that the noise follows across it."""
    frequency_hz, spectrum, count = series.spectrum()
    low, high = band_hz
    ends = [
        np.median(np.abs(spectrum[np.abs(frequency_hz / f - 1) < 0.2])) + 1e-300
        for f in (1.25 * low, 0.8 * high)
    ]
    slope = np.clip(np.log(ends[0] / ends[1]) / np.log(0.64 * high / low), -2, 4)
    gain = smooth_step(frequency_hz, 0.6 * low, 1.4 * low) * smooth_step(
        frequency_hz, min(1.3 * high, series.rate_hz / 2), 0.7 * high
    )
    gain *= np.maximum(frequency_hz / low, 0.5) ** slope
    return np.asarray(fft.ifft(spectrum * gain, count))[: series.samples.size]


def _over_background(wave: np.ndarray, valid: np.ndarray, rate_hz: float) -> FloatArray:
    """Power over its running mean, which is estimated from medians of five minutes."""
    power, size = np.abs(wave) ** 2, int(300 * rate_hz)
    starts = [i for i in range(0, power.size, size) if valid[i : i + size].any()]
    medians = [np.median(power[i : i + size][valid[i : i + size]]) for i in starts]
    usual = ndimage.median_filter(medians, 5, mode="mirror") / np.log(2)
    background = np.interp(np.arange(power.size), np.add(starts, size / 2), usual)
    return valid * power / (background + 1e-12 * power.max() + 1e-300)


def _spell_s(level: FloatArray, peak: int, rate_hz: float) -> float:
    """How long the power is near its peak, within a minute or so."""
    reach = int(_APART_S * rate_hz / 2)
    return float((level[max(peak - reach, 0) : peak + reach] > level[peak] / 2).sum() / rate_hz)


def _is_brief(level: FloatArray, peak: int, period: int) -> bool:
    around = level[max(peak - 8 * period, 0) : peak + 8 * period + 1]
    return bool(
        level[peak] >= around.max() and level[peak] > DETECT.brief_ratio * np.median(around)
    )


def _is_sound(beam: Beam, elements: int, slowest_km_s: float) -> bool:
    coherent = beam.semblance > 0.6 + 0.4 / elements
    return coherent and slowest_km_s < beam.speed_km_s < 4 * slowest_km_s and beam.sigma_deg < 20


def _speed_km_s(planet: Planet) -> float:
    """Sound crosses an array no slower, even on a cold day and against the wind."""
    return 0.75e-3 * float(planet.atmosphere.sound_speed(0.0))


def _offsets_km(site: Sequence[Record], planet: Planet) -> FloatArray:
    if len(site) == 1:
        return np.zeros((1, 2))
    places = np.transpose([own.position(0)[:2] for own in site])
    arc, azimuth = np.radians(distance_azimuth(*places[:, 0], *places))
    return (planet.radius_km * arc * np.array([np.sin(azimuth), np.cos(azimuth)])).T


def _with_best_direction(pick: Pick, found: Sequence[Pick]) -> Pick:
    """The loudest band is seldom the one with the sharpest beam."""
    near = [own for own in found if abs(own.time_s - pick.time_s) <= 10 + 3 * pick.sigma_s]
    clear = [own for own in near if own.strength > min(pick.strength / 10, DETECT.pulse_ratio)]
    best = min(clear, key=lambda own: np.nan_to_num(own.back_azimuth_sigma_deg, nan=np.inf))
    direction = {key: getattr(best, key) for key in ("back_azimuth_deg", "back_azimuth_sigma_deg")}
    return pick._replace(**direction)

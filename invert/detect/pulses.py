"""Finding the phase I in pressure records.

On one sensor, only its brevity tells it from a burst of noise or a Rayleigh train. On an array it
need not be brief, but must cross the elements as a plane wave at the speed of sound.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from ...planets import Planet
from ...planets.common import DAY_S, FloatArray, smooth_step
from ...planets.geometry import distance_azimuth
from ..pick.beams import Beam, form_beam
from ..picks import Pick
from ..records.conditioning import Series, empty_series, fill
from ..records.record import Recording

ARRAY_KM = 5.0
"""Fixed barometers this near each other are one site."""
_BANDS_HZ = ((0.0125, 0.05), (0.04, 0.16), (0.12, 0.48), (0.4, 1.6), (1.2, 4.8))
_FASTEST_HZ, _PIECE_S, _MARGIN_S, _EDGE_S = 12.0, 6 * 3600.0, 2400.0, 100.0
# Ratios of power: to the background on one sensor and on an array, and to the peak's surroundings.
_LOUD, _LOUD_ON_ARRAY, _BRIEF = 25.0, 4.0, 20.0
# Arrivals closer than this are one.
_APART_S = 150.0


class Arrival(NamedTuple):
    """`snr` is the peak power over the background's."""

    pick: Pick
    snr: float


def sites(recordings: Sequence[Recording], planet: Planet) -> list[list[Recording]]:
    """Each recording alone, but for the elements of an array. The first stands for its site."""
    found: list[list[Recording]] = []
    for recording in recordings:
        home = next((site for site in found if _together(site[0], recording, planet)), None)
        if home is None:
            found.append([recording])
        else:
            home.append(recording)
    return found


def hears_sound(recording: Recording) -> bool:
    """Whether I is sought by default: on the ground, or at rates that only it would need."""
    return recording.pressure and (recording.recorded_hz > 1.5 or _is_fixed(recording))


def _is_fixed(recording: Recording) -> bool:
    if recording.track is None or not recording.pressure:
        return False
    places = recording.position([recording.start_s, recording.end_s])
    return bool(np.ptp(places[:2], axis=1).max() < 1e-6)


def _together(one: Recording, other: Recording, planet: Planet) -> bool:
    if not (_is_fixed(one) and _is_fixed(other)):
        return False
    arc_deg = distance_azimuth(*one.position(0)[:2], *other.position(0)[:2])[0]
    return bool(arc_deg * planet.km_per_deg < ARRAY_KM)


def find_arrivals(site: Sequence[Recording], planet: Planet) -> list[Arrival]:
    first, found = site[0], []
    rate_hz = min(min(own.recorded_hz for own in site), _FASTEST_HZ)
    start_s, end_s = min(own.start_s for own in site), max(own.end_s for own in site)
    for at_s in np.arange(start_s, end_s, _PIECE_S):
        span_s = max(at_s - _MARGIN_S, start_s), min(at_s + _PIECE_S + _MARGIN_S, end_s)
        series = [_read(own, *span_s, rate_hz) for own in site]
        found += [
            arrival
            for band_hz in _BANDS_HZ
            if band_hz[1] < rate_hz / 2
            for arrival in _in_band(site, series, band_hz, planet)
            if at_s <= arrival.pick.time_s < at_s + _PIECE_S
        ]
    kept: list[Arrival] = []
    for new in sorted(found, key=lambda arrival: -arrival.snr):
        if all(abs(new.pick.time_s - old.pick.time_s) > _APART_S for old in kept):
            kept.append(_with_best_direction(new, found))
    return [Arrival(_placed(pick, first), snr) for pick, snr in kept]


def _read(recording: Recording, start_s: float, end_s: float, rate_hz: float) -> Series:
    stream = recording.read(start_s, end_s).stream
    return fill(empty_series(start_s, end_s, rate_hz), stream, recording.epoch, _EDGE_S)


def _in_band(
    site: Sequence[Recording], series: list[Series], band_hz: tuple[float, float], planet: Planet
) -> Iterator[Arrival]:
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
    least = _LOUD_ON_ARRAY if array else _LOUD
    for peak in signal.find_peaks(level, least, distance=max(_APART_S * rate_hz / 2, 1))[0]:
        sigma_s = float(np.hypot(0.3 * period_s, 0.25 * _spell_s(level, peak, rate_hz)))
        pick = Pick(site[0].name, "I", start_s + peak / rate_hz, sigma_s)
        half = int(rate_hz * (max(4 * period_s, 10) + crossing_s))
        window = slice(max(peak - half, 0), peak + half)
        used = np.asarray(valid[:, window].all(axis=1))
        if array and used.sum() >= 3:
            beam = form_beam(
                np.real(waves[used, window]), rate_hz, offsets_km[used], band_hz, speed
            )
            if _is_sound(beam, int(used.sum()), speed):
                direction = {"back_azimuth_deg": beam[0], "back_azimuth_sigma_deg": beam[1]}
                yield Arrival(pick._replace(**direction), float(level[peak]))
        elif not array and used[0] and _is_brief(level, peak, int(period_s * rate_hz)):
            yield Arrival(pick, float(level[peak]))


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
    return bool(level[peak] >= around.max() and level[peak] > _BRIEF * np.median(around))


def _is_sound(beam: Beam, elements: int, slowest_km_s: float) -> bool:
    coherent = beam.semblance > 0.6 + 0.4 / elements
    return coherent and slowest_km_s < beam.speed_km_s < 4 * slowest_km_s and beam.sigma_deg < 20


def _speed_km_s(planet: Planet) -> float:
    """Sound crosses an array no slower, even on a cold day and against the wind."""
    return 0.75e-3 * float(planet.atmosphere.sound_speed(0.0))


def _offsets_km(site: Sequence[Recording], planet: Planet) -> FloatArray:
    if len(site) == 1:
        return np.zeros((1, 2))
    places = np.transpose([own.position(0)[:2] for own in site])
    arc, azimuth = np.radians(distance_azimuth(*places[:, 0], *places))
    return (planet.radius_km * arc * np.array([np.sin(azimuth), np.cos(azimuth)])).T


def _with_best_direction(arrival: Arrival, found: Sequence[Arrival]) -> Arrival:
    """The loudest band is seldom the one with the sharpest beam."""
    same = [
        own.pick
        for own in found
        if abs(own.pick.time_s - arrival.pick.time_s) <= 10 + 3 * arrival.pick.sigma_s
        and own.snr > min(arrival.snr / 10, _LOUD)
    ]
    best = min(same, key=lambda pick: np.nan_to_num(pick.back_azimuth_sigma_deg, nan=np.inf))
    direction = {key: getattr(best, key) for key in ("back_azimuth_deg", "back_azimuth_sigma_deg")}
    return Arrival(arrival.pick._replace(**direction), arrival.snr)


def _placed(pick: Pick, recording: Recording) -> Pick:
    latitude, longitude, altitude_km = recording.position(pick.time_s).tolist()
    return pick._replace(
        latitude_deg=latitude,
        longitude_deg=longitude,
        altitude_km=altitude_km,
        position_sigma_km=recording.position_sigma_km,
        clock_sigma_s=recording.clock_drift_s_day * (pick.time_s - recording.start_s) / DAY_S,
    )

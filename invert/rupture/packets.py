"""A sensor's record and the subevents' waves, as spectra in which the noise is white."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ...planets import Fault, InputError, Planet
from ...planets.common import ComplexArray, FloatArray, smooth_step
from ...planets.geometry import distance_azimuth
from ...planets.waves import LEAD_S, fault_waves
from ..records import Record, Series, empty_series, fill

RATE_HZ = 0.25
_NOISE_S, _AFTER_S, _EDGE_S = 7200.0, 1200.0, 24.0
_RAYLEIGH_KM_S = 3.3


class Packets(NamedTuple):
    """In each bin the noise has unit variance in both parts. `waves` is (frequency, subevent).

    `units_pa` undoes the whitening, except where the noise is loudest. `length` samples from
    `start_s` hold the window. `timing_sigma_s` is the error that its place and its clock give it.
    """

    station: str
    frequency_hz: FloatArray
    observed: ComplexArray
    waves: np.ndarray
    units_pa: FloatArray
    start_s: float
    length: int
    timing_sigma_s: float

    def in_time(self, spectrum: ComplexArray) -> FloatArray:
        whole = np.zeros(self.length // 2 + 1, complex)
        whole[np.rint(self.frequency_hz * self.length / RATE_HZ).astype(int)] = (
            spectrum * self.units_pa
        )
        return np.fft.irfft(whole, 4 * self.length) * 4


def green_functions(
    record: Record, planet: Planet, fault: Fault, origin_s: float, shortest_s: float
) -> FloatArray:
    """What the sensor reads of a unit moment at each subevent, from `LEAD_S` before the origin."""
    latitude, _, altitude_km = record.position(origin_s).tolist()
    if np.isnan(latitude):
        raise InputError(f"{record.name} has no position. Give an inventory or a track.")
    altitude_km = round(max(altitude_km, 0), 1)

    def position(after_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        place = record.position(origin_s + after_s)
        return place[0], place[1]

    waves = fault_waves(planet, fault, position, altitude_km, RATE_HZ, 1.25 / shortest_s)
    if not _floats(record, origin_s):
        return waves
    stiffness, lift = planet.bobbing(altitude_km)
    omega = 2 * np.pi * np.fft.rfftfreq(2 * waves.shape[1], 1 / RATE_HZ)
    # Near its resonance the balloon's own bobbing drowns any wave, so a rough damping will do.
    reading = 1 - lift / (stiffness - omega**2 + 0.3j * omega * stiffness**0.5)
    return np.fft.irfft(np.fft.rfft(waves, 2 * waves.shape[1]) * reading)[:, : waves.shape[1]]


def usable_s(
    record: Record, planet: Planet, fault: Fault, origin_s: float, shortest_s: float
) -> float:
    """For how long after the origin the waves can be fitted.

    Sound is so slow that a doubtful position loses its phase, and leaves only the seismic packet.
    """
    latitude, longitude, altitude_km = record.position(origin_s).tolist()
    speed_km_s = 1e-3 * float(planet.atmosphere.sound_speed(0.0))
    if record.position_sigma_km / speed_km_s < shortest_s / 20:
        return np.inf
    range_km = distance_azimuth(latitude, longitude, *fault.points())[0] * planet.km_per_deg
    climb_s = float(planet.atmosphere.ascent_time_s(max(altitude_km, 0)))
    return float(max(range_km.min() / (1.3 * speed_km_s), climb_s + range_km.max() / 2))


def _floats(record: Record, origin_s: float) -> bool:
    return bool(record.position(origin_s)[2] > 1)


def whitened(
    record: Record,
    waves: FloatArray,
    origin_s: float,
    periods_s: tuple[float, float],
    noise_pa: float | None,
    until_s: float = np.inf,
) -> Packets:
    """The noise is white with this rms in the band, or else as it was before the origin."""
    first, length = round(_NOISE_S * RATE_HZ), waves.shape[1]
    start_s = origin_s - LEAD_S - _NOISE_S
    series = empty_series(0, _NOISE_S + length / RATE_HZ + _AFTER_S, RATE_HZ)
    stream = record.read(start_s, start_s + series.end_s)
    edge_s = _EDGE_S if record.start_s > origin_s - 2 * LEAD_S else 5 * _EDGE_S
    series = fill(series, stream, record.epoch + start_s, edge_s)
    own = slice(first, first + length)
    if series.valid[own].mean() < 0.25:
        raise InputError(
            f"{record.name} records too little of the {length / RATE_HZ - LEAD_S:.0f} s after "
            f"the origin at {record.epoch + origin_s}. Check that time, and the record's."
        )
    frequency_hz, spectrum, padded = series.spectrum()
    low, high = 1 / periods_s[1], 1 / periods_s[0]
    level = np.full(frequency_hz.size, (noise_pa or 0) / np.sqrt(high - low))
    if noise_pa is None:
        level = _noise_level(record.name, series, first, frequency_hz, periods_s[1])
    gain = smooth_step(frequency_hz, 0.4 * low, low) / level
    # Gaps and ends are faded out of the record and of the waves alike.
    ramp = np.hanning(int(periods_s[0] * RATE_HZ) * 2 + 1)
    window = np.convolve(series.valid[own], ramp / ramp.sum(), "same")
    window = smooth_step(window, 0.5, 1)
    window *= smooth_step(
        until_s + LEAD_S - np.arange(length) / RATE_HZ, -periods_s[0], periods_s[0]
    )
    observed = np.fft.irfft(spectrum * gain)[own]
    waves = np.fft.irfft(np.fft.rfft(waves, padded) * gain)[:, :length]
    bins_hz = np.fft.rfftfreq(length, 1 / RATE_HZ)
    inside, unit = (bins_hz >= low) & (bins_hz <= high), np.sqrt(RATE_HZ * length / 4)
    observed, waves = (np.fft.rfft(x * window)[..., inside] / unit for x in (observed, waves))
    units_pa = unit * np.interp(bins_hz[inside], frequency_hz, level)
    units_pa = np.minimum(units_pa, 3 * np.median(units_pa))
    clock_s = record.clock_sigma_s(origin_s)
    timing_s = float(np.hypot(clock_s, record.position_sigma_km / _RAYLEIGH_KM_S))
    return Packets(
        record.name,
        bins_hz[inside],
        observed,
        waves.T.copy(),
        units_pa,
        -LEAD_S,
        length,
        timing_s,
    )


def _noise_level(
    name: str, series: Series, stop: int, frequency_hz: FloatArray, longest_s: float
) -> FloatArray:
    """The amplitude spectrum of the longest unbroken stretch before the origin."""
    quiet = np.ma.clump_unmasked(np.ma.array(series.samples[:stop], mask=~series.valid[:stop]))
    samples = max((series.samples[own] for own in quiet), key=len, default=np.empty(0))
    size = int(4 * longest_s * RATE_HZ)
    if samples.size < 1.5 * size or not np.ptp(samples):
        raise InputError(
            f"{name} has {samples.size / RATE_HZ:.0f} s of noise before the origin, but its "
            f"spectrum takes {1.5 * size / RATE_HZ + LEAD_S:.0f} s. Give a longer record, or set "
            "noise_pa in the fault's file."
        )
    known_hz, power = signal.welch(samples, RATE_HZ, "blackmanharris", size, 3 * size // 4)
    # A mean over a third of an octave, of the power with its trend taken out.
    near = np.exp(-0.5 * (np.log(known_hz[1:, None] / known_hz[1:]) / 0.12) ** 2)
    near /= near.sum(axis=1, keepdims=True)
    trend = np.exp(near @ np.log(power[1:]))
    return np.sqrt(np.interp(frequency_hz, known_hz[1:], trend * (near @ (power[1:] / trend))))

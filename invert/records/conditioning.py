"""From a window of a record to evenly spaced samples that are safe to filter."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from scipy import fft, ndimage, signal
from scipy.interpolate import CubicSpline, make_interp_spline, make_lsq_spline
from scipy.linalg import helmert

from ...planets.common import BoolArray, FloatArray
from ...planets.splines import Curve
from .arrays import Bins
from .channels import unit_axes
from .record import Record

REGRESSION_S = 500.0
_TAPER_PERIODS = 10
# Marsquakes are clearest just below 1 Hz.
BROAD_RATE_HZ, _BROAD_EDGE_S = 2.0, 120.0
_LONGEST_FIX_INTERVAL_S = 65.0
# A climb begins and ends over about an hour, and no train has a tenth of this period.
_KNOT_S = 900.0


class Series(NamedTuple):
    """Samples from `start_s`. They are zero in gaps, and not `valid` in or next to them."""

    start_s: float
    rate_hz: float
    samples: FloatArray
    valid: BoolArray

    @property
    def time_s(self) -> FloatArray:
        return self.start_s + np.arange(self.samples.size) / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.samples.size / self.rate_hz

    def spectrum(self) -> tuple[FloatArray, np.ndarray, int]:
        """Frequencies, the padded transform, and the padded length."""
        count = 2 * (fft.next_fast_len(self.samples.size // 2 + 200, True) or 1)
        return (
            np.fft.rfftfreq(count, 1 / self.rate_hz),
            np.asarray(fft.rfft(self.samples, count)),
            count,
        )


class Motion(NamedTuple):
    """`main` is the vertical, or else the only choice. `oriented` means that `others` are N, E."""

    main: Series
    others: list[Series]
    oriented: bool


def condition(record: Record, start_s: float, end_s: float, buoyancy: bool = False) -> Series:
    """The pressure or the vertical, at the rate and with the edges that suit Rayleigh trains."""
    return condition_array(record, start_s, end_s, buoyancy)[0]


def condition_array(
    record: Record, start_s: float, end_s: float, buoyancy: bool = False
) -> tuple[Series, list[Series]]:
    """What `condition` gives, and for a tether the differences of its barometers.

    A wave that rises through the tether leaves nothing in those, while turbulence does.
    """
    edge_s, count = _TAPER_PERIODS * record.period_s, 1 if record.upright else 3
    length_s, given = record.end_s - record.start_s, (start_s, end_s, record.rate_hz)
    if record.position(start_s)[2] <= 0 and length_s > 3 * edge_s:
        # A window that was cut about a quake has little to spare. On the ground, nothing bobs.
        edge_s = float(np.clip(length_s / 25, record.period_s, edge_s))
    if not (array := record.bins or record.tether) or len(array.codes) < 2 - bool(record.bins):
        return read_motion(record, *given, edge_s, count, buoyancy).main, []
    rows = read_rows(record, array.codes, *given, edge_s, buoyancy)
    first = rows[0]._replace(valid=np.all([row.valid for row in rows], axis=0))
    samples = np.array([row.samples for row in rows])
    if not first.valid.any():
        return first, []
    if isinstance(array, Bins):
        return first._replace(samples=array.beam(samples, first.rate_hz, record.band_hz)), []
    altitude_km = record.position((first.start_s + first.end_s) / 2)[2]
    samples = array.aligned(samples, first.rate_hz, altitude_km)
    others = [first._replace(samples=row) for row in helmert(len(samples)) @ samples]
    return first._replace(samples=samples.mean(axis=0)), others


def read_rows(
    record: Record,
    codes: Sequence[str],
    start_s: float,
    end_s: float,
    rate_hz: float,
    edge_s: float,
    buoyancy: bool = False,
) -> list[Series]:
    """These channels, with each unbroken stretch tapered to zero at its ends."""
    limits_s = max(start_s, record.start_s), min(end_s, record.end_s)
    series = [empty_series(*limits_s, min(rate_hz, record.recorded_hz)) for _ in codes]
    limits_s = series[0].start_s, series[0].end_s
    fixes = record.altitudes(*limits_s) if buoyancy and record.altitudes else None
    for own, stream in zip(series, record.channels(*limits_s, codes), strict=True):
        fill(own, stream, record.epoch, edge_s, fixes, record.pressure and record.climbs)
    return series


def read_motion(
    record: Record,
    start_s: float,
    end_s: float,
    rate_hz: float = BROAD_RATE_HZ,
    edge_s: float = _BROAD_EDGE_S,
    count: int = 3,
    buoyancy: bool = False,
) -> Motion:
    """The first `count` channels, turned to up, north and east if they can be."""
    codes = list(record.axes)[:count]
    series = read_rows(record, codes, start_s, end_s, rate_hz, edge_s, buoyancy)
    if record.limit or count < 3:
        return Motion(series[0], series[1:], False)
    turn = np.linalg.inv(unit_axes(record.axes)).round(12)
    samples = turn @ [channel.samples for channel in series]
    valid = [np.all([c.valid for c in compress(series, row)], axis=0) for row in turn != 0]
    up, *level = (Series(*series[0][:2], *own) for own in zip(samples, valid, strict=True))
    return Motion(up, level, True)


def empty_series(start_s: float, end_s: float, rate_hz: float) -> Series:
    first = int(np.ceil(start_s * rate_hz))
    count = max(int(end_s * rate_hz) - first, 0)
    return Series(first / rate_hz, rate_hz, np.zeros(count), np.zeros(count, bool))


def fill(
    series: Series,
    stream: Stream,
    epoch: UTCDateTime,
    edge_s: float,
    fixes: FloatArray | None = None,
    climbs: bool = False,
) -> Series:
    """Put one channel's traces into an empty series, each tapered over `edge_s`."""
    edge = int(edge_s * series.rate_hz)
    ramp = np.sin(0.5 * np.pi * np.sin(np.linspace(0, np.pi / 2, edge)) ** 2) ** 2
    for trace in stream:
        for index, data in _on_grid(trace, trace.stats.starttime - epoch, series, edge):
            if fixes is not None:
                data = correct_buoyancy(series.time_s[index], data, fixes)
            if climbs:
                data = _without_trend(data, series.rate_hz)
            data = data - np.linspace(data[:edge].mean(), data[-edge:].mean(), data.size)
            data[:edge] *= ramp
            data[-edge:] *= ramp[::-1]
            series.samples[index] = data
            series.valid[index.start + edge : index.stop - edge] = True
    return series


def _without_trend(data: FloatArray, rate_hz: float) -> FloatArray:
    """A climb changes the pressure by ten million times its noise, which no filter would stop."""
    step, size = max(min(round(20 * rate_hz), data.size // 20), 1), data.size
    knots = np.pad(np.linspace(0, size, int(size / rate_hz / _KNOT_S) + 2), 5, "edge")
    trend = make_lsq_spline(np.arange(0, size, step), data[::step], knots, 5)
    return data - Curve(trend)(np.arange(size))


def _on_grid(
    trace: Trace, start_s: float, series: Series, edge: int
) -> Iterator[tuple[slice, FloatArray]]:
    """The part of a trace that lies on the series' samples, if it is long enough to use."""
    data, rate_hz = np.asarray(trace.data, float), trace.stats.sampling_rate
    if data.size / rate_hz * series.rate_hz < 3 * edge or np.ptp(data) == 0:
        return
    if rate_hz > 1.01 * series.rate_hz:
        up, down = Fraction(series.rate_hz / rate_hz).limit_denominator(1000).as_integer_ratio()
        data = signal.resample_poly(
            data - data.mean(), up, down, window=("kaiser", 12.0), padtype="line"
        )
        rate_hz *= up / down
    first, last = (
        start_s - series.start_s + np.array([0, data.size - 1]) / rate_hz
    ) * series.rate_hz
    index = slice(
        max(int(np.ceil(first - 1e-6)), 0), min(int(last + 1e-6) + 1, series.samples.size)
    )
    if index.stop - index.start < 3 * edge:
        return
    if rate_hz == series.rate_hz and abs(first - round(first)) < 1e-6:
        yield index, data[index.start - round(first) : index.stop - round(first)]
    else:
        place = np.linspace(first, last, data.size)
        yield index, make_interp_spline(place, data, k=5)(np.arange(index.start, index.stop))


def correct_buoyancy(time_s: FloatArray, pressure_pa: FloatArray, fixes: FloatArray) -> FloatArray:
    """Remove the pressure that the balloon's altitude explains (Froment et al. 2025).

    Pressure is regressed on altitude in a sliding window. The rate of climb is a second
    regressor, which takes up any offset between the two clocks. Where fixes are missing or too
    sparse to follow the oscillation, only the window's mean is removed.
    """
    known_s, altitude_m = fixes[:, np.isfinite(fixes[1])]
    if known_s.size < 8:
        return pressure_pa
    after = np.clip(np.searchsorted(known_s, time_s), 1, known_s.size - 1)
    followed = np.maximum(*np.abs([known_s[after] - time_s, time_s - known_s[after - 1]]))
    if not (followed <= _LONGEST_FIX_INTERVAL_S).any():
        return pressure_pa
    size = int(REGRESSION_S / (time_s[1] - time_s[0])) | 1
    cover = ndimage.uniform_filter1d(np.ones(time_s.size), size, mode="constant")

    def mean(values: FloatArray) -> FloatArray:
        return ndimage.uniform_filter1d(values, size, mode="constant") / cover

    spline, inside_s = CubicSpline(known_s, altitude_m), np.clip(time_s, known_s[0], known_s[-1])
    z, w, p = (v - v.mean() for v in (spline(inside_s), spline(inside_s, 1), pressure_pa))
    z_mean, w_mean, p_mean = mean(z), mean(w), mean(p)
    zz, ww = mean(z * z) - z_mean**2 + 1e-4, mean(w * w) - w_mean**2 + 1e-7
    zw = mean(z * w) - z_mean * w_mean
    zp = mean(z * p) - z_mean * p_mean
    wp = mean(w * p) - w_mean * p_mean
    fit = ((ww * zp - zw * wp) * (z - z_mean) + (zz * wp - zw * zp) * (w - w_mean)) / (
        zz * ww - zw**2
    )
    trust = mean((mean(1.0 * (followed > _LONGEST_FIX_INTERVAL_S)) < 1e-9) * 1.0)
    # Steps in the fit would leak into the signal's band, so it is smoothed like the altitude.
    return p - _low_pass(
        p_mean + trust * fit, time_s[1] - time_s[0], 0.5 / np.median(np.diff(known_s))
    )


def _low_pass(values: FloatArray, step_s: float, corner_hz: float) -> FloatArray:
    sections = signal.butter(8, min(corner_hz, 0.4 / step_s), fs=1 / step_s, output="sos")
    return signal.sosfiltfilt(sections, values, padlen=min(values.size - 1, int(300 / step_s)))

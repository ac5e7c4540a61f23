"""The rules by which one station names waves, on records made from closed forms."""

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime
from scipy import signal

from quakesonde.invert import orbits
from quakesonde.invert.detect import bands_of
from quakesonde.invert.locate import Solution
from quakesonde.invert.pick.claims import Train, is_foreign
from quakesonde.planets import builtin_planet
from quakesonde.planets.geometry import wrap_longitude

RATE_HZ, P_S, S_S = 10.0, 1700.0, 1900.0
TIME_S = np.arange(0, 4000, 1 / RATE_HZ)


def stream_of(rows):
    header = {"station": "SYN", "sampling_rate": RATE_HZ}
    codes = ("BHZ", "BHN", "BHE")
    return Stream([Trace(row, header | {"channel": c}) for row, c in zip(rows, codes, strict=True)])


def coda(start_s, power):
    return power * np.exp(-np.abs(TIME_S - start_s) / 250) * (start_s <= TIME_S)


def on_mars(power, band_hz=(0.35, 0.6), seed=0):
    """White noise with glitches, and shaking in one band with this power over the noise's."""
    rng = np.random.default_rng(seed)
    noise, shaking = rng.standard_normal((2, 3, TIME_S.size))
    sections = signal.butter(4, band_hz, "bandpass", fs=RATE_HZ, output="sos")
    for at_s in rng.uniform(0, 4000, 12):
        after_s = np.maximum(TIME_S - at_s, 0)
        noise[1:] += rng.normal(0, 6, (2, 1)) * after_s * np.exp(-after_s)
    rows = noise + signal.sosfilt(sections, shaking) * np.sqrt(power)
    return orbits(stream_of(rows), builtin_planet("mars")).summary


@pytest.mark.parametrize("seed", range(3))
def test_two_faint_steps_are_p_and_s(seed):
    found = on_mars(coda(P_S, 8) + coda(S_S, 30), seed=seed)
    times_s = [UTCDateTime(found[key]).timestamp for key in ("p_time", "s_time")]
    # One frame of the spectrogram lasts 16 s.
    assert found["method"] == "S-P" and times_s == pytest.approx([P_S, S_S], abs=16)


@pytest.mark.parametrize(
    ("power", "band_hz"),
    [
        (coda(S_S, 30), (0.35, 0.6)),
        (30 * np.exp(-0.5 * ((TIME_S - S_S) / 150) ** 2), (0.35, 0.6)),
        (coda(P_S, 8) + coda(S_S, 30), (0.01, 4.5)),
    ],
    ids=["one step", "a smooth swell", "two gusts"],
)
def test_other_swells_give_no_distance(power, band_hz):
    assert on_mars(power, band_hz)["distance_deg"] is None


@pytest.mark.parametrize(
    ("laps", "size", "foreign"),
    [(-0.3, 0.1, True), (-0.05, 0.1, False), (0.3, 1, True), (0.3, 0.2, False), (2 / 3, 1, False)],
    ids=["before the origin", "body waves", "too loud", "overtones", "a beamed R2"],
)
def test_which_trains_are_another_quakes(earth, laps, size, foreign):
    bands = bands_of(earth)
    first = Train(bands.circuit_s / 6, np.ones(bands.period_s.size), bands.period_s > 0)
    train = Train(first.time_s + laps * bands.circuit_s, size * first.size, first.shows)
    assert is_foreign(train, first, Solution("R1-R2-R3", 60, 1, 0, 10), bands) == foreign


@pytest.mark.parametrize(("phase_deg", "retrograde"), [(90, True), (0, False)])
def test_a_cut_window_gives_a_direction_only_from_elliptical_motion(earth, phase_deg, retrograde):
    time_s, back = TIME_S[:5000] - 200, np.radians(250)
    up = signal.hilbert(np.exp(-0.5 * (time_s / 8) ** 2) * np.cos(2 * np.pi * time_s / 20))
    # At the top of its ellipse, the ground moves toward the source.
    away = 0.7 * (up * np.exp(1j * np.radians(phase_deg))).real
    rows = np.array([up.real, -np.cos(back) * away, -np.sin(back) * away])
    rows += 0.02 * np.random.default_rng(0).standard_normal(rows.shape)
    found = orbits(stream_of(rows), earth).summary
    assert found["distance_deg"] is None
    if retrograde:
        assert abs(wrap_longitude(found["back_azimuth_deg"] - 250)) < 3
    else:
        assert found["back_azimuth_deg"] is None

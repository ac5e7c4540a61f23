"""Marsquakes whose P and S are not two clean steps, on records made from closed forms."""

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime
from scipy import signal

from quakesonde.formats import read_waveforms
from quakesonde.invert import orbits
from quakesonde.planets import builtin_planet

RATE_HZ, P_S, S_S = 2.0, 1700.0, 1870.0
TIME_S = np.arange(0, 4000, 1 / RATE_HZ)


def coda(start_s, power, rise_s=1.0):
    after_s = np.maximum(TIME_S - start_s, 0)
    return power * -np.expm1(-after_s / rise_s) * np.exp(-after_s / 250)


def events_in(*parts):
    """White noise, and shaking in each band with its power over the noise's."""
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((3, TIME_S.size))
    for band_hz, power in parts:
        sections = signal.butter(10, band_hz, "bandpass", fs=RATE_HZ, output="sos")
        rows += signal.sosfilt(sections, rng.standard_normal(rows.shape)) * np.sqrt(power)
    return events_of(rows)


def events_of(rows):
    header = {"station": "SYN", "sampling_rate": RATE_HZ}
    traces = [
        Trace(row, header | {"channel": f"MH{c}"}) for row, c in zip(rows, "ZNE", strict=True)
    ]
    return orbits(Stream(traces), builtin_planet("mars")).summary["events"]


def times_s(event, *keys):
    return [UTCDateTime(event[key]).timestamp for key in keys]


def test_one_step_is_a_detection_with_no_distance():
    (event,) = events_in(((0.3, 0.7), coda(P_S, 20)))
    # One frame of the spectrogram lasts 16 s.
    assert event["distance_deg"] is None and times_s(event, "p_time") == pytest.approx(
        [P_S], abs=16
    )


def test_a_gust_is_no_detection():
    assert events_in(((0.01, 0.95), coda(P_S, 20))) == []


@pytest.mark.parametrize(
    "parts",
    [
        [((0.3, 0.7), coda(P_S, 300) + coda(S_S, 5000, rise_s=300))],
        [((0.5, 0.9), coda(P_S, 3000)), ((0.15, 0.3), coda(P_S, 10) + coda(S_S, 60))],
    ],
    ids=["it goes on rising", "it has only long periods"],
)
def test_s_is_found_when(parts):
    (event,) = events_in(*parts)
    assert event["method"] == "S-P"
    assert times_s(event, "p_time", "s_time") == pytest.approx([P_S, S_S], abs=24)


@pytest.mark.validation
def test_a_real_marsquake_with_no_clear_s_is_detected(reference):
    folder = reference("real/marsquakes/S0183a")
    stream = read_waveforms([folder / "record.mseed"], inventory=folder / "stations.xml")
    (event,) = orbits(stream, builtin_planet("mars")).summary["events"]
    # These records begin half an hour before their event.
    assert UTCDateTime(event["p_time"]) - stream[0].stats.starttime == pytest.approx(1800, abs=60)


@pytest.mark.parametrize("seed", [7, 14, 19, 23])
def test_glitches_in_a_row_are_no_near_quake(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((3, TIME_S.size))
    for time_s in P_S + np.append(0, rng.uniform(30, 120, 4)):
        after = np.maximum(TIME_S - time_s, 0) / 5
        rows += 80 * rng.standard_normal((3, 1)) * after * np.exp(1 - after)
    assert [event["method"] for event in events_of(rows) if event["method"]] == []

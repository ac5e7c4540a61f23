import numpy as np
import obspy
import pytest
from obspy.signal.trigger import recursive_sta_lta

from quakesonde.invert import TriggerSettings, trigger
from quakesonde.invert.detect.discriminants import measure
from quakesonde.invert.detect.onboard import METHODS, StreamingTrigger, push_ladder
from quakesonde.planets import InputError

RATE_HZ, ONSETS_S = 20.0, (300, 1100, 2500)


def record(onsets_s=ONSETS_S, seed=0):
    """An hour of unit noise on a large offset, with quakes that decay over 15 s."""
    rng, time_s = np.random.default_rng(seed), np.arange(72_000) / RATE_HZ
    shaking = sum(60 * (time_s >= t) * np.exp(-np.abs(time_s - t) / 15) for t in onsets_s)
    return 5000 + rng.standard_normal(time_s.size) * (1 + shaking)


def watcher(method, **options):
    level = {"level": 8.0} if method == "threshold" else {}
    settings = TriggerSettings(method, **(level | options)).resolved(RATE_HZ, (2, 8))
    return StreamingTrigger(settings, RATE_HZ)


@pytest.mark.parametrize("wait_s", [0, 10])
@pytest.mark.parametrize("method", METHODS)
def test_any_chunk_size_gives_the_same_triggers(method, wait_s):
    data = record()
    data[30_000:30_500] = np.nan
    whole = watcher(method, glitch_wait_s=wait_s).push(data)
    assert whole / RATE_HZ == pytest.approx(ONSETS_S, abs=0.5)
    for size in (1, 7, 199, 4096):
        own = watcher(method, glitch_wait_s=wait_s)
        pieces = [own.push(data[at : at + size]) for at in range(0, data.size, size)]
        assert np.concatenate(pieces).tolist() == whole.tolist()


def test_sta_lta_fires_on_the_samples_that_obspy_does():
    data, options = record() - 5000, {"sta_s": 1, "window_s": 20, "transmit_s": 5, "level": 2.0}
    ours = watcher("sta-lta", band_hz=(0, 0), **options).push(data)
    theirs = []
    for sample in np.flatnonzero(recursive_sta_lta(data, 20, 400) > 2):
        if not theirs or sample >= theirs[-1] + 100:
            theirs.append(sample)
    # ObsPy starts from zero, and has forgotten that after ten long windows.
    later = [sample for sample in theirs if sample > 4000]
    assert len(later) > 5
    assert ours[ours > 4000].tolist() == later


@pytest.mark.parametrize("fill", [np.nan, np.inf, "held", "cut"])
@pytest.mark.parametrize("method", METHODS)
def test_gaps_and_start_up_cause_no_trigger(method, fill):
    data = record([2500])
    data[31_000:] += 800
    data[30_000:31_000] = data[29_999] if isinstance(fill, str) else fill
    whole = obspy.Trace(data, {"sampling_rate": RATE_HZ, "channel": "BHZ"})
    start = whole.stats.starttime
    parts = [whole.slice(start, start + 1499), whole.slice(start + 1551)]
    found = trigger(obspy.Stream(parts if fill == "cut" else [whole]), TriggerSettings(method))
    assert [obspy.UTCDateTime(t["time"]) - start for t in found["triggers"]] == pytest.approx(
        [2500], abs=1
    )
    assert found["stations"][0]["dead_s"] > 50


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_filled_with_zeros_causes_no_trigger(method):
    data = record([])
    data[30_000:31_000] = 0
    trace = obspy.Trace(data, {"sampling_rate": RATE_HZ, "channel": "BHZ"})
    assert trigger(obspy.Stream([trace]), TriggerSettings(method))["triggers"] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band_hz": (2, 12)}, "band_hz reaches 12 Hz, but the Nyquist frequency is 10"),
        ({"min_interval_s": 60}, "min_interval_s is 60, which is shorter than the transmit_s"),
        ({"level": -1}, "level is -1"),
        ({"method": "stalta"}, "Did you mean 'sta-lta'"),
    ],
)
def test_bad_settings_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        TriggerSettings(**options).resolved(RATE_HZ, (2, 8))


@pytest.mark.parametrize("frequency_hz", [0.7, 3.0])
def test_the_measures_of_a_sine(frequency_hz):
    wave = np.sin(2 * np.pi * frequency_hz * np.arange(400) / RATE_HZ)
    assert measure("tau-c", wave, RATE_HZ) == pytest.approx(1 / frequency_hz, rel=0.03)
    assert measure("peak-frequency", wave, RATE_HZ) == pytest.approx(frequency_hz, rel=0.03)
    assert np.sign(measure("frequency-index", wave, RATE_HZ)) == np.sign(frequency_hz - 1)


@pytest.mark.parametrize("wait_s", [0, 10])
@pytest.mark.parametrize("method", METHODS)
def test_a_ladder_of_levels_finds_what_each_level_does_alone(method, wait_s):
    sizes = 0.1, 0, 1, 0, 0, 0.05, 0.3, 0
    data = np.concatenate(
        [5000 + (record(seed=i) - 5000) * own + record([], 9 + i) for i, own in enumerate(sizes)]
    )
    data[100_000:101_000], data[250_000:251_000], data[[90_000, 327_670]] = np.nan, 7, 11_000
    levels = np.geomspace(2, 15, 6) if method == "sta-lta" else np.geomspace(4, 150, 6)
    ours, theirs = (
        [watcher(method, level=level, glitch_wait_s=wait_s) for level in levels] for _ in range(2)
    )
    alone = [own.push(data).tolist() for own in theirs]
    assert len(set(map(len, alone))) > 2
    assert push_ladder(ours, data) == alone


def test_an_unfiltered_trigger_starts_afresh_after_a_gap():
    data, options = record([2010], seed=3) - 5000, {"band_hz": (0, 0), "window_s": 20}
    data[:1000] *= 100
    data[39_000:39_700] = np.nan
    fresh = watcher("segmented", **options).push(data[39_700:])
    assert fresh.size == 1
    assert watcher("segmented", **options).push(data).tolist() == (39_700 + fresh).tolist()

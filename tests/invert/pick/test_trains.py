import numpy as np
import obspy
import pytest
from obspy import Stream, Trace, UTCDateTime
from scipy import signal

from quakesonde.formats import read_picks, read_tracks, read_waveforms
from quakesonde.invert import ModelError, invert, locate, pick, summarize
from quakesonde.invert.detect.sta_lta import Peak
from quakesonde.invert.pick.ftan import FilterBank
from quakesonde.invert.pick.onsets import find_onsets
from quakesonde.invert.picks import by_event, list_picks
from quakesonde.invert.records.channels import station_name
from quakesonde.invert.records.conditioning import Series, condition, correct_buoyancy
from quakesonde.invert.records.streams import make_records
from quakesonde.planets import InputError
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.spec.mission import Mission
from quakesonde.sim.recorder import make_recorders

ORIGIN, FLORES = UTCDateTime("2021-12-14T03:20:23.9"), (-7.6046, 122.2273)
BAND_HZ = (0.06, 0.2)


@pytest.fixture(scope="module")
def flores(reference):
    tracks = read_tracks(
        [reference(f"flores/GPS_{name}.mseed") for name in ("altitude", "latitude", "longitude")]
    )
    return read_waveforms([reference("flores/Raw_pressure.mseed")]), tracks


def simulated(quakes, truth=None, noise=1):
    """Six hours of the demo's balloons over these quakes: their pressure, and their tracks."""
    keys = ("time_s", "latitude_deg", "longitude_deg", "mw")
    listed = [
        dict(zip(keys, quake, strict=True), depth_km=12, strike_deg=30, rake_deg=60)
        for quake in quakes
    ]
    changes = {"quakes": listed, "catalog.random": False, "mission.duration_days": 0.25}
    changes["balloons.noise.scale"] = noise
    mission = Mission(
        load_scenario("venus-balloons", changes | ({"truth": truth} if truth else {}))
    )
    recorders = make_recorders(mission.world(), mission.platforms, mission.epoch)
    stream = Stream([recorder.read(0, 21_600)[1] for recorder in recorders])
    return stream, {
        r.platform.name: r.track.assign_attrs(epoch=str(mission.epoch)) for r in recorders
    }


@pytest.fixture(scope="module")
def one_quake():
    """In the usual noise, its S shows only for some seeds."""
    return simulated([(8000, 10, 35, 6.5)], noise=0.5)


def white(samples):
    return Series(0.0, 1.0, samples, np.ones(samples.size, bool))


@pytest.mark.validation
def test_raw_flores_pressure_leads_to_the_one_quake(flores, earth, reference):
    table = pick(flores[0], earth, tracks=flores[1])
    assert set(table["event"].values) == {"1"}
    found = summarize(invert(table, earth), FLORES)
    published = list_picks(read_picks(reference("flores/Summary_inversion_picks_strateole2.csv")))
    names = {"TTL3-17": "TTL3", "TTL5-16": "TTL5", "TTL4-15": "TTL4", "TTL4-07": "TTL4-2"}
    agree = []
    for ours in list_picks(table, ORIGIN):
        if theirs := [
            p for p in published if (p.station, p.phase) == (names[ours.station], ours.phase)
        ]:
            time_s, sigma_s = (
                np.interp(
                    np.nan_to_num(ours.period_s),
                    np.nan_to_num([p.period_s for p in theirs]),
                    column,
                )
                for column in np.transpose([(p.time_s, p.sigma_s) for p in theirs])
            )
            agree.append(abs(ours.time_s - time_s) < 2 * np.hypot(ours.sigma_s, sigma_s))
    print(
        {key: found[key] for key in ("error_km", "truth_level", "area90_km2", "mw")},
        f"{sum(agree)} of {len(agree)} agree",
    )
    assert found["error_km"] < 300
    assert found["truth_level"] < 0.95
    assert sum(agree) > max(len(agree) / 2, 8)


def test_the_buoyancy_correction_leaves_no_more_noise_than_the_authors(flores, reference):
    def level(samples):
        frequency_hz, power = signal.welch(samples[300:-300], 1, nperseg=2048)
        return np.sqrt(power[(frequency_hz > 1 / 300) & (frequency_hz < 1 / 100)].mean())

    theirs = {
        station_name(t): t.data
        for t in obspy.read(reference("flores/Corrected_pressure_piecewise_w500.mseed"))
    }
    ratios = {
        r.name: round(
            level(condition(r, r.start_s, r.end_s, buoyancy=True).samples) / level(theirs[r.name]),
            2,
        )
        for r in make_records(*flores)[0]
    }
    print(ratios)
    assert max(ratios.values()) < 1.1


def test_nothing_is_picked_before_the_flores_quake(flores, earth):
    assert pick(flores[0].slice(None, ORIGIN), earth, tracks=flores[1]).sizes["pick"] == 0


def test_the_correction_removes_the_bobbing_and_keeps_the_wave():
    time_s, fix_s = np.arange(6000.0), np.arange(-30.0, 6030, 30)
    wave = 0.1 * np.sin(2 * np.pi * time_s / 15)
    # The altitude's clock is 2 s off.
    fixes = np.array([fix_s + 2, 18_000 + 30 * np.sin(fix_s / 35)])
    corrected = correct_buoyancy(time_s, 7000 - 1.2 * 30 * np.sin(time_s / 35) + wave, fixes)
    assert np.abs(corrected - wave)[500:-500].max() < 0.1


def test_group_times_and_amplitudes_of_a_chirp_are_recovered():
    """Its group time is 4000 s + 1500 s² f, and its Fourier amplitude is 60."""
    frequency_hz, errors, sizes = np.fft.rfftfreq(9000), [], []
    chirp = np.fft.irfft(
        60
        * np.exp(-2j * np.pi * frequency_hz * (4000 + 750 * frequency_hz))
        * (frequency_hz > 0.02)
    )
    for seed in range(15):
        bank = FilterBank(white(chirp + np.random.default_rng(seed).standard_normal(9000)))
        ridge = bank.ridge(Peak(0, 4090, 200, 4000, 4500, 50, False), BAND_HZ, 4000)
        assert len(ridge) >= 8
        errors += [
            (a.time_s - 4000 - 1500 / a.period_s) / a.sigma_s for a in ridge if a.period_s < 30
        ]
        sizes += [a.amplitude for a in ridge]
    assert abs(np.mean(errors)) < 0.3
    assert 0.4 < np.std(errors) < 1.3
    assert np.median(sizes) == pytest.approx(60, rel=0.1)


def test_an_onset_is_found_where_power_rises_and_hardly_anywhere_else():
    late_s, false = [], 0
    for seed in range(20):
        samples = np.random.default_rng(seed).standard_normal(6000)
        false += len(find_onsets(white(samples), BAND_HZ, 1000, 3000))
        samples[2500:2600] *= 6
        late_s += [
            onset.time_s - 2500 for onset in find_onsets(white(samples), BAND_HZ, 2000, 3000)
        ][:1]
    # Eleven hours were searched, and naming the phases allows for two false onsets an hour.
    assert false <= 11
    assert len(late_s) == 20
    assert np.median(np.abs(late_s)) < 5


def test_a_simulated_quake_is_picked_located_and_sized(one_quake, venus):
    table = pick(one_quake[0], venus, tracks=one_quake[1])
    found = summarize(locate(table, venus), (10, 35))
    assert set(table["phase"].values) == {"P", "S", "R1"}
    assert len(set(table["station"].values)) == 6
    assert found["error_km"] < 80
    assert found["mw"]["median"] == pytest.approx(6.5, abs=0.3)


def test_two_quakes_whose_waves_cross_are_told_apart(venus):
    quakes = [(8000, 10, -20, 6.3), (8300, -12, 105, 6.3)]
    stream, tracks = simulated(quakes, {"profile_percent": 0, "lateral_percent": 1})
    # Two quakes cannot show how smooth this planet is, and the test is of the association.
    table = pick(stream, venus, tracks=tracks)
    events = summarize(locate(table, venus, model_error=ModelError()))["events"]
    assert sorted(event["longitude_deg"]["median"] for event in events) == pytest.approx(
        [-20, 105], abs=5
    )


def test_bursts_of_noise_alone_give_no_picks(venus):
    stream, tracks = simulated([])
    table = pick(stream, venus, tracks=tracks)
    assert table.attrs["triggers"] > 5
    assert table.sizes["pick"] == 0


def test_without_positions_it_still_picks(one_quake, venus):
    table = pick(one_quake[0], venus)
    assert len(by_event(list_picks(table))) == 1
    assert len(set(table["station"].values)) >= 5
    assert np.isnan(table["latitude_deg"]).all()


def test_gaps_nan_and_unequal_rates_change_little(one_quake, venus, caplog):
    stream, start = one_quake[0].copy(), one_quake[0][0].stats.starttime
    stream[0].data[[50, 9000, 9001]] = np.nan
    stream[1].data[3000:4000] = np.nan
    stream[2].interpolate(4.0, "lanczos", a=40)
    stream[3].data[:] = 0
    stream += stream.pop(4).copy().slice(start, start + 21_000)
    stream.cutout(start + 15_000, start + 15_600)
    table = pick(stream, venus, tracks=one_quake[1])
    assert set(table["station"].values) == {"B1", "B2", "B3", "B5", "B6"}
    assert summarize(locate(table, venus), (10, 35))["error_km"] < 80
    assert "B1: Gaps or NaN of a few samples are interpolated" in caplog.text
    assert "B4: Not used" in caplog.text


def test_a_track_from_another_day_is_refused(one_quake, venus):
    tracks = {name: track.assign_attrs(epoch="2036-01-01") for name, track in one_quake[1].items()}
    with pytest.raises(InputError, match=r"track of B1 runs from 2036.*Give a track that covers"):
        pick(one_quake[0], venus, tracks=tracks)


def test_horizontal_channels_alone_are_refused(venus):
    stream = Stream([Trace(np.zeros(1000), {"station": s, "channel": "BHN"}) for s in "AB"])
    with pytest.raises(InputError, match="A: It has only the channels BHN"):
        pick(stream, venus)

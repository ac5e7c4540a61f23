"""Faulty channels and responses, on records that are made here and then spoiled."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core import inventory as xml
from scipy import signal

from quakesonde.formats import open_waveforms, read_waveforms
from quakesonde.invert.pick import with_amplitudes
from quakesonde.invert.picks import Pick, make_picks
from quakesonde.invert.records import make_records
from quakesonde.invert.result import Analysis, Picking
from quakesonde.planets import Scattering

START, GAIN, DAY_S = UTCDateTime(2020, 1, 1), 1e9, 86_400
AXES = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
# A seismometer with its corner at 30 s.
POLES = list(2 * np.pi / 30 * np.exp([0.75j * np.pi, -0.75j * np.pi]))


def ground(seed, count=3000, rate_hz=1.0, at_s=1500.0, size=1e-5):
    """Velocity: a microseism, and a quake that begins at `at_s`, both between 5 and 50 s."""
    sections = signal.butter(6, (0.02, 0.2), "bandpass", fs=rate_hz, output="sos")
    noise, wave = np.random.default_rng(seed).standard_normal((2, count)) * rate_hz**0.5
    age = (np.arange(count) / rate_hz - at_s).clip(0) / 100
    return signal.sosfilt(sections, 1e-7 * noise + size * wave * age * np.exp(1 - age))


def counts(velocity, rate_hz=1.0, order=0):
    """What the sensor writes, from the Laplace transform of a damped pendulum or a flat gain."""
    s = 2j * np.pi * np.fft.rfftfreq(size := 4 * velocity.size, 1 / rate_hz) + 1e-30
    response = s**order if order else s**2 / (s - POLES[0]) / (s - POLES[1])
    response[0] = 0
    made = np.fft.irfft(GAIN * response * np.fft.rfft(velocity, size))
    return made[: velocity.size] + 5000


def trace(data, station="A", channel="LHZ", **header):
    codes = {"network": "SY", "station": station, "channel": channel, "starttime": START}
    return Trace(data, codes | header)


def network(stations="A"):
    codes = [(name, f"LH{axis}") for name in stations for axis in AXES]
    return Stream([trace(ground(seed), *code) for seed, code in enumerate(codes)])


def response(unit="M/S", gain=GAIN, poles=POLES):
    kind, zeros = "LAPLACE (RADIANS/SECOND)", [0j] * len(poles)
    stages = [
        xml.PolesZerosResponseStage(1, gain / 1e6, 1, unit, "V", kind, 1, zeros, poles),
        xml.CoefficientsTypeResponseStage(
            2, 1e6, 1, "V", "COUNTS", "DIGITAL", numerator=[], denominator=[],
            decimation_input_sample_rate=1, decimation_factor=1, decimation_offset=0,
            decimation_delay=0, decimation_correction=0,
        ),
    ]  # fmt: skip
    sensitivity = xml.InstrumentSensitivity(gain, 1, unit, "COUNTS")
    return xml.Response(instrument_sensitivity=sensitivity, response_stages=stages)


def channel(code="LHZ", **changes):
    given = dict(zip(("azimuth", "dip"), AXES[code[-1]], strict=True), response=response())
    return xml.Channel(code, "", 10, 20, 0, 0, **given | changes)


@pytest.fixture
def saved(tmp_path):
    """Write each trace to a file, and each station's channels to an inventory."""

    def save(traces, **stations):
        paths = [tmp_path / f"{k}.mseed" for k in range(len(traces))]
        for own, path in zip(traces, paths, strict=True):
            own.write(path, "MSEED")
        sites = [xml.Station(name, 10, 20, 0, channels=own) for name, own in stations.items()]
        Inventory([xml.Network("SY", sites)]).write(str(tmp_path / "stations.xml"), "STATIONXML")
        return {"paths": paths, "inventory": tmp_path / "stations.xml"}

    return save


def records(stream):
    return {record.name: record for record in make_records(stream, {})[0]}


def misfit(found, true):
    return np.std(found - true) / np.std(true)


def test_a_sound_network_has_no_faults(caplog):
    stream = network("ABCD")
    # One station is near the quake, and one on a noisy island.
    for seed, own in enumerate(stream.select(station="A")):
        own.data = ground(seed, size=1e-2)
    for seed, own in enumerate(stream.select(station="B")):
        own.data += 30 * ground(seed, size=0)
    assert all(r.calibrated and not r.set_aside and not r.limit for r in records(stream).values())
    assert not caplog.records


def stick(data):
    data[1700:] = data[1700]
    return data


SPOILED = {
    "constant": (lambda data: 0 * data + 3e-6, "dead"),
    "own noise": (lambda data: 1e-9 * np.random.default_rng(0).normal(size=data.size), "dead"),
    "stuck": (stick, "stuck"),
    "clipped": (lambda data: data.clip(-4e-6, 4e-6), "clipped"),
    "high gain": (lambda data: 20 * data, "miscalibrated"),
    "low gain": (lambda data: data / 1000, "miscalibrated"),
}


@pytest.mark.parametrize("code", ["LHZ", "LHE"])
@pytest.mark.parametrize("kind", SPOILED)
def test_only_the_spoiled_component_is_named(kind, code):
    stream, (spoil, fault) = network(), SPOILED[kind]
    own = stream.select(channel=code)[0]
    own.data = spoil(own.data)
    record = records(stream)["A"]
    assert record.faults == {code: fault} and list(record.set_aside) == [code]
    assert f"{code} is {fault}" in record.limit
    assert (code in record.axes) == (fault == "clipped" or (code == "LHZ" and fault != "dead"))
    sized = code == "LHE" or fault in ("dead", "stuck")
    picks = [Pick("A", "R1", 1600, 5, 20, amplitude_m_s=1.0)]
    (pick,) = with_amplitudes(picks, {"A": record}, Scattering(100, 100))
    assert (pick.amplitude_m_s == 1) == sized and pick.time_s == 1600


def test_zeros_in_counts_are_a_gap_but_before_a_synthetic_they_are_quiet():
    filled, synthetic = counts(ground(0)).astype(np.int32), ground(0) - ground(0, size=0)
    filled[700:800] = 0
    found = records(Stream([trace(filled, "A"), trace(synthetic, "B")]))
    assert found["A"].spans_s.tolist() == [[0, 699], [800, 2999]] and not found["A"].faults
    assert found["B"].spans_s.tolist() == [[0, 2999]] and not found["B"].faults


def test_a_stuck_vertical_is_read_until_it_sticks():
    (own,) = records(Stream([trace(stick(ground(0)))]))["A"].read(0, 3000)
    assert_array_equal(own.data, ground(0)[:1700])


def test_clipping_spoils_the_amplitudes_of_its_own_quake_alone():
    data = ground(0, 3 * DAY_S, at_s=1.5 * DAY_S).clip(-4e-6, 4e-6)
    record = records(Stream([trace(data)]))["A"]
    assert [record.measures(day * DAY_S + 100) for day in (0.5, 1.5, 2.5)] == [True, False, True]


def test_a_clipped_barometer_is_told_from_a_balloons_oscillation():
    swing = 50 * np.sin(np.arange(3000) / 30) + 1e5 * ground(0, size=0)
    rail = (1e5 * ground(1)).clip(-0.4, 0.4)
    found = records(Stream([trace(swing, "A", "LDF"), trace(rail, "B", "LDF")]))
    assert [found[name].faults for name in "AB"] == [{}, {"LDF": "clipped"}]


@pytest.mark.parametrize("factor", [1e-9, 1e-3, 100, 1e9])
def test_a_station_far_off_its_network_gives_times_but_no_amplitudes(factor):
    stream = network("ABCD")
    for own in stream.select(station="C"):
        own.data *= factor
    found = records(stream)
    assert [name for name, record in found.items() if not record.calibrated] == ["C"]
    assert [name for name, record in found.items() if record.set_aside] == ["C"]
    assert "gain is wrong" in found["C"].set_aside["LHZ"] and found["C"].limit is None


def test_counts_in_floating_point_are_not_taken_for_velocity(caplog):
    found = records(Stream([trace(counts(ground(k)), name) for k, name in enumerate("AB")]))
    assert not any(record.calibrated or record.set_aside for record in found.values())
    assert caplog.messages == ["A, B: The samples cannot be in m/s, so they are taken for counts."]


def stage(number, **changes):
    return lambda own: vars_set(own.response.response_stages[number], changes)


def sensitivity(**changes):
    return lambda own: vars_set(own.response.instrument_sensitivity, changes)


def vars_set(node, changes):
    for key, value in changes.items():
        setattr(node, key, value)


def polynomial(own):
    bounds = 0, 1, 0, 1, 0
    stage = xml.PolynomialResponseStage(1, None, None, "M/S", "V", *bounds, [0, 1e-3, 1e-6])
    own.response.response_stages[0] = stage


BROKEN = {
    "zero gain": (stage(1, stage_gain=0), "gain is zero or missing"),
    "no gain": (stage(1, stage_gain=None), "gain is zero or missing"),
    "zero sensitivity": (sensitivity(value=0), "sensitivity that is zero"),
    "other sensitivity": (sensitivity(value=100 * GAIN), "disagree"),
    "zero normalization": (stage(0, normalization_factor=0), "normalization"),
    "wrong normalization": (stage(0, normalization_factor=1e5), "disagree"),
    "one number twice": (stage(1, stage_sequence_number=1), "two stages of one number"),
    "broken chain": (stage(1, input_units="PA"), "cannot be evaluated"),
    "half a decimation": (stage(1, decimation_factor=None, numerator=[1, -1]), "no decimation"),
    "two units": (stage(0, input_units="M/S**2"), "takes both"),
    "unknown unit": (lambda own: vars_set(own, {"response": response("ELL")}), "'ELL'"),
    "pressure": (lambda own: vars_set(own, {"response": response("PA")}), "no known unit"),
    "polynomial": (polynomial, "polynomial"),
    "no stages": (lambda own: own.response.response_stages.clear(), "only a sensitivity"),
    "no response": (lambda own: vars_set(own, {"response": None}), "is missing"),
    "no channel": (lambda own: vars_set(own, {"code": "BHZ"}), "is missing"),
    "no epoch": (lambda own: vars_set(own, {"end_date": START - 9}), "not given for this time"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_faulty_response_is_named_once_and_quietly(kind, saved, caplog, capfd):
    (spoil, words), faulty = BROKEN[kind], channel()
    spoil(faulty)
    traces = [trace(counts(ground(k)), name) for k, name in enumerate("ABC")]
    found = records(open_waveforms(**saved(traces, A=[channel()], B=[faulty], C=[faulty])))
    assert [record.calibrated for record in found.values()] == [True, False, False]
    assert not found["A"].set_aside and words in found["B"].set_aside["LHZ"]
    (message,) = caplog.messages
    assert message.startswith("B, C: ") and words in message
    assert capfd.readouterr().err == ""
    # The quake is still there to be timed.
    (kept,) = found["B"].read(0, 3000)
    assert np.std(kept.data[1500:1800]) > 30 * np.std(kept.data[200:1200])


def test_a_component_left_in_counts_is_not_set_beside_its_fellows(saved):
    traces = [trace(counts(ground(k)), channel=f"LH{axis}") for k, axis in enumerate(AXES)]
    channels = [channel("LHZ"), channel("LHN"), channel("LHE", response=None)]
    record = records(open_waveforms(**saved(traces, A=channels)))["A"]
    assert list(record.axes) == ["LHZ", "LHN"] and record.calibrated
    assert record.faults == {"LHE": "uncalibrated"}


def test_an_inventory_of_positions_leaves_velocity_as_it_is(saved, caplog):
    given = saved([trace(ground(0))], A=[channel(response=None)])
    record = records(open_waveforms(**given))["A"]
    assert record.calibrated and not record.set_aside and "no responses" in caplog.text
    assert_array_equal(record.read(0, 3000)[0].data, ground(0))


def negative_sensitivity():
    made = response()
    made.instrument_sensitivity.value *= -1
    return made


@pytest.mark.parametrize(
    ("order", "sign", "changes"),
    [
        (0, 1, {}),
        (0, 1, {"response": response("nm/s", 1e-9 * GAIN)}),
        (1, 1, {"response": response("M/S**2", poles=[])}),
        (1, 1, {"response": response("um/s^2", 1e-6 * GAIN, [])}),
        (-1, 1, {"response": response("M", poles=[])}),
        (0, -1, {"dip": 90}),
        (0, -1, {"response": response(gain=-GAIN)}),
        (0, -1, {"response": negative_sensitivity()}),
        (0, 1, {"response": response(gain=-GAIN), "dip": 90}),
    ],
)
def test_every_sensor_gives_the_upward_velocity(order, sign, changes, saved):
    given = saved([trace(sign * counts(ground(0), order=order))], A=[channel(**changes)])
    record = records(open_waveforms(**given))["A"]
    assert record.calibrated and not record.set_aside and record.axes["LHZ"][1] == -90
    # The quake lies well inside the band of 0.004 to 0.42 Hz that is kept.
    assert misfit(record.read(0, 3000)[0].data, ground(0)) < 0.01


def test_each_epoch_has_its_own_response(saved):
    data, change = counts(ground(0, 6000, at_s=4500)), START + 2000
    data[2000:] *= 4
    epochs = [channel(end_date=change), channel(start_date=change, response=response(gain=4e9))]
    (own,) = records(open_waveforms(**saved([trace(data)], A=epochs)))["A"].read(0, 6000)
    for span in (slice(300, 1700), slice(4000, 5500)):
        assert misfit(own.data[span], ground(0, 6000, at_s=4500)[span]) < 0.05


def test_a_window_cut_about_a_quake_has_no_transient(saved):
    velocity, cut = ground(3, 30_000, 10, 1500, 1e-4), slice(14_800, 19_000)
    own = trace(counts(velocity, 10)[cut], channel="BHZ", sampling_rate=10)
    (found,) = read_waveforms(**saved([own], A=[channel("BHZ")]))
    assert misfit(found.data, velocity[cut]) < 0.03
    # The quake is 1,000 times the noise, and must not leak into the 20 s before it.
    assert np.abs(found.data[:200]).max() < 3e-3 * np.abs(velocity).max()


def test_a_quake_at_midnight_is_not_cut_in_two(saved):
    velocity = ground(0, 2 * DAY_S, at_s=DAY_S - 100)
    data = counts(velocity)
    # The second file repeats a sample, and its clock and rate are a little off.
    second = trace(data[DAY_S - 1 :], starttime=START + DAY_S - 0.98, sampling_rate=1.000001)
    given = saved([second, trace(data[:DAY_S])], A=[channel()])
    (whole,) = read_waveforms(**given)
    # Blocks meet every 6 hours, and a seam would stand out of the misfit of the noise.
    assert np.abs(whole.data - velocity)[2000:-2000].max() < 1e-3 * np.abs(velocity).max()
    assert np.abs(whole.data - velocity)[2000:80_000].max() < 0.01 * np.std(velocity[:80_000])
    record = records(open_waveforms(**given))["A"]
    assert_allclose(record.spans_s, [[0, 2 * DAY_S - 1]], atol=0.5)
    starts_s = range(2, 170_000, 9000)
    with ThreadPoolExecutor(4) as pool:
        windows = pool.map(lambda at_s: record.read(at_s, at_s + 20_000)[0].data, starts_s)
    for at_s, samples in zip(starts_s, windows, strict=True):
        assert_array_equal(samples, whole.data[at_s - 2 : at_s + 20_003])


def test_gaps_and_faults_survive_the_removal_of_a_response(saved, caplog):
    gappy, filled = counts(ground(0)), counts(ground(1))
    gappy[[400, 401]], gappy[700:800], filled[700:800] = np.nan, np.nan, 0
    spoiled = gappy, filled, counts(ground(2)).clip(1000, 9000), stick(counts(ground(3))), gappy
    traces = [trace(data, name) for data, name in zip(spoiled, "ABCDE", strict=True)]
    given = saved(traces, **{name: [channel()] for name in "ABCDE"})
    for found in (records(open_waveforms(**given)), records(read_waveforms(**given))):
        faults = [record.faults.get("LHZ") for record in found.values()]
        assert faults == [None, None, "clipped", "stuck", None]
        for seed, name in enumerate("AB"):
            assert found[name].spans_s.tolist() == [[0, 699], [800, 2999]]
            quiet = found[name].read(1002, 1400)[0].data
            assert misfit(quiet, ground(seed)[1000:1403]) < 0.3
    assert [message.split(":")[0] for message in caplog.messages] == 2 * [
        "A, E", "A, B, E", "B (100 samples)", "C LHZ", "D LHZ"
    ]  # fmt: skip


def test_a_clock_that_runs_fast_keeps_its_times():
    # Over the second trace, 0.05% comes to 10 samples.
    time_s = np.arange(20_000)
    late = trace(1e-6 * np.sin((30_000 + time_s / 1.0005) / 50), starttime=START + 30_000)
    late.stats.sampling_rate = 1.0005
    early = trace(1e-6 * np.sin(np.arange(30_000) / 50))
    (own,) = records(Stream([early, late]))["A"].read(0, 60_000)
    assert_allclose(own.data, 1e-6 * np.sin(own.times() / 50), atol=1.01e-6 * 0.5 / 50)


def test_memory_does_not_grow_with_the_record(saved):
    data = counts(ground(0, DAY_S)).astype(np.int32)
    given = saved([trace(data, starttime=START + k * DAY_S) for k in range(9)], A=[channel()])
    peaks = []
    for days in (3, 9):
        tracemalloc.start()
        record = records(open_waveforms(given["paths"][:days], inventory=given["inventory"]))["A"]
        total = sum(len(record.read(k * DAY_S + 2, (k + 1) * DAY_S - 3)[0]) for k in range(days))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == days * DAY_S
    # Six more days would take 2 MB as counts, and 4 MB as velocity.
    assert peaks[1] - peaks[0] < 5e5


def test_unused_names_the_channels_of_a_used_station_and_the_faults_of_an_unused_one(earth):
    stream = network("AB")
    for own in stream.select(channel="LHE"):
        own.data[:] = 0
    picks, found = make_picks([], START), list(records(stream).values())
    picking = Picking(picks, found, [], {}, [("A", "LHZ", "It is reversed.")])
    rows = Analysis(picks, [], None, None, None, picking, earth, 0)._unused({"A"})
    assert [(row["station"], row.get("channel")) for row in rows] == [
        ("A", "LHE"),
        ("A", "LHZ"),
        ("B", None),
    ]
    assert "dead" in rows[0]["reason"] and rows[1]["reason"] == "It is reversed."
    assert "No quake" in rows[2]["reason"] and "LHE: The channel is dead" in rows[2]["reason"]


@pytest.mark.validation
def test_real_records_have_their_known_faults_and_no_others(reference):
    found = {}
    for path in sorted(reference("real").glob("*/*/record.mseed")):
        stream = open_waveforms([path], inventory=path.with_name("stations.xml"))
        for name, record in records(stream).items():
            if record.set_aside:
                found[path.parts[-2], name] = sorted(record.set_aside)
    print(found)
    # Model-labelled from plots: RDO holds its digitizer's ticks, and BH1 of KMI lies on a rail.
    # The inventory gives KULA and RSDY no sensitivity. ARG's horizontals are its vertical.
    assert found == {
        ("greece-2020-10-30", "RDO"): ["HHE", "HHN", "HHZ"],
        ("molucca-2019", "KMI-00"): ["BH1"],
        ("molucca-2019-20hz", "KMI-00"): ["BH1"],
        ("turkey-2010", "ARG"): ["BHE", "BHN"],
        ("turkey-2010", "KULA"): ["BHZ"],
        ("turkey-2010", "RSDY"): ["BHZ"],
    }

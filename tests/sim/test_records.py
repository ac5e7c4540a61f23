from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy import UTCDateTime
from obspy.signal.rotate import rotate_ne_rt
from scipy import signal, stats

from quakesonde.planets import Scattering, builtin_planet
from quakesonde.planets.geometry import destination, distance_azimuth, even_points
from quakesonde.scenarios.spec.schema import SENSORS
from quakesonde.sim import draw_catalog, synthesize
from quakesonde.sim.ground.paths import fixed_arc
from quakesonde.sim.ground.variations import LateralVariations
from quakesonde.sim.platforms.balloon import Balloon
from quakesonde.sim.platforms.platform import Station
from quakesonde.sim.randomness import Seed, rough_normals
from quakesonde.sim.recorder import Recorder, make_recorders
from quakesonde.sim.sensors.instrument import Instrument
from quakesonde.sim.sensors.noise import (
    ColouredNoise,
    Noise,
    RecordNoise,
    ShortPeriodNoise,
    builtin_noise,
)
from quakesonde.sim.sensors.seismometer import Seismometer
from quakesonde.sim.sources.catalog import make_catalog
from quakesonde.sim.sources.point import double_couple
from quakesonde.sim.world import World

EPOCH, TENSOR = UTCDateTime(2035, 1, 1), double_couple(20, 40, 80) * 1e19
QUAKE = make_catalog([1000], [10], [20], [15], [TENSOR], ["listed"])
NOTHING = make_catalog([], [], [], [], [], [])
SILENT = Noise(np.ones(1), np.full(1, 1e-20))
FAULTY = Instrument(0.5, 0.005, 1e-8, 1e3, 32, 5, 40, 200, 100, 1e-5)


SITE = {"name": "S", "latitude_deg": -5, "longitude_deg": 45}


def recorder(planet, platform, catalog=QUAKE, duration_s=1e5):
    return make_recorders(World(planet, catalog, duration_s), [platform], EPOCH)[0]


def station(noise=SILENT, **instrument):
    return Station(
        noise=noise, sensor=Seismometer, instrument=Instrument(0.5, **instrument), **SITE
    )


def merged(stream):
    return [np.ma.filled(trace.data, np.nan) for trace in stream.merge().sort()]


@pytest.mark.parametrize("kind", ["balloon", "seismometer", "barometer"])
def test_a_record_made_in_chunks_equals_one_made_whole(venus, kind):
    if kind == "balloon":
        platform = Balloon.floating_at(venus, 55, name="B", instrument=FAULTY)
    else:
        noise = builtin_noise("venus-wind" if kind == "seismometer" else "ground-pressure")
        platform = Station(noise=noise, sensor=SENSORS[kind], instrument=FAULTY, **SITE)
    whole = recorder(venus, platform).read(0, 40_000)
    cuts, other = [0, 777.7, 1900, 1901, 16_384, 33_333, 40_000], recorder(venus, platform)
    chunks = other.read(*cuts[-2:])
    for index in range(5):
        chunks += other.read(*cuts[index : index + 2])
    assert len(whole) > 10
    for a, b in zip(merged(whole), merged(chunks), strict=True):
        assert_array_equal(a, b)


def test_adding_a_balloon_changes_no_other_record(venus):
    one, other = (
        Balloon.floating_at(venus, 55, name=name, instrument=Instrument(0.5)) for name in "AB"
    )
    both = make_recorders(World(venus, QUAKE, 1e5), [other, one], EPOCH)
    assert_array_equal(both[1].read(0, 5000)[1].data, recorder(venus, one).read(0, 5000)[1].data)
    assert np.abs(both[0].read(0, 5000)[1].data - both[1].read(0, 5000)[1].data).max() > 1


def test_a_seismometer_records_the_rotated_velocity_of_the_synthetic(venus):
    clear = replace(venus, scattering=Scattering(1e15, 1))
    z, north, east = (trace.data for trace in recorder(clear, station()).read(1000, 3000))
    distance, azimuth = distance_azimuth(10, 20, -5, 45)
    request = {"distance_deg": distance, "azimuth_deg": azimuth, "duration_s": 2000, "rate_hz": 0.5}
    expected = np.array(
        [t.data for t in synthesize(clear, depth_km=15, moment_tensor_nm=TENSOR, **request)]
    )
    expected = np.fft.irfft(np.fft.rfft(expected) * 2j * np.pi * np.fft.rfftfreq(1000, 2))
    recorded = np.array([z, *rotate_ne_rt(north, east, distance_azimuth(-5, 45, 10, 20)[1])])
    assert np.abs(recorded - expected)[:, 50:-50].max() < 0.01 * np.abs(expected).max()


def test_scattering_moves_energy_into_a_coda_and_keeps_the_total(venus):
    planets = (replace(venus, scattering=Scattering(q, 200)) for q in (1e15, 100))
    direct, scattered = (
        recorder(planet, station()).read(1000, 6000)[0].data ** 2 for planet in planets
    )
    assert scattered.sum() == pytest.approx(direct.sum(), rel=0.25)
    assert scattered[650:].sum() > 100 * direct[650:].sum()


def test_skipped_quakes_could_not_have_been_heard(venus):
    catalog = draw_catalog(builtin_planet("venus", None, "high"), 1, min_mw=3, seed=1)
    world, balloon = (
        World(venus, catalog, 86400),
        Balloon.floating_at(venus, 55, name="B", instrument=Instrument(0.5)),
    )
    thrifty, full = (
        make_recorders(world, [balloon], EPOCH)[0],
        Recorder(world, balloon, EPOCH, None),
    )
    missing_pa = full.read(0, 86400)[1].data - thrifty.read(0, 86400)[1].data
    assert (thrifty.signals.orbits == 0).mean() > 0.5
    # The noise in the signal's band has an rms of about 4 mPa.
    assert 0 < np.abs(missing_pa).max() < 2e-3


@pytest.mark.parametrize("kind", [ColouredNoise, RecordNoise, ShortPeriodNoise])
def test_noise_has_its_spectrum_and_is_gaussian(kind):
    noise = kind(lambda f: 1 / np.hypot(0.02, f), 1.0, Seed(1))
    samples = noise.samples(-5000, 300_000)
    assert np.array_equal(noise.samples(30_000, 33_000), samples[35_000:38_000])
    frequency_hz, power = signal.welch(samples, 1, nperseg=512)
    assert_allclose(np.sqrt(power[2:-1]) * np.hypot(0.02, frequency_hz[2:-1]), 1, atol=0.07)
    assert abs(stats.kurtosis(samples)) < 0.1


def test_rough_normals_are_the_quantiles_of_splitmix64s_published_words():
    words = np.array([6457827717110365317, 3203168211198807973], "<u8")
    expected = stats.norm.ppf((words.view("<u2") + 0.5) / 2**16)
    assert_allclose([*rough_normals(1234567, 4), *rough_normals(1234567, 4, 1)], expected, 1e-6)


def test_balloon_noise_comes_in_bursts(venus):
    pressure = (
        recorder(venus, Balloon.floating_at(venus, 55, name="B"), NOTHING, 5e5).read(0, 5e5)[1].data
    )
    assert (
        stats.kurtosis(
            signal.sosfilt(signal.butter(6, [0.07, 0.2], "bandpass", fs=1, output="sos"), pressure)[
                500:
            ]
        )
        > 1
    )


def test_earths_low_noise_is_petersons(earth):
    velocity = recorder(earth, station(builtin_noise("earth-low")), NOTHING).read(0, 1e5)[0].data
    frequency_hz, power = signal.welch(velocity, 0.5, nperseg=512)
    # Peterson (1993) has -187.5 dB of acceleration from 45 to 70 s.
    band = (frequency_hz > 1 / 70) & (frequency_hz < 1 / 45)
    assert 10 * np.log10((power * (2 * np.pi * frequency_hz) ** 2)[band].mean()) == pytest.approx(
        -187.5, abs=0.7
    )


def test_mars_is_noisier_by_day():
    mars = builtin_planet("mars")
    site = Station(
        name="S", noise=builtin_noise("mars"), sensor=Seismometer, instrument=Instrument(0.25)
    )
    sol = np.diff(recorder(mars, site, NOTHING).read(0, mars.day_s)[0].data)
    night, _, noon, _ = np.array_split(np.roll(sol, sol.size // 8), 4)
    assert noon.std() / night.std() == pytest.approx(5, rel=0.35)


def test_the_digitizer_rounds_and_clips(venus):
    ideal = recorder(venus, station()).read(1000, 3000)[0].data
    limit = np.abs(ideal).max() / 3
    digital = recorder(venus, station(full_scale=limit, bits=8)).read(1000, 3000)[0].data
    assert np.unique(digital).size <= 256
    assert np.abs(digital - np.clip(ideal, -limit, limit)).max() <= 1.001 * limit / 128


def test_the_response_is_3_db_down_at_its_corner():
    assert np.abs(Instrument(low_corner_hz=0.01).response(np.array([0.01, 10]))) == pytest.approx(
        [0.5**0.5, 1], rel=1e-3
    )


def test_a_drifting_clock_shifts_arrivals_in_proportion_to_time(venus):
    def shift_s(origin_s):
        quake = make_catalog([origin_s], [10], [20], [15], [TENSOR], ["listed"])
        a, b = (
            recorder(venus, station(clock_drift_s_day=d), quake, 1e6)
            .read(origin_s, origin_s + 2000)[0]
            .data
            for d in (20, 0)
        )
        return 2 * (np.argmax(signal.correlate(a, b)) - a.size + 1)

    assert abs(shift_s(4e5)) > 10
    assert shift_s(8e5) == pytest.approx(2 * shift_s(4e5), abs=4)


def test_gaps_and_glitches_come_at_their_rates(venus):
    gappy = (
        recorder(venus, station(gaps_per_day=10, gap_s=300), NOTHING, 2e6)
        .read(0, 2e6)
        .select(component="Z")
    )
    assert 1 - sum(map(len, gappy)) / 1e6 == pytest.approx(10 * 300 / 86400, rel=0.25)
    glitchy = (
        recorder(venus, station(glitches_per_day=10, glitch_size=1), NOTHING, 2e6)
        .read(0, 2e6)[0]
        .data
    )
    assert signal.find_peaks(np.abs(glitchy), 1e-4)[0].size == pytest.approx(231, rel=0.2)


def test_lateral_variations_have_their_strength_and_length():
    field = LateralVariations(2, 500, 6052, np.random.default_rng(0))
    points = even_points(4000)
    here, there = field.at(*points), field.at(*destination(*points, np.degrees(500 / 6052), 70))
    assert here.std() == pytest.approx(0.02, rel=0.05)
    assert np.corrcoef(here.ravel(), there.ravel())[0, 1] == pytest.approx(np.exp(-0.5), abs=0.08)


def test_a_path_has_the_same_variations_from_either_end():
    field = LateralVariations(2, 500, 6052, np.random.default_rng(0))
    ends = (10, 20), (-25, 70)
    out, back = (
        field.along(a, fixed_arc(1, *distance_azimuth(*a, *b))) for a, b in (ends, ends[::-1])
    )
    assert_allclose(out.route.speed_up, back.route.speed_up)
    assert np.abs(out.route.speed_up).max() > 1e-3

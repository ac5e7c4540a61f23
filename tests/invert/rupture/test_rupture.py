"""The 2008 Iwate-Miyagi quake at Isumi (Nagao et al. 2012), simulated."""

import json
import time

import numpy as np
import obspy
import pymsis
import pytest
import xarray as xr
from scipy import signal
from scipy.stats import norm
from typer.testing import CliRunner

from quakesonde.cli.app import app
from quakesonde.formats import load_fault, load_planet
from quakesonde.invert.records import fixed_track, make_record
from quakesonde.invert.rupture.packets import RATE_HZ, green_functions, whitened
from quakesonde.invert.rupture.subevents import sample_rupture
from quakesonde.invert.sampling.particles import temper
from quakesonde.planets import InputError, acoustic_rays
from quakesonde.planets.geometry import distance_azimuth
from quakesonde.planets.waves.coupled import LEAD_S
from quakesonde.scenarios import load_scenario, run, write_mission

ISUMI, BEFORE_S = (35.31, 140.31), 3000
# What lies from 30 to 200 s, of 0.1 Pa on each sample of a record at 1 Hz.
FAINT_PA = 0.024
FAULT = """
format_version = 1
origin_time = 2008-06-13T23:43:45Z
start = { latitude_deg = 39.0283, longitude_deg = 140.880 }
end = { latitude_deg = 38.8092, longitude_deg = 140.718 }
depth_km = 5
moment_tensor_nm = [2.460e19, -0.098e19, -2.370e19, -0.160e19, -0.257e19, -0.878e19]
noise_pa = 0.024

[prior]
moment_nm = [2.6e19, 0.6e19]
rupture_km_s = [2.7, 0.5]
"""


@pytest.fixture(scope="module")
def iwate(tmp_path_factory):
    folder, altitude_km = tmp_path_factory.mktemp("iwate"), np.arange(201.0)
    # Given the indices of a quiet sun, NRLMSIS needs no file of them.
    day = np.datetime64("2008-06-13T23:43")
    air = pymsis.calculate(day, 140.6, 37.2, altitude_km, 67, 66, [[5] * 7]).reshape(-1, 11)
    rows = np.column_stack([altitude_km, air[:, 10], air[:, 0], np.zeros((201, 2))])
    header = "altitude_km,temperature_k,density_kg_m3,u,v"
    np.savetxt(folder / "air.csv", rows, delimiter=",", header=header, comments="")
    (folder / "fault.toml").write_text(FAULT)
    planet = load_planet("earth", atmosphere=folder / "air.csv")
    settings = load_fault(folder / "fault.toml")
    site = recording(np.zeros(10), settings)
    return folder, planet, settings, green_functions(site, planet, settings.fault, 0, 30)


def stream_of(samples, settings):
    header = {"station": "ISUMI", "channel": "VDF", "sampling_rate": RATE_HZ}
    header["starttime"] = settings.origin - LEAD_S - BEFORE_S
    return obspy.Stream([obspy.Trace(samples, header)])


def recording(samples, settings):
    tracks = {"ISUMI": fixed_track(*ISUMI)}
    traces = stream_of(samples, settings).traces
    return make_record("ISUMI", traces, settings.origin, tracks["ISUMI"], fast=False)


def simulated(iwate, moment_nm, speed_km_s, delay_s, weights, rng=None, noise_pa=FAINT_PA):
    """With `rng`, in white noise that has this rms from 30 to 200 s."""
    _, planet, settings, waves = iwate
    waves = np.pad(waves, [(0, 0), (round(BEFORE_S * RATE_HZ), 400)])
    late_s = delay_s + settings.fault.arcs_deg() * planet.km_per_deg / speed_km_s
    shifts = np.exp(-2j * np.pi * np.outer(late_s, np.fft.rfftfreq(waves.shape[1], 1 / RATE_HZ)))
    samples = moment_nm * np.fft.irfft(weights @ (np.fft.rfft(waves) * shifts), waves.shape[1])
    level = noise_pa * np.sqrt(RATE_HZ / 2 / (1 / 30 - 1 / 200))
    return samples + (rng.normal(0, level, samples.size) if rng else 0)


def test_tempering_finds_a_posterior_that_no_draw_of_the_prior_is_near():
    rng = np.random.default_rng(1)
    cloud = temper(
        rng.standard_normal((4000, 3)),
        lambda x: norm.logpdf(x).sum(axis=1),
        lambda x: norm.logpdf(x, 2, 0.001).sum(axis=1),
        rng,
    )
    assert cloud.particles.mean(axis=0) == pytest.approx([2] * 3, abs=1e-4)
    assert cloud.particles.std(axis=0) == pytest.approx([0.001] * 3, rel=0.1)


def test_isumi_hears_both_packets(iwate):
    _, planet, settings, _ = iwate
    samples = simulated(iwate, 2.4e19, 3, 2, np.full(9, 1 / 9))
    sections = signal.butter(3, (1 / 200, 1 / 30), "bandpass", fs=RATE_HZ, output="sos")
    size = np.abs(signal.hilbert(signal.sosfiltfilt(sections, samples)))
    time_s = np.arange(size.size) / RATE_HZ - LEAD_S - BEFORE_S
    arc_deg, azimuth_deg = distance_azimuth(*settings.fault.points()[:, 4], *ISUMI)
    rays = acoustic_rays(
        planet, azimuth_deg, range_km=arc_deg * planet.km_per_deg, frequency_hz=0.02
    )
    ray_s = rays["time_s"].values[np.argmax((rays["spreading_db"] + rays["absorption_db"]).values)]
    first, second = (np.argmax(size * part) for part in (time_s < 700, time_s > 700))
    print(
        f"{size[first]:.2f} Pa at {time_s[first]:.0f} s and {size[second]:.2f} Pa at "
        f"{time_s[second]:.0f} s. The loudest ray takes {ray_s:.0f} s, of {rays['time_s'].values}"
    )
    assert 2.5 < arc_deg * planet.km_per_deg / time_s[first] < 4
    assert time_s[second] == pytest.approx(ray_s, rel=0.05)
    assert size[(time_s > 500) & (time_s < 900)].max() < 0.2 * min(size[first], size[second])


def test_the_command_recovers_the_papers_rupture(iwate, tmp_path, browse):
    folder, _, settings, _ = iwate
    samples = simulated(iwate, 2.4e19, 3, 2, np.full(9, 1 / 9), np.random.default_rng(0))
    stream = stream_of(samples, settings)
    stream[0].stats.sac = {"stla": ISUMI[0], "stlo": ISUMI[1]}
    stream.write(str(tmp_path / "isumi.sac"), "SAC")
    line = f"rupture {tmp_path}/isumi.sac --fault {folder}/fault.toml --atmosphere {folder}/air.csv"
    result = CliRunner().invoke(app, f"{line} --particles 2000 --json -o {tmp_path}/out".split())
    found = json.loads(result.stdout)
    assert found["moment_nm"]["median"] == pytest.approx(2.4e19, rel=0.2)
    assert found["moment_nm"]["high"] - found["moment_nm"]["low"] < 0.6e19
    assert len(found["weights"]) == 9 and found["distinct_particles"] > 1500
    assert xr.open_datatree(tmp_path / "out/posterior.nc")["posterior"].sizes["draw"] == 2000
    browse(tmp_path / "out/report.html")


def test_a_scenario_scores_the_recovery_of_a_rupture_from_a_balloon(tmp_path, browse):
    quake = {"time_s": 9000, "latitude_deg": 0, "longitude_deg": 0, "depth_km": 8, "mw": 7.2}
    balloon = {"latitude_deg": 1, "longitude_deg": 8, "altitude_km": 55, "noise": {"scale": 0.1}}
    changes = {
        "mission.duration_days": 0.2,
        "catalog.random": False,
        "truth": {"profile_percent": 0},
    }
    changes |= {"quakes": [quake], "balloons": [balloon], "rupture": {"particles": 1000}}
    result = run(load_scenario("venus-balloons", changes))
    (row,) = result.summary["ruptures"]
    assert row["recovered"]["mw"]["median"] == pytest.approx(7.2, abs=0.12)
    speed = row["recovered"]["rupture_km_s"]
    assert speed["low"] - 0.3 < row["true"]["rupture_km_s"] < speed["high"] + 0.3
    # The prior's interval is 1.2 km/s wide. This one is 0.5 to 0.9, as the noise varies.
    assert speed["high"] - speed["low"] < 1
    write_mission(result, tmp_path, forecasts=False)
    browse(tmp_path / "report.html")


def test_a_fault_needs_one_kind_of_mechanism(tmp_path):
    (tmp_path / "fault.toml").write_text("mw = 7\n" + FAULT)
    with pytest.raises(InputError, match=r"fault.toml: Give either moment_tensor_nm"):
        load_fault(tmp_path / "fault.toml")


@pytest.mark.validation
@pytest.mark.parametrize(
    ("truth", "noise_pa"),
    [("the paper's", 0.1), pytest.param("the prior's", FAINT_PA, marks=pytest.mark.study)],
)
def test_the_intervals_hold_the_truth(iwate, truth, noise_pa):
    _, planet, settings, waves = iwate
    inside, widths, start_s = [], [], time.process_time()
    for seed in range(30):
        rng = np.random.default_rng([seed, len(truth)])
        true = 2.4e19, 3.0, 2.0, np.full(9, 1 / 9)
        if "prior" in truth:
            priors = settings.moment_nm, settings.rupture_km_s, settings.delay_s
            true = *(rng.normal(*prior) for prior in priors), rng.dirichlet(np.ones(9))
        own = recording(simulated(iwate, *true, rng, noise_pa), settings)
        packets = whitened(own, waves, 0, settings.periods_s, noise_pa)
        draws = sample_rupture([packets], planet, settings, 10_000, seed)["posterior"]
        low, high = np.quantile([draws["moment_nm"][0], draws["rupture_km_s"][0]], [0.05, 0.95], 1)
        inside.append((low < true[:2]) & (true[:2] < high))
        widths.append(high - low)
    print(
        f"{truth}: moment and speed inside on {np.sum(inside, 0)} of 30 seeds; widths "
        f"{np.median(widths, 0)}; {(time.process_time() - start_s) / 30:.1f} s each"
    )
    # Of 30, honest 90% intervals miss more than 7 once in 130 trials.
    assert np.sum(inside, 0).min() >= 23

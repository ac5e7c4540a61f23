"""The `arrivals` fidelity, against integrals and against waveforms."""

import numpy as np
import pytest
from scipy import signal

from quakesonde.planets.geometry import distance_azimuth
from quakesonde.planets.seismicity import corner_hz, moment_nm
from quakesonde.scenarios import load_scenario, run, write_mission
from quakesonde.scenarios.forecast import forecast
from quakesonde.scenarios.forecast.detectability import Quakes
from quakesonde.scenarios.forecast.flight import deployments_of
from quakesonde.scenarios.forecast.picks import true_travel_s
from quakesonde.scenarios.forecast.reach import magnitude_maps
from quakesonde.scenarios.forecast.survey import Hearings
from quakesonde.scenarios.run import fly
from quakesonde.scenarios.spec.mission import Mission
from quakesonde.sim import draw_catalog, synthesize

LEVEL_PA, BAND_HZ = 0.01, (0.04, 0.1)


def listening(tmp_path, days, seed=0, fidelity="arrivals"):
    """One balloon in faint white noise, over a planet that quakes alike everywhere."""
    (tmp_path / "white.csv").write_text("frequency_hz,level\n0.001,1e-4\n1,1e-4\n")
    balloon = {"latitude_deg": 0, "longitude_deg": 0, "altitude_km": 55}
    balloon["noise"] = {"file": str(tmp_path / "white.csv"), "bursts_per_hour": 0}
    balloon["trigger"] = {"method": "threshold", "level": LEVEL_PA, "band_hz": list(BAND_HZ)}
    balloon["trigger"] |= {"transmit_s": 600}
    changes = {"balloons": [balloon], "planet.activity": "inactive", "planet.scattering_q": 1e9}
    changes |= {"planet.corner_mw": 6.5, "truth": {"profile_percent": 0, "lateral_percent": 0}}
    changes |= {"mission.duration_days": days, "seed": seed, "fidelity": fidelity}
    return load_scenario(
        "venus-balloons", changes | {"planet.rate_scale": 100, "catalog.min_mw": 4}
    )


@pytest.mark.validation
def test_a_threshold_fires_at_the_integral_of_the_rate_over_the_area_in_range(tmp_path):
    planet, rng = Mission(listening(tmp_path, 1)).planet, np.random.default_rng(0)
    assert [region.area_fraction for region in planet.seismicity.regions] == pytest.approx([1])
    quakes, mw = draw_catalog(planet, 100), np.arange(4, 8, 0.05)
    frequency_hz, shares = np.fft.rfftfreq(4096, 2), (np.arange(400) + 0.5) / 400
    sections = signal.butter(2, BAND_HZ, "bandpass", fs=1, output="sos")
    gain, total = signal.sosfreqz(sections, frequency_hz, fs=1)[1], 0
    for index, share in enumerate(shares):
        quake = quakes.isel(quake=index)
        depth_km, tensor = (
            quake["depth_km"].item(),
            quake["tensor_nm"].values / moment_nm(quake["mw"]),
        )
        where = {"distance_deg": 180 * share**2, "azimuth_deg": rng.uniform(0, 360)}
        options = {"duration_s": 8192, "rate_hz": 0.5, "step": True, "altitude_km": 55}
        (step,) = synthesize(planet, depth_km=depth_km, moment_tensor_nm=tensor, **where, **options)
        corner = corner_hz(moment_nm(mw), planet.interior.at(depth_km)[1], 3)[:, None]
        spectra = np.fft.rfft(step.data) * gain / (1 + 1j * frequency_hz / corner) ** 2
        peak_pa = moment_nm(mw) * np.abs(np.fft.irfft(spectra)).max(axis=1)
        least_mw = np.interp(np.log(LEVEL_PA), np.log(peak_pa), mw)
        ring = np.pi * share * np.sin(np.pi * share**2) / shares.size
        total += ring * planet.seismicity.rate_per_year(least_mw)
    counts = [run(listening(tmp_path, 365.25, seed)).summary["true_triggers"] for seed in range(4)]
    print(f"{np.mean(counts):.0f} triggers a year, and the integral gives {total:.0f}")
    # The counts scatter by 4%, and the integral by 5%.
    assert np.mean(counts) == pytest.approx(total, rel=0.2)


@pytest.mark.parametrize("name", ["venus-balloons", "venus-landers", "mars-single-station"])
def test_each_kind_of_mission_is_forecast_and_reported(name, tmp_path, browse):
    more = {"planet.rate_scale": 2} if name == "venus-balloons" else {}
    more |= {"landers.link.transmit_hours": 50} if name == "venus-landers" else {}
    result = run(load_scenario(name, {"fidelity": "arrivals"} | more))
    write_mission(result, tmp_path, forecasts=False)
    levels = [event["truth_level"] for event in result.summary["events"]]
    assert 15 <= len(levels) <= result.summary["events_detected"]
    assert result.data["recovered"].sizes["quake"] == len(levels)
    browse(tmp_path / "report.html")


def summary_of(name, changes):
    return fly(Mission(load_scenario(name, changes)), whole=False)[0]


@pytest.mark.validation
@pytest.mark.parametrize(
    ("name", "changes", "planets", "least"),
    [
        ("venus-balloons", {"planet.rate_scale": 12, "mission.duration_days": 8}, 16, 0.84),
        # This misses the aim of 84%, as the waveforms do: they hold 81 to 83%, for misread S.
        ("mars-single-station", {"planet.rate_scale": 4, "mission.duration_days": 120}, 48, 0.8),
    ],
)
def test_the_regions_hold_the_truth_as_often_as_they_claim(name, changes, planets, least):
    changes = changes | {"fidelity": "arrivals", "analysis.interior_recovery": False}
    flights = (summary_of(name, changes | {"seed": 900 + seed}) for seed in range(planets))
    levels = [event["truth_level"] for flight in flights for event in flight["events"]]
    print(f"{name}: the 90% regions hold {np.mean(np.less(levels, 0.9)):.0%} of {len(levels)}")
    assert len(levels) > 200 and least <= np.mean(np.less(levels, 0.9)) <= 0.96


def test_a_rough_planet_is_forecast_as_its_waveforms_turn_out():
    """benchmarks/fidelity.py has twelve designs. This one took no part in making the table."""
    changes = {"planet.rate_scale": 40, "mission.duration_days": 3.5, "catalog.min_mw": 5.6}
    changes |= {"balloons.noise.scale": 0.4}
    changes |= {"layout": {"count": 5, "spread_deg": 35}, "analysis.interior_recovery": False}
    full = summary_of("venus-balloons", changes)
    # Draws are keyed by a balloon's name, which follows from its place in the list.
    sites = Mission(load_scenario("venus-balloons", changes)).scenario.balloons
    sites = [own.model_dump(exclude_none=True) for own in sites]
    changes |= {"fidelity": "arrivals", "layout": None}
    fast = [
        summary_of("venus-balloons", changes | {"balloons": sites[turn:] + sites[:turn]})
        for turn in range(5)
    ]
    for key in ("events_detected", "events_located"):
        expected = np.mean([own[key] for own in fast])
        print(f"{key}: {expected:.0f} forecast, and {full[key]} with waveforms")
        # About half of the quakes found could have gone either way, so one mission has this error.
        assert full[key] > 12 and abs(full[key] - expected) < 2 * np.sqrt(expected / 2)
    radii = [
        np.median([event["area90_km2"] ** 0.5 for own in flights for event in own["events"]])
        for flights in (fast, [full])
    ]
    # Radii scatter by a factor of 2.5, so the median of twenty does by one of 1.3.
    assert 1 / 1.7 < radii[0] / radii[1] < 1.7


def test_the_forecast_has_wrong_picks_as_its_examples_do():
    changes = {"fidelity": "arrivals", "analysis.interior_recovery": False, "planet.rate_scale": 4}
    flights = (run(load_scenario("venus-balloons", changes | {"seed": n})) for n in range(1, 5))
    doubted = np.hstack([own.data["locations/observed_data"]["blunder"] for own in flights])
    # The analysis expects one wave in fifty to be something else. Gaussian errors would give none.
    assert 0.003 < float((doubted > 0.9).mean()) < 0.1


def test_a_station_s_reach_depends_on_distance_and_not_on_the_other_trial_quakes():
    mission = Mission(load_scenario("mars-single-station", {"mission.duration_days": 30}))
    least, site = magnitude_maps(mission)["detected_mw"], mission.platforms[0]
    longitude, latitude = np.meshgrid(least["longitude_deg"], least["latitude_deg"])
    arc_deg = distance_azimuth(latitude, longitude, site.latitude_deg, site.longitude_deg)[0]
    near, far = least.values[arc_deg < 25], least.values[(arc_deg > 80) & (arc_deg < 110)]
    assert near.mean() < far.mean() - 0.5
    assert far.std() < 0.3


def test_stations_side_by_side_share_the_delays_of_the_lateral_variations():
    stations = [{"name": name, "latitude_deg": 0, "longitude_deg": 0} for name in "ABC"]
    changes = {"fidelity": "arrivals", "mission.duration_days": 60, "balloons": []}
    changes |= {"stations": stations, "truth.profile_percent": 0, "planet.rate_scale": 14}
    changes |= {"analysis.interior_recovery": False}
    rough, smooth = (
        run(load_scenario("venus-balloons", changes | {"truth.lateral_percent": percent}))
        .data["picks"]
        .to_dataset()
        .to_dataframe()
        .query("phase == 'R1'")
        .groupby(["event", "station"])["time_s"]
        .mean()
        for percent in (2, 0)
    )
    late_s = (rough - smooth).unstack()[["A", "B"]].dropna()
    assert len(late_s) > 20
    assert late_s["A"].corr(late_s["B"]) > 0.8


def test_far_trains_show_no_more_of_the_dispersion_than_in_waveforms():
    """After 150 periods a ridge is in its coda. In the table's waveforms, its steps from period to
    period are then under a fifth of the true ones."""
    changes = {"fidelity": "arrivals", "analysis.interior_recovery": False, "planet.rate_scale": 3}
    mission = Mission(load_scenario("venus-balloons", changes))
    world = mission.world()
    outcome, steps = forecast(mission, world, whole=True, rate=False, most=1), []
    sites = {own.platform.name: own for own in outcome.deployments}
    trains = outcome.groups["picks"].to_dataframe().query("phase == 'R1'")
    for (event, station), own in trains.groupby(["event", "station"]):
        quakes = Quakes.of(world).some(np.full(len(own), outcome.matches[event]))
        period_s = own["period_s"].values
        true_s = true_travel_s(world, sites[station], quakes, np.full(len(own), "R1"), period_s)
        far = (true_s / period_s > 150)[1:] & (np.diff(np.log(period_s)) < 0.45)
        steps += list(np.diff([true_s, own["time_s"]]).T[far] / true_s.mean())
    assert len(steps) > 200 and np.polyfit(*np.transpose(steps), 1)[0] < 0.4


def test_a_train_that_a_gap_cuts_may_still_be_picked_and_one_inside_it_may_not():
    quake = {"time_s": 5000, "latitude_deg": 30, "longitude_deg": 40, "depth_km": 10, "mw": 6.5}
    changes = {"fidelity": "arrivals", "catalog": {"random": False}, "quakes": [quake]}
    changes |= {"mission.duration_days": 0.2, "layout.count": 1}
    mission = Mission(load_scenario("venus-balloons", changes))
    world = mission.world()
    (site,), quakes = deployments_of(mission, world), Quakes.of(world)
    travel_s = true_travel_s(world, site, quakes, np.array(["R1"]), np.array([8.0]))
    due_s = (5000 + travel_s + site.delay_s(5000 + travel_s)).item()
    whole, cut, lost = (
        Hearings(mission).of(site).outlook(quakes, site.received(np.array([[0, due_s + more_s]])))
        for more_s in (5000, 0, -1000)
    )
    assert whole.recorded.item() and cut.recorded.item() and not lost.recorded.item()
    before, after = cut.traits[0, -2:]
    assert after > before and not whole.traits[0, -2:].any()

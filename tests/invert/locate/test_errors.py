"""Locating with picks that may be wrong, on a planet whose roughness is not known."""

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from quakesonde.invert import ModelError, Pick, locate, make_picks, summarize
from quakesonde.invert.locate import Roughness, make_rows, path_variances, sizes_of
from quakesonde.invert.picks import list_picks
from quakesonde.planets import dispersion
from quakesonde.planets.geometry import destination, distance_azimuth, even_points

QUAKE = (8.0, 22.0)


def located(picks, planet, truth=QUAKE, **options):
    return summarize(locate(make_picks(picks), planet, **options), truth)


def prem_picks(epicentre, depth_km, sites, phases="PS"):
    """First arrivals from ObsPy's TauP."""
    model, picks = TauPyModel("prem"), []
    for index, site in enumerate(sites):
        arc_deg = float(distance_azimuth(*epicentre, *site)[0])
        for phase in phases:
            time_s = model.get_travel_times(depth_km, arc_deg, [phase, phase.lower()])[0].time
            picks.append(Pick(f"S{index}", phase, time_s, 0.5, np.nan, *site))
    return picks


@pytest.mark.parametrize(
    ("spoil", "waves"),
    [
        (lambda p: 150 * (p[:2] == ("B1", "S")), {("B1", "S")}),
        (lambda p: 400 * (p[:2] == ("B2", "R1")), {("B2", "R1")}),
        (lambda p: 300 * (p[:2] == ("B0", "R1") and p.period_s == 27), {("B0", "R1")}),
        (lambda p: -200 * (p.station == "B3"), {("B3", "P"), ("B3", "S"), ("B3", "R1")}),
    ],
    ids=["SS for S", "a burst for a train", "one band astray", "a bad clock"],
)
def test_one_wrong_wave_or_station_does_not_move_an_event(spoil, waves, exact_picks, venus, caplog):
    picks = list_picks(exact_picks([QUAKE]))
    clean = located(picks, venus)
    assert clean["doubted"] == [] and "wrong" not in caplog.text
    found = located([p._replace(time_s=p.time_s + spoil(p)) for p in picks], venus)
    assert {(row["station"], row["phase"]) for row in found["doubted"]} == waves
    assert "Probably wrong" in caplog.text
    # Least squares would move it by 200 km or more. Losing a station costs a little.
    assert found["error_km"] < clean["error_km"] + 30 and found["truth_level"] < 0.9
    assert found["area90_km2"] < 3 * clean["area90_km2"]


@pytest.mark.parametrize("lag_s", [0.5, 3])
def test_a_lone_stations_near_quake_stays_near(lag_s, earth):
    picks = [Pick("A", phase, 10 + lag_s * i, 0.05, np.nan, 0, 0) for i, phase in enumerate("PS")]
    draws = locate(make_picks(picks), earth)["posterior"].dataset
    arc_deg = distance_azimuth(0, 0, draws["latitude_deg"].values, draws["longitude_deg"].values)[0]
    # A second of S - P is about 8 km.
    assert np.quantile(arc_deg, 0.9) * earth.km_per_deg < 10 + 9 * lag_s


def test_two_readings_of_a_record_give_two_modes(earth):
    # Stations on the equator cannot tell north from south. One far to the north can.
    line = prem_picks((6, 15), 15, [(0, 0), (0, 12), (0, 30)])
    readings = [prem_picks((side, 15), 15, [(50, 15)], "P")[0] for side in (6, -6)]
    readings = [pick._replace(station="FAR") for pick in readings]
    (only, *_) = located(line + readings[:1], earth)["modes"]
    assert only["latitude_deg"] == pytest.approx(6, abs=0.5) and only["probability"] > 0.98
    modes = located(line + readings, earth)["modes"][:2]
    assert sorted(mode["latitude_deg"] for mode in modes) == pytest.approx([-6, 6], abs=0.5)
    assert [mode["probability"] for mode in modes] == pytest.approx([0.5, 0.5], abs=0.15)


@pytest.mark.parametrize("depth_km", [12, 450])
def test_depth_comes_from_the_times_at_any_depth(depth_km, earth):
    sites = np.transpose(destination(*QUAKE, [1, 4, 12, 25, 40, 70], [0, 130, 250, 60, 180, 300]))
    found = located(prem_picks(QUAKE, depth_km, sites.tolist()), earth)
    depth = found["depth_km"]
    assert depth["high"] - depth["low"] < 30 + 0.1 * depth_km
    assert depth["median"] == pytest.approx(depth_km, abs=20) and found["error_km"] < 15


def test_a_depth_that_nothing_constrains_follows_the_planets_quakes(exact_picks, earth, venus):
    trains = [pick for pick in list_picks(exact_picks([QUAKE])) if pick.phase == "R1"]
    # Most of Earth's quakes are above 70 km, and Venus's brittle lid ends by 60 km.
    for planet, most_km in ((earth, 70), (venus, 45)):
        assert located(trains, planet)["depth_km"]["high"] < most_km


@pytest.mark.parametrize("percent", [3, 8])
def test_the_size_of_the_variations_is_learned_from_all_the_events(percent, venus):
    """Each path has its own speed at short periods, drawn with a known scatter."""
    rng, periods_s, picks = np.random.default_rng(1), [10.0, 14, 20], []
    group = dispersion(venus.interior, periods_s)["group_km_s"].values
    quakes = rng.uniform(-40, 40, (12, 2))
    for number, quake in enumerate(quakes, 1):
        arcs_deg, azimuths_deg = rng.uniform(10, 23, 9), 40 * np.arange(9)
        sites = np.transpose(destination(*quake, arcs_deg, azimuths_deg)).tolist()
        for index, (site, arc_deg) in enumerate(zip(sites, arcs_deg, strict=True)):
            times_s = arc_deg * venus.km_per_deg / group * (1 + rng.normal(0, percent / 100))
            picks += [
                Pick(f"S{index}", "R1", 1e4 * number + time_s, 2, period_s, *site, 0, str(number))
                for time_s, period_s in zip(times_s, periods_s, strict=True)
            ]
    result = locate(make_picks(picks), venus)
    assert result.attrs["crust_percent"] == pytest.approx(percent, rel=0.35)
    assert result.attrs["shape_share"] < 0.5
    levels = [
        summarize(result, tuple(quake))["events"][k]["truth_level"]
        for k, quake in enumerate(quakes[:4])
    ]
    assert np.median(levels) < 0.9
    fixed = locate(make_picks(picks[:27]), venus, model_error=ModelError(3))
    assert fixed.attrs["lateral_percent"] == 3 and "crust_percent" not in fixed.attrs


@pytest.mark.validation
def test_the_starting_model_error_is_that_of_earths_maps(reference, earth):
    maps = pd.read_csv(reference("maps/earth_rayleigh_group.csv"))
    starts, azimuth_deg = even_points(2000), np.random.default_rng(0).uniform(0, 360, (2000, 1))
    for period_s in (100, 50, 25):
        slowness = 1 / maps[f"group_{period_s}s_km_s"].values.reshape(90, 180)
        rows = make_rows([Pick("A", "R1", 0, 1, period_s, 0, 0)], earth, 0)
        for length_km in (3000.0, 6000.0, 12000.0):
            steps_deg = np.linspace(0, length_km / earth.km_per_deg, 100)
            lat, lon = destination(starts[0][:, None], starts[1][:, None], steps_deg, azimuth_deg)
            means = slowness[((90 - lat) // 2).astype(int), (lon % 360 // 2).astype(int)].mean(1)
            measured = means.std() / means.mean()
            given = np.ones(1), np.array([length_km]), sizes_of(Roughness())
            ours = path_variances(rows, *given)[0, 0] ** 0.5
            print(f"{period_s} s, {length_km:.0f} km: {ours:.1%}, on the maps {measured:.1%}")
            assert ours == pytest.approx(measured, rel=0.3)

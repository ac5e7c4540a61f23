"""Simulated quakes at one station."""

import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
import xarray as xr
from obspy.core.inventory import Channel, Inventory, Network, Station

from quakesonde.formats import read_picks, read_waveforms
from quakesonde.invert import ModelError, invert_travel_times, orbits
from quakesonde.planets import InputError
from quakesonde.planets.geometry import destination, distance_azimuth, wrap_longitude
from quakesonde.scenarios import load_scenario, run, write_mission
from quakesonde.scenarios.spec.mission import Mission
from quakesonde.sim.recorder import make_recorders

ELYSIUM, BFO = (4.5, 135.6), (48.33, 8.33)
# Latitude, longitude, depth in km, Mw, and the errors in degrees and seconds (Panning et al. 2015).
TABLE_1 = np.array([
    (36.24, 21.73, 17.6, 6.16, -0.56, 52.67), (77.02, 19.28, 12.8, 6.07, 0.64, 24.81),
    (63.92, -21.17, 12, 6.29, -1.96, -61.53), (34, 25.5, 12, 6.45, -0.59, -13.65),
    (72.22, 0.84, 12, 5.99, 0.21, 11.09), (42.61, 43.51, 13.4, 5.98, -3.07, 16.43),
    (37.45, -24.44, 12, 6.34, 0.06, 0.56), (37.4, -24.38, 12, 6.06, -0.24, -11.54),
    (80.33, -2.32, 13, 6.47, -0.31, -7.35), (23.94, -46.12, 12, 6, -0.38, -9.61),
    (75.33, -72.49, 16.5, 6.03, -0.14, 9.42), (-0.62, -20.8, 26.5, 6.41, -0.01, 8),
    (35.31, -35.8, 15.5, 6.3, 0.42, 19.6), (-1.12, -14.92, 12.7, 6.22, 0.29, -4.11),
    (0.81, -30.04, 17, 6.31, -0.34, 1.55), (0.04, -17.86, 21.8, 6.17, -0.22, -10.59),
    (8.19, -39.17, 12, 6.54, 0.63, 5.95), (46.26, 153.38, 13.6, 6.48, 0.96, 14.92),
    (2.47, 94.51, 12, 6.03, -0.01, -28.15), (51.81, -179.17, 12, 6.6, -0.51, -5.83),
    (51.11, 178.53, 17.6, 6.27, -0.34, 9.45), (32.57, 105.45, 27, 6.07, 0.36, -66.22),
    (39.03, 140.85, 12, 6.88, 1.19, -17.84), (10.92, 91.82, 17.1, 6.57, 0.74, -11.66),
    (10.9, 91.8, 12, 6.08, 0.94, 25), (40.53, -124.81, 19, 6.51, 1.08, -5.05),
    (37.7, 141.98, 45.9, 6.53, 0.55, -65.16), (43.28, 138.45, 12, 5.75, 0.82, -23.56),
    (-58.5, -14.85, 15.1, 6.77, -1.26, -20.95), (-57.94, -66.16, 18.6, 6.24, 0.33, 65.24),
    (-15, -173.07, 15, 6.05, -0.02, 19.95), (-22.19, -174.06, 20, 6.03, -0.3, -22.85),
    (-16.34, -115.45, 12.7, 6.26, 0.29, 7.1), (-34.41, -72.18, 12, 5.68, 0.39, -20.28),
    (-35.96, -73.85, 12, 6.19, 0.03, -39.27), (-36.49, -73.63, 13.4, 6.64, 0.48, -14.94),
])  # fmt: skip


def quakes(places, apart_s, seed):
    rng = np.random.default_rng(seed)
    return [
        {
            "time_s": apart_s * (index + 0.05),
            **dict(
                zip(
                    ("latitude_deg", "longitude_deg", "depth_km", "mw"),
                    map(float, place),
                    strict=True,
                )
            ),
            "strike_deg": rng.uniform(0, 360),
            "dip_deg": np.degrees(np.arccos(rng.random())).item(),
            "rake_deg": rng.uniform(-180, 180),
        }
        for index, place in enumerate(places)
    ]


def around(site, arcs_deg, mw):
    return [(*destination(*site, arc, 50 + 97 * i), 20, mw) for i, arc in enumerate(arcs_deg)]


GENTLE = {"truth": {"lateral_percent": 2, "lateral_length_km": 1000, "orbits": 4}}


def listed(places, changes=(), apart_s=88775.0, seed=0):
    """A scenario with these quakes, one a day."""
    own = {"mission.duration_days": apart_s * len(places) / 86400, "catalog.random": False}
    own |= {"quakes": quakes(places, apart_s, seed), "analysis.max_sweeps": 1500}
    return load_scenario("mars-single-station", own | dict(changes))


def at_bfo(places, seed):
    station = {"latitude_deg": BFO[0], "longitude_deg": BFO[1], "instrument": {"rate_hz": 1.0}}
    station["noise"] = {"model": "earth-low", "scale": 2.0}
    changes = {"planet": {"name": "earth"}, "stations": [station], "truth.profile_percent": 1}
    mission = Mission(listed(places, changes | {"seed": seed}, 86400.0, seed))
    world = mission.world()
    (recorder,) = make_recorders(world, mission.platforms, mission.epoch)
    windows = [(time_s - 4000, time_s + 30_000) for time_s in world.catalog["time_s"].values]
    return mission, world, [orbits(recorder.read(*window), mission.planet) for window in windows]


@pytest.fixture(scope="module")
def record():
    """A quake 60° away at a back azimuth of 50°."""
    mission = Mission(listed(around(ELYSIUM, [60], 5.2), GENTLE | {"seed": 2}))
    (recorder,) = make_recorders(mission.world(), mission.platforms, mission.epoch)
    return recorder.read(0, 25_000), mission.planet, mission.epoch + 0.05 * 88775


def test_three_orbits_locate_it(record):
    stream, mars, origin = record
    found = orbits(stream, mars).summary
    assert (found["method"], found["reason"], len(found["events"])) == ("R1-R2-R3", None, 1)
    assert found["distance_deg"] == pytest.approx(60, abs=3 * found["distance_sigma_deg"])
    (rival,) = found["rivals"]
    assert rival["distance_deg"] > found["distance_deg"] and rival["odds"] < 0.5
    # Unless it is told that this Mars is gentle, it must allow for a crust that varies.
    told = orbits(stream, mars, model_error=ModelError(2, 1000)).summary
    assert told["distance_sigma_deg"] < 2 < found["distance_sigma_deg"] < 4
    assert obspy.UTCDateTime(found["origin_time"]) - origin == pytest.approx(0, abs=45)
    assert found["back_azimuth_deg"] == pytest.approx(50, abs=10)


@pytest.mark.parametrize(("after_s", "method"), [(6700, "R1-R2"), (2500, "S-P")])
def test_a_short_record_falls_back_and_says_so(record, after_s, method):
    stream, mars, origin = record
    found = orbits(stream.slice(endtime=origin + after_s), mars).summary
    assert found["method"] == method and "too soon for R3" in found["reason"]
    assert found["distance_deg"] == pytest.approx(60, abs=3 * found["distance_sigma_deg"])


def test_a_minute_gives_nothing_and_a_reason(record):
    stream, mars, origin = record
    found = orbits(stream.slice(origin, origin + 60), mars).summary
    assert found["distance_deg"] is None and "60 s" in found["reason"]


def test_one_component_gives_no_direction(record):
    found = orbits(record[0].select(component="Z"), record[1]).summary
    assert found["distance_deg"] == pytest.approx(60, abs=3)
    assert found["back_azimuth_deg"] is None and "three components" in found["reason"]


def test_oblique_axes_need_their_inventory(record, tmp_path):
    stream, mars, _ = record
    up, north, east = (stream.select(component=code)[0] for code in "ZNE")
    oblique, channels = obspy.Stream(), []
    for code, azimuth in zip("UVW", (135.1, 15.0, 255.0), strict=True):
        trace, turn, dip = up.copy(), np.radians(azimuth), np.radians(-29.4)
        level = np.cos(turn) * north.data + np.sin(turn) * east.data
        trace.data, trace.stats.channel = np.cos(dip) * level - np.sin(dip) * up.data, f"LH{code}"
        oblique += trace
        channels.append(Channel(f"LH{code}", "", *ELYSIUM, 0, 0, azimuth=azimuth, dip=-29.4))
    oblique.write(tmp_path / "uvw.mseed")
    network = Network("SY", [Station("ELYSE", *ELYSIUM, 0, channels=channels)])
    Inventory([network]).write(tmp_path / "axes.xml", "STATIONXML")
    without = orbits(read_waveforms([tmp_path / "uvw.mseed"]), mars).summary
    assert without["back_azimuth_deg"] is None and "inventory" in without["reason"]
    turned = read_waveforms([tmp_path / "uvw.mseed"], inventory=tmp_path / "axes.xml")
    found, upright = orbits(turned, mars).summary, orbits(stream, mars).summary
    assert found["back_azimuth_deg"] == pytest.approx(upright["back_azimuth_deg"], abs=0.1)
    place = found["latitude_deg"], found["longitude_deg"]
    assert distance_azimuth(*place, *destination(*ELYSIUM, 60, 50))[0] < 10


@pytest.mark.parametrize("fault", ["dead", "clipped"])
def test_a_faulty_channel_is_named(record, fault):
    stream = record[0].copy()
    east = stream.select(component="E")[0]
    rail = 0.1 * np.abs(east.data).max() * (fault == "clipped")
    east.data = east.data.clip(-rail, rail)
    found = orbits(stream, record[1]).summary
    assert found["faults"] == {"LHE": fault} and f"LHE is {fault}" in found["reason"]
    assert found["back_azimuth_deg"] is None and found["method"] == "R1-R2-R3"


def test_a_mission_answers_its_questions(tmp_path, browse):
    places = [*around(ELYSIUM, [35, 70], 5.3), (0, 0, 20, 2.0)]
    result = run(listed(places, GENTLE | {"analysis.inversion": "published"}))
    write_mission(result, tmp_path, forecasts=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    keys = ("events_simulated", "events_located", "events_with_r3", "false_alarms")
    assert [summary[key] for key in keys] == [3, 2, 2, 0]
    assert summary["r3_least_moment_nm"] == pytest.approx(1e17)
    assert summary["location_error_km"]["p90"] < 400
    assert "2 showed R1, R2 and R3" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(obspy.read_events(tmp_path / "recovered_catalog.xml")) == 2
    with xr.open_datatree(tmp_path / "results.nc") as stored:
        assert {"diagram", "travel_times", "inversion"} <= set(stored.children)
    again = orbits(read_picks(tmp_path / "picks.csv"), Mission(result.scenario).planet).summary
    assert [event["distance_deg"] for event in again["events"]] == pytest.approx(
        [row["distance_deg"] + row["distance_error_deg"] for row in summary["distances"]]
    )
    browse(tmp_path / "report.html")


@pytest.mark.parametrize("changes", [{}, {"stations.release_days": 5}, {"quakes": []}])
def test_a_silent_mission_is_a_result(tmp_path, changes):
    result = run(listed([(0, 0, 20, 2.0)], changes, apart_s=20_000.0))
    write_mission(result, tmp_path, forecasts=False)
    assert result.summary["events_detected"] == 0
    assert "none showed R1, R2 and R3" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_method_must_suit_the_platforms():
    with pytest.raises(InputError, match=r"analysis: method .* one seismometer"):
        load_scenario("venus-balloons", {"analysis.method": "single-station"})


@pytest.mark.validation
def test_the_papers_36_quakes_at_bfo():
    mission, world, results = at_bfo(TABLE_1[:, :4], seed=1)
    rows = []
    for index, (result, paper) in enumerate(zip(results, TABLE_1, strict=True)):
        found, (arc_deg, back_deg) = result.summary, distance_azimuth(*BFO, *paper[:2])
        origin = mission.epoch + float(world.catalog["time_s"][index])
        ours = [np.nan] * 4
        if found["method"] == "R1-R2-R3":
            turn = wrap_longitude((found["back_azimuth_deg"] or np.nan) - back_deg)
            late_s = obspy.UTCDateTime(found["origin_time"]) - origin
            ours = [found["distance_deg"] - arc_deg, late_s, turn, found["distance_sigma_deg"]]
        rows.append(ours)
        print(
            f"Mw {paper[3]:.1f} {arc_deg:4.0f}° {found['method']!s:9} {ours[0]:6.2f}° "
            f"{ours[1]:4.0f} s; paper {paper[4]:6.2f}° {paper[5]:4.0f} s"
        )
    error_deg, error_s, turn_deg, sigma_deg = np.abs(rows).T
    print(
        f"{np.isfinite(error_deg).sum()} show R3, {(error_deg < 1).sum()} within 1°, "
        f"{(error_s < 30).sum()} within 30 s; medians "
        f"{np.nanmedian([error_deg, error_s, turn_deg], axis=1).round(2)}"
    )
    # The paper's median is 0.39°. Far better would mean that our Earth is too clean.
    assert 0.2 < np.nanmedian(error_deg) < 0.8
    assert not (error_deg > np.maximum(2.5, 3 * sigma_deg)).any()


@pytest.mark.validation
def test_seven_quakes_give_the_mantle_from_a_wrong_start():
    mission, world, results = at_bfo(around(BFO, [15, 25, 35, 48, 60, 72, 85], 6.6), seed=2)
    interior = mission.planet.interior
    for parameterization in ("linear", "fixed-gradients"):
        for factor in (0.9, 1.1):
            start = replace(
                interior, vp_km_s=factor * interior.vp_km_s, vs_km_s=factor * interior.vs_km_s
            )
            bands = invert_travel_times(
                results, replace(mission.planet, interior=start), parameterization=parameterization
            )["profile"].dataset
            # No ray turns in the crust.
            bands = bands.sel(
                depth_km=slice(bands.attrs["moho_km"], bands.attrs["deepest_km"]), quantile=0.5
            )
            true = world.planet.interior.at(bands["depth_km"].values)[:2]
            errors = np.abs([bands["vp_km_s"], bands["vs_km_s"]] / true - 1)
            print(
                f"{parameterization} from {factor}, to {bands.attrs['deepest_km']:.0f} km: rms "
                f"{np.sqrt((errors**2).mean(axis=1)).round(3)}, worst {errors.max(axis=1).round(3)}"
            )
            # PREM steps by 7% at 220 km, and a smooth profile passes through the middle of that.
            # So each speed is held to the range of the true ones within 15 km of its depth.
            near = world.planet.interior.at(bands["depth_km"].values + np.array([[-15], [0], [15]]))
            found = np.array([bands["vp_km_s"], bands["vs_km_s"]])
            misses = found / found.clip(near[:2].min(axis=1), near[:2].max(axis=1)) - 1
            print(f"beyond that range by {np.abs(misses).max():.3f}")
            assert np.abs(misses).max() < 0.06
            assert errors[:, np.abs(bands["depth_km"].values - 220) > 30].max() < 0.05

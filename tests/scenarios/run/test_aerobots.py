"""Aerobots and imagers, from their keys to their reports and datasets."""

import re

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

from quakesonde.formats import read_tracks, read_waveforms
from quakesonde.invert import pick
from quakesonde.invert.records import make_records
from quakesonde.planets import InputError
from quakesonde.scenarios import (
    dataset,
    load_scenario,
    load_study,
    read_mission,
    run,
    sweep,
    write_mission,
)
from quakesonde.scenarios.spec import to_toml


def listed(*rows):
    keys = ("time_s", "latitude_deg", "longitude_deg", "mw")
    quakes = [dict(zip(keys, row, strict=True), depth_km=8, strike_deg=30) for row in rows]
    return {"catalog.random": False, "quakes": quakes, "truth": {"profile_percent": 0}}


AEROBOT = listed((15e3, 25, 165, 6.3), (60e3, -20, 140, 7.0)) | {"mission.duration_days": 1.5}
AIRGLOW = listed((9e3, 10, 170, 6.4)) | {"mission.duration_days": 0.25, "imagers.patches": 30}
AIRGLOW |= {"orbiters.mean_anomaly_deg": 150, "analysis.interior_recovery": False}
SCHEDULE = [{"day": 1, "altitude_km": 52}, {"day": 1.05, "altitude_km": 60}]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("balloons", {"balloons.altitude_km": 10}, r"altitude_km .*658 K.* above 4\d km"),
        ("aerobot", {"balloons.control.night_km": 40}, "control puts it at 40 km.*max_temp"),
        ("aerobot", {"balloons.control.day_km": 300}, "control: Altitude 300 km is outside"),
        ("aerobot", {"balloons.control.climb_m_s": 0.01}, "194 h from 53 to 60.*Raise climb_m_s"),
        ("aerobot", {"balloons.control.schedule": SCHEDULE}, "either a schedule, or both"),
        ("aerobot", {"balloons.control": {"schedule": SCHEDULE}}, r"schedule\[0\] .* sink_m_s"),
        ("aerobot", {"balloons.control": {"schedule": SCHEDULE[::-1]}}, "in order of time"),
        ("aerobot", {"balloons.power.battery_wh": 100}, "night lasts 7. h.*Enlarge the battery"),
        ("aerobot", {"balloons.power.solar_w": 10}, "solar_w is 10.*Enlarge the panels"),
        ("aerobot", {"balloons.link.energy_wh": 10}, "Leave out link.energy_wh"),
        ("aerobot", {"balloons.link.buffer_s": 10}, "buffer_s or storage_mbit, not both"),
        ("aerobot", {"balloons.link.daily_mbit": 1e-3}, "daily_mbit is 0.001.*Raise it"),
        ("aerobot", {"balloons.tether_m": [80, 40]}, "tether_m .* must rise"),
        ("airglow", {"orbiters": []}, r"imagers\[0\]: orbiter is 0.*Add one"),
        ("airglow", {"orbiters.periapsis_km": 120}, "periapsis_km is 120.*glowing air"),
        ("airglow", {"orbiters.periapsis_km": 500}, r"at most 1\d minutes.*apoapsis_km"),
        ("airglow", {"planet": {"name": "mars"}}, "Only the airglow of Venus"),
        ("airglow", {"imagers.frame_hz": 0.2}, "rate_hz is 0.5, but frame_hz"),
        ("airglow", {"layout.imagers": 2}, "layout.imagers keeps the first 2"),
    ],
)
def test_an_impossible_mission_is_refused_with_its_key_and_a_remedy(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(f"venus-{name}", changes)


def test_a_balloon_that_is_built_for_heat_or_was_stored_earlier_may_fly_low(tmp_path):
    changes = {"balloons.altitude_km": 10, "balloons.max_temperature_k": 700}
    assert load_scenario("venus-balloons", changes).balloons[0].altitude_km == 10
    stored = to_toml(load_scenario("venus-balloons", changes))
    (tmp_path / "old.toml").write_text(stored.replace("max_temperature_k = 700.0\n", ""))
    assert load_scenario(tmp_path / "old.toml").balloons[0].max_temperature_k == 1000


@pytest.mark.validation
def test_one_aerobot_ranges_its_quakes_while_it_climbs_and_accounts_for_its_budgets(
    tmp_path, browse
):
    result = run(load_scenario("venus-aerobot", AEROBOT | {"balloons.control.climb_m_s": 0.05}))
    summary, (link,), (power,) = result.summary, result.summary["link"], result.summary["power"]
    assert (summary["events_detected"], summary["events_ranged"], summary["false_alarms"]) == (
        2,
        2,
        0,
    )
    for row in (own["distance_deg"] for own in summary["ranges"]):
        assert row["low90"] < row["true"] < row["high90"] < 7 * row["low90"]
    for row in summary["directions"]:
        assert row["true_incidence_deg"] == pytest.approx(4.7, abs=0.7)
        assert (
            abs(row["incidence_deg"] - row["true_incidence_deg"]) < 3 * row["incidence_sigma_deg"]
        )
    # Six channels of 24 bits, once a second.
    assert link["recorded_mbit"] == pytest.approx(144e-6 * 86400 * power["listened_days"])
    assert link["recorded_mbit"] == pytest.approx(
        sum(link[f"{k}_mbit"] for k in ("sent", "stored", "dropped"))
    )
    write_mission(result, tmp_path / "out")
    assert read_mission(tmp_path / "out").summary["ranges"] == summary["ranges"]
    browse(tmp_path / "out/report.html")


@pytest.mark.validation
def test_an_imager_locates_a_quake_by_its_patches(tmp_path, browse):
    # On a rough planet, this quake is near the edge of its region. benchmarks/aerobots.py has many.
    gentle = {"truth": {"profile_percent": 0, "lateral_percent": 1}}
    result = run(load_scenario("venus-airglow", AIRGLOW | gentle))
    (event,) = result.summary["events"]
    assert event["platforms"] >= 4 and event["truth_level"] < 0.99 and event["error_km"] < 600
    assert event["recovered_mw"]["median"] == pytest.approx(6.4, abs=0.6)
    assert result.summary["link"][0]["sent_mbit"] == pytest.approx(30 * 16 * 16 * 0.5 * 21600e-6)
    write_mission(result, tmp_path / "out")
    assert "rings" in (tmp_path / "out/report.html").read_text()
    browse(tmp_path / "out/report.html")


def test_an_imager_that_cannot_send_its_frames_or_is_as_dim_as_derived_forecasts_less():
    def detected(**keys):
        keys = {f"imagers.{key}": value for key, value in keys.items()} | {"fidelity": "arrivals"}
        keys |= {"mission.duration_days": 15, "planet.rate_scale": 8, "imagers.patches": 12}
        scenario = load_scenario("venus-airglow", keys | {"analysis.interior_recovery": False})
        return run(scenario).summary["events_detected"]

    assert detected(daily_mbit=20) < 0.5 * detected()
    assert detected(glows=["night"], night={"sensitivity": "derived"}) == 0


@pytest.mark.validation
def test_datasets_hold_every_channel_in_its_own_unit(tmp_path, scheduler, venus):
    scenario = load_scenario("venus-aerobot", AEROBOT)
    dataset(scenario, tmp_path / "a", scheduler=scheduler)
    station = obspy.read_inventory(tmp_path / "a/stations.xml")[0][0]
    found = {c.code: (c.elevation, c.response.instrument_sensitivity.input_units) for c in station}
    assert found["LD2"] == (pytest.approx(57_920), "Pa") and found["LNE"][1] == "m/s**2"
    stream = read_waveforms([tmp_path / "a/SY.A1.mseed"], inventory=tmp_path / "a/stations.xml")
    tracks = read_tracks([tmp_path / "a/tracks.nc"])
    (record,), _ = make_records(stream, tracks)
    assert record.tether.drops_m == pytest.approx([0, 40, 80])
    picks = pick(stream, venus, tracks=tracks)
    assert np.isfinite(picks["amplitude_m_s"]).any() and (picks["altitude_km"] > 58).all()

    scenario = load_scenario("venus-airglow", {"imagers.patches": 8, "truth": {}})
    dataset(scenario, tmp_path / "b", format="seisbench", events=2, scheduler=scheduler)
    rows = pd.read_csv(tmp_path / "b/metadata.csv").query("trace_category == 'quake'")
    assert rows["source_id"].nunique() == 2 and (rows["trace_snr_db"] > 13.9).all()
    assert set(rows["trace_component_order"]) == {"ABCDEFGHIJKLMNOP"}
    dataset(
        load_scenario("venus-airglow", AIRGLOW),
        tmp_path / "c",
        format="netcdf",
        scheduler=scheduler,
    )
    with xr.open_dataset(tmp_path / "c/dataset.nc") as stored:
        assert set(stored["unit"].values) == {"1"}
        # A bin is 2 by 2 pixels and 2 frames, each with a noise of 0.125%. The glow is slow.
        steps = stored["noise"].diff("sample").std("sample")[stored["station"].str.startswith("ID")]
        assert float(steps.median()) == pytest.approx(0.00125 / 8**0.5 * 2**0.5, rel=0.1)


@pytest.mark.validation
def test_the_architectures_fly_through_the_same_planets(scheduler, tmp_path, browse):
    changes = {"realizations": 1, "mission.duration_days": 8, "planet.activity": "high"}
    result = sweep(load_study("venus-architectures", changes), tmp_path, scheduler=scheduler)
    simulated = result.data["events_simulated"].values.ravel()
    # The landers' catalog has small quakes near them too.
    assert len(set(np.delete(simulated, 3))) == 1 and simulated[3] > simulated[0] > 0
    assert np.isfinite(result.data["events_detected"]).all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = re.search(r"Each requirement</h2>.*?<td[^>]*>One aerobot</td>(.*?)</tr>", page, re.S)
    met = result.data["met"].values[0, 0]
    assert re.findall(r">(\d+) \(", shown[1]) == [str(100 * own) for own in met.astype(int)]
    browse(tmp_path / "report.html")

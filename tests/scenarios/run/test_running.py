import io
import json
import re
import tracemalloc

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.io.quakeml.core import _validate

from quakesonde.formats import read_picks
from quakesonde.invert import invert_interior, summarize
from quakesonde.planets import InputError
from quakesonde.scenarios import load_scenario, read_mission, run, write_inversion, write_mission
from quakesonde.scenarios.saving import MISSION_FILES

QUAKES = [
    {
        "time_s": 9000 * (i + 1),
        "latitude_deg": lat,
        "longitude_deg": lon,
        "depth_km": 12,
        "mw": mw,
        "rake_deg": 50,
    }
    for i, (lat, lon, mw) in enumerate([(10, 35, 6.4), (-40, -120, 3.0), (-15, 5, 6.2)])
]
SHORT = {
    "mission.duration_days": 0.4,
    "catalog.random": False,
    "quakes": QUAKES,
    # In the usual noise, the smaller quake's P shows only for some seeds.
    "balloons.noise.scale": 0.5,
}
UNINVERTED = {"analysis.interior_recovery": False}


def flown(folder, changes):
    result = run(load_scenario("venus-balloons", SHORT | changes))
    write_mission(result, folder, forecasts=False)
    assert {path.name for path in folder.iterdir()} == set(MISSION_FILES)
    return result, (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    return folder, *flown(folder, {"title": "<script>$1 & more$"})


def test_the_large_quakes_are_located_and_the_small_one_missed(mission):
    summary = json.loads((mission[0] / "summary.json").read_text())
    counts = [
        summary[key]
        for key in ("events_simulated", "events_detected", "events_located", "false_alarms")
    ]
    assert counts == [3, 2, 2, 0]
    assert [event["mw"] for event in summary["events"]] == pytest.approx([6.4, 6.2])
    assert summary["location_error_km"]["p90"] < 100


@pytest.mark.validation
@pytest.mark.parametrize("workers", [1, 3])
def test_any_number_of_workers_writes_the_same_bytes(mission, tmp_path, workers):
    write_mission(run(mission[1].scenario, workers=workers), tmp_path, forecasts=False)
    for name in MISSION_FILES:
        assert (tmp_path / name).read_bytes() == (mission[0] / name).read_bytes(), name


def test_two_quakes_improve_on_the_profile_that_was_given(mission):
    summary = mission[1].summary
    crust, errors = summary["crust_km"], summary["vs_error_percent"]
    assert summary["sampling"]["converged"]
    assert errors["posterior"] < errors["reference"]
    assert [row["quakes"] for row in errors["by_quakes"]] == [1, 2]
    assert errors["by_quakes"][-1]["percent"] == pytest.approx(errors["posterior"])
    assert errors["by_quakes"][-1]["each"] == pytest.approx([errors["posterior"]])
    assert crust["low90"] < crust["true"] < crust["high90"]
    assert crust["high"] - crust["low"] < crust["prior"]["high"] - crust["prior"]["low"]
    assert not summary["core_radius_km"]["resolved"] and "not resolved" in mission[2]


def test_the_files_open_in_their_usual_readers(mission):
    folder, result, _ = mission
    assert _validate(str(folder / "recovered_catalog.xml"))
    true, found = (
        obspy.read_events(folder / f"{name}_catalog.xml") for name in ("true", "recovered")
    )
    origin = found[1].preferred_origin()
    assert (
        abs(origin.time - true[2].preferred_origin().time) < 2 * origin.time_errors.uncertainty < 90
    )
    with xr.open_datatree(folder / "results.nc") as stored:
        assert (
            stored["inversion/posterior"]
            .to_dataset()
            .equals(result.inversion["posterior"].to_dataset())
        )
        assert json.loads(stored.attrs["provenance"])["scenario"]["seed"] == 1


def test_the_report_is_one_page_in_which_users_text_stays_text(mission):
    page = mission[2]
    assert "&lt;script&gt;$1 &amp; more$" in page
    assert page.count("<script") == 1
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert page.count("<img") == 5
    assert "detected 2 of 3 simulated quakes and located 2" in page


def test_an_event_shows_the_records_on_which_it_was_picked(mission, browse):
    browser = browse(mission[0] / "report.html")
    shown, picks = mission[1].data["records"].to_dataset(), mission[1].data["picks"].dataset
    browser.click(".events tbody tr", browser.texts(".events td:first-child").index(shown.event))
    saved = pd.read_csv(io.BytesIO(browser.download(".detail figcaption button", 3)[1]))
    assert (saved["series"] != "record").sum() == (picks["event"] == shown.event).sum()
    for name in shown["platform"].values:
        own = saved.query("series == 'record' and Platform == @name")
        wave = shown["filtered"].sel(platform=name)
        peak = own.loc[own["Greatest"].idxmax()]
        # The page keeps a thousandth of the peak, and steps of under 10 s.
        assert peak["Greatest"] == pytest.approx(float(wave.max()), rel=2e-3)
        assert peak["Time after the true origin (s)"] == pytest.approx(float(wave.idxmax()), abs=10)


def test_a_mission_of_the_first_release_is_reported(mission, tmp_path, browse):
    """It lacked these keys and groups."""
    result, newer = mission[1], ("events_well_located", "blunders", "events_ranged", "crust_km")
    data = result.data.drop_nodes(["excerpts", "locations", "growth"])
    data["catalog"] = data["catalog"].to_dataset().drop_vars("event")
    summary = json.loads((mission[0] / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(
        json.dumps({k: summary[k] for k in summary.keys() - newer})
    )
    (tmp_path / "scenario.toml").write_bytes((mission[0] / "scenario.toml").read_bytes())
    data["inversion"] = result.inversion
    data.to_netcdf(tmp_path / "results.nc")
    again = read_mission(tmp_path)
    assert [again.summary[key] for key in newer[:3]] == [summary[key] for key in newer[:3]]
    write_mission(again, tmp_path / "new", forecasts=False)
    story = browse(tmp_path / "new/report.html").texts(".detail p")[0]
    assert "of Mw 6.4" in story and "kept no records" in story


def test_the_resolved_scenario_gives_the_same_bytes_again(mission, tmp_path):
    write_mission(run(load_scenario(mission[0] / "scenario.toml")), tmp_path, forecasts=False)
    for name in MISSION_FILES:
        assert (tmp_path / name).read_bytes() == (mission[0] / name).read_bytes(), name


def test_the_saved_picks_invert_to_the_same_crust_in_a_file_that_arviz_reads(
    arviz, mission, venus, tmp_path
):
    result = invert_interior(read_picks(mission[0] / "picks.csv"), venus, seed=1)
    ours, theirs = summarize(result), summarize(mission[1].inversion)
    assert ours.keys() == theirs.keys()
    # A mission bounds the depths otherwise, so the draws differ. At an effective size of 400, the
    # two medians differ by a tenth of the interval's half width.
    crust = theirs["crust_km"]
    assert ours["crust_km"]["median"] == pytest.approx(
        crust["median"], abs=0.25 * (crust["high"] - crust["low"])
    )
    write_inversion(result, tmp_path)
    with xr.open_datatree(tmp_path / "posterior.nc") as stored:
        assert {"posterior", "sample_stats", "observed_data", "prior"} <= set(stored.children)
        sizes = [
            min(arviz.ess(x), arviz.ess(runs) * x.var() / runs.var())
            for variable in stored["posterior"].data_vars.values()
            for x in np.moveaxis(np.atleast_3d(variable.values), -1, 0)
            for runs in [np.mean(np.split(x, 2), axis=1)]
        ]
        assert stored.attrs["ess_min"] == pytest.approx(min(sizes), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quakes": QUAKES[1:2]}, "The largest was of Mw 3.0"),
        ({"quakes": []}, "No quake happened"),
        ({"balloons.release_days": 5}, "No platform started"),
    ],
)
def test_a_mission_that_detects_nothing_says_so(tmp_path, changes, words):
    result, page = flown(tmp_path, changes)
    assert result.summary["events_detected"] == 0
    assert result.summary["location_error_km"] == {"median": None, "p90": None}
    assert "detected nothing" in page
    assert words in page


def test_a_single_balloon_detects_but_cannot_locate(tmp_path):
    result, page = flown(
        tmp_path, {"balloons": [{"latitude_deg": 0, "longitude_deg": 20, "altitude_km": 55}]}
    )
    assert (result.summary["events_detected"], result.summary["events_located"]) == (2, 0)
    assert "could not learn where" in page


@pytest.mark.validation
@pytest.mark.parametrize(("planet", "sensor"), [("earth", "seismometer"), ("venus", "barometer")])
def test_ground_stations_locate_quakes_too(tmp_path, planet, sensor):
    sites = [
        {"latitude_deg": a, "longitude_deg": b, "sensor": sensor}
        for a, b in ((25, 10), (-25, -10), (0, 55), (-20, 40))
    ]
    changes = {"balloons": [], "stations": sites, "planet": {"name": planet}}
    result, _ = flown(tmp_path, changes | {"truth": {"lateral_percent": 1}} | UNINVERTED)
    assert result.summary["events_located"] == 2
    assert result.summary["location_error_km"]["p90"] < 200


def test_the_published_inversion_is_an_option(tmp_path):
    result, page = flown(tmp_path, {"analysis.layers": 3, "analysis.max_sweeps": 1000})
    assert result.inversion["posterior"].sizes["layer"] == 4 and "It fits 3 layers" in page
    assert result.summary["crust_km"]["median"] is None
    with pytest.raises(InputError, match="layers belongs to the published inversion"):
        load_scenario("venus-balloons", {"analysis.layers": 3, "analysis.inversion": "family"})


def test_memory_does_not_grow_with_the_length_of_the_records():
    """A longer flight has a false alarm, whose inversion would take memory of its own."""

    def peak_bytes(days):
        balloons = [{"latitude_deg": 0, "longitude_deg": 0, "altitude_km": 55}]
        scenario = load_scenario(
            "venus-balloons",
            SHORT
            | UNINVERTED
            | {"mission.duration_days": days, "quakes": [], "balloons": balloons},
        )
        tracemalloc.start()
        run(scenario)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)
    assert peak_bytes(40) < 1.2 * peak_bytes(4)


@pytest.mark.study
def test_a_short_demo_has_honest_picks_magnitudes_and_regions():
    """On a gentle planet. On a rough one, a pick's own error leaves out its coda's lag."""
    changes = {"mission.duration_days": 60}
    result = run(load_scenario("venus-balloons", changes | {"truth": {"lateral_percent": 1}}))
    picks, events = result.data["picks"], result.summary["events"]
    errors = (picks["error_s"] / picks["sigma_s"]).dropna("pick")
    spread = np.ptp(np.quantile(errors, [0.05, 0.95])) / 3.29
    bias = np.mean([event["recovered_mw"]["median"] - event["mw"] for event in events])
    inside = np.mean([event["truth_level"] < 0.9 for event in events])
    print(
        f"{len(events)} located, {inside:.0%} inside 90%; pick spread {spread:.2f}; Mw bias "
        f"{bias:.2f}"
    )
    assert len(events) >= 10
    assert 0.7 < spread < 1.3
    assert abs(bias) < 0.2
    assert inside >= 0.75


@pytest.mark.validation
def test_the_flores_replay_locates_its_quake_on_a_gentle_earth():
    summary = run(load_scenario("earth-flores", {"truth": {"lateral_percent": 1}})).summary
    print(summary["events"])
    assert summary["events_located"] == 1
    assert summary["events"][0]["error_km"] < 300

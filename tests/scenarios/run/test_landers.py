import numpy as np
import pytest

from quakesonde.invert import Pick
from quakesonde.planets import InputError
from quakesonde.planets.common import no_progress
from quakesonde.planets.parallel import using
from quakesonde.scenarios import load_scenario, run, write_mission
from quakesonde.scenarios.run.score import match_events
from quakesonde.scenarios.run.waveforms import transmit
from quakesonde.scenarios.spec import Mission
from quakesonde.scenarios.spec.loading import parse_change
from quakesonde.sim.recorder import make_recorders


def quake(time_s, latitude_deg=-55.0, longitude_deg=-4.0, mw=4.2):
    return {
        "time_s": time_s,
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "depth_km": 10,
        "mw": mw,
    }


SHORT = {
    "mission.duration_days": 0.25,
    "catalog": {"random": False},
    "quakes": [quake(8000), quake(14_000, -48, -17)],
    "analysis.max_sweeps": 1000,
    # These tests are of the link, so the planet is gentle and nearly known.
    "truth": {"lateral_percent": 1},
    "landers.noise.bursts_per_hour": 0,
}


def fly(changes):
    return run(load_scenario("venus-landers", SHORT | changes))


def test_the_cross_trigger_brings_home_onsets_that_locate_a_quake(tmp_path, browse):
    result = fly({})
    rows = {row["commands"]: row for row in result.summary["commands"]}
    assert rows["no commands"]["onsets_caught"] == 0
    # Pg and Lg can locate a quake whose first onsets were lost.
    assert rows["no commands"]["events_located"] <= rows["cross-trigger"]["events_located"]
    assert rows["cross-trigger"]["onsets_caught"] >= 2
    assert result.summary["events_located"] >= 1
    assert result.summary["location_error_km"]["median"] < 60
    write_mission(result, tmp_path, forecasts=False)
    assert "Which trigger" in (tmp_path / "report.html").read_text(encoding="utf-8")
    browse(tmp_path / "report.html")


def test_a_buffer_keeps_every_onset():
    summary = fly({"landers.link.buffer_s": 3600, "commands": {}}).summary
    assert (summary["onsets_lost"], summary["events_located"]) == (0, 2)
    assert summary["location_error_km"]["p90"] < 100
    assert max(event["truth_level"] for event in summary["events"]) < 0.99


def test_the_analysis_sees_nothing_after_the_budget_is_spent():
    result = fly({"landers.link.transmit_hours": 0.05, "landers.link.buffer_s": 600})
    assert [row["used_hours"] for row in result.summary["link"]] == pytest.approx([0.05] * 3)
    assert result.data["catalog"]["outcome"].values.tolist() == [2, 0]


def test_a_lander_that_never_sees_the_orbiter_returns_nothing(tmp_path):
    result = fly({"orbiters": [{"periapsis_km": 300}]})
    assert result.summary["true_triggers"] >= 3
    assert result.summary["events_detected"] == result.summary["quakes_returned"] == 0
    write_mission(result, tmp_path, forecasts=False)


def test_an_order_from_earth_changes_the_sensitivity():
    result = fly({"landers.trigger.changes": [{"day": 0.125, "level": 1e6}]})
    assert 0 < result.data["triggers"]["time_s"].max() < 0.125 * 86_400


def test_a_balloon_is_analysed_only_where_it_transmitted(tmp_path):
    changes = SHORT | {"quakes": [quake(t, 10, 35, 6.6) for t in (5000, 16_000)]}
    del changes["landers.noise.bursts_per_hour"]
    changes |= {"mission.duration_days": 0.3, "balloons.link": {"transmit_hours": 3.5}}
    result = run(load_scenario("venus-balloons", changes))
    assert result.data["catalog"]["outcome"].values.tolist() == [2, 0]
    assert np.allclose([row["received_hours"] for row in result.summary["link"]], 3.5)
    write_mission(result, tmp_path, forecasts=False)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("landers.1.trigger.band_hz=[2, 12]", r"landers\[1\].trigger: band_hz .* Nyquist"),
        ("landers.trigger.min_interval_s=60", r"landers\[0\].trigger: min_interval_s is 60"),
        ("orbiters.periapsis_km=-20", r"orbiters\[0\]: periapsis_km is -20, which is inside"),
        ("landers.link.bit_rate_bps=100", r"landers\[0\].link: bit_rate_bps is 100"),
    ],
)
def test_impossible_equipment_is_refused_by_its_key(change, words):
    with pytest.raises(InputError, match=words):
        load_scenario("venus-landers", dict([parse_change(change)]))


def test_three_landers_that_share_two_cores_trigger_as_they_do_on_one():
    changes = SHORT | {"mission.duration_days": 0.7, "quakes": [quake(8000), quake(50_000)]}
    mission, times_s = Mission(load_scenario("venus-landers", changes)), []
    for workers in (1, 2):
        with using(workers, forks=True):
            downlink = transmit(mission, mission.world(), no_progress)[0]
        times_s.append({lander: own.tolist() for lander, own in downlink.trigger_s.items()})
    assert times_s[0] == times_s[1]
    assert all(min(own) < 0.3 * 86400 < 0.4 * 86400 < max(own) for own in times_s[0].values())


def test_a_near_quake_within_a_far_one_s_swell_is_scored_as_itself():
    def recorded(quakes):
        mission = Mission(load_scenario("venus-landers", SHORT | {"quakes": quakes}))
        world = mission.world()
        return world, make_recorders(world, mission.platforms, mission.epoch)

    far = quake(8000, -20, -10, 6.2)
    lg_s = recorded([far])[1][0].signals.arrival_s[0, 3]
    world, recorders = recorded([far, quake(lg_s + 60, -51, -10, 3)])
    events = {}
    for row in range(2):
        events[str(row)] = [
            Pick(own.platform.name, "P", own.signals.arrival_s[row, 0], 0.1) for own in recorders
        ]
    assert all(own.signals.snr[0, 3] > own.signals.snr[1].max() > 3 for own in recorders)
    assert match_events(events, world, recorders) == {"0": 0, "1": 1}


def test_a_window_that_ends_before_the_train_gives_no_rayleigh_pick():
    """From 52°, P takes about 560 s and the train over 1,500 s."""
    changes = {"quakes": [quake(8000, 1, -10, 6.2)], "mission.duration_days": 0.15, "orbiters": []}
    changes |= {"landers.trigger.transmit_s": 1250, "landers.link.buffer_s": 400}
    picks = fly(changes | {"analysis.interior_recovery": False}).data["picks"]
    assert "R1" not in picks["phase"].values and picks.sizes["pick"] >= 3

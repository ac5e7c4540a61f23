"""Landers at the `arrivals` fidelity, against their waveforms."""

import numpy as np
import pytest

from quakesonde.planets.common import no_progress
from quakesonde.scenarios import load_scenario, run
from quakesonde.scenarios.downlink import Downlink
from quakesonde.scenarios.forecast.detectability import Quakes
from quakesonde.scenarios.forecast.flight import deployments_of
from quakesonde.scenarios.forecast.onboard import Onboard
from quakesonde.scenarios.forecast.survey import Hearings
from quakesonde.scenarios.run.waveforms import transmit
from quakesonde.scenarios.spec.mission import Mission


def landers(changes):
    return load_scenario("venus-landers", {"analysis.interior_recovery": False} | changes)


@pytest.mark.parametrize(
    "trigger",
    [
        {"method": "segmented", "level": 10},
        {"method": "sta-lta", "level": 12, "sta_s": 1, "window_s": 30},
    ],
    ids=lambda trigger: trigger["method"],
)
def test_a_trigger_fires_about_as_often_as_on_its_waveforms(trigger):
    changes = {"planet.rate_scale": 20, "mission.duration_days": 4, "layout.count": 1}
    changes |= {f"landers.trigger.{key}": value for key, value in trigger.items()}
    mission = Mission(landers(changes))
    world = mission.world()
    (fired_s,) = transmit(mission, world, no_progress)[0].trigger_s.values()
    sites = deployments_of(mission, world)
    (causes,) = Onboard(
        Downlink(mission, sites), sites, Hearings(mission), Quakes.of(world)
    ).causes.values()
    assert fired_s.size > 60 and len(causes) == pytest.approx(fired_s.size, rel=0.2)
    assert np.mean(np.abs(np.subtract.outer(list(causes), fired_s)).min(axis=1) < 60) > 0.7


def test_a_small_quake_is_lost_in_the_coda_of_a_large_one():
    def loudness(lag_s):
        large = {"time_s": 5000, "latitude_deg": -47, "longitude_deg": -12, "depth_km": 10, "mw": 6}
        small = large | {"time_s": 5000 + lag_s, "latitude_deg": -49, "mw": 3}
        changes = {"catalog": {"random": False}, "quakes": [large, small]}
        mission = Mission(landers(changes | {"mission.duration_days": 0.5}))
        site = deployments_of(mission, mission.world())[0]
        return Hearings(mission).of(site).outlook(Quakes.of(mission.world()), site).signs[0][1]

    assert loudness(110) < 0.3 and loudness(20_000) > 2


@pytest.mark.parametrize("quakes", [[], [{"latitude_deg": 50, "longitude_deg": 170, "mw": 1}]])
def test_landers_that_hear_nothing_are_forecast_too(quakes):
    changes = {"fidelity": "arrivals", "catalog": {"random": False}, "mission.duration_days": 2}
    quakes = [own | {"time_s": 5000, "depth_km": 10} for own in quakes]
    summary = run(landers(changes | {"quakes": quakes})).summary
    assert summary["events_detected"] == summary["true_triggers"] == 0


def test_few_events_have_only_one_onset_on_each_of_a_few_landers():
    """In the table's waveforms, one event in 200 is so bare."""
    changes = {"fidelity": "arrivals", "planet.rate_scale": 10, "mission.duration_days": 30}
    picks = run(landers(changes | {"landers.link.transmit_hours": 120})).data["picks"]
    events = picks.to_dataset().to_dataframe().groupby("event")["station"]
    assert len(events) > 100 and np.mean(events.size() == events.nunique()) < 0.06

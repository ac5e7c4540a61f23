"""Which quake an event is scored as."""

import numpy as np
import pytest

from quakesonde.invert import Pick
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run.score import match_events
from quakesonde.scenarios.spec import Mission
from quakesonde.sim.recorder import make_recorders


def in_white_noise(folder, level):
    (folder / "white.csv").write_text(f"frequency_hz,level\n0.001,{level}\n1,{level}\n")
    balloon = {"latitude_deg": 0, "longitude_deg": 0, "altitude_km": 55}
    balloon["noise"] = {"file": str(folder / "white.csv"), "bursts_per_hour": 0}
    balloon["instrument"] = {"self_noise": 0, "low_corner_hz": 1e-4}
    quake = {"time_s": 3000, "latitude_deg": 15, "longitude_deg": 0, "depth_km": 10, "mw": 6}
    changes = {"balloons": [balloon], "quakes": [quake], "catalog": {"random": False}}
    mission = Mission(load_scenario("venus-balloons", changes | {"mission.duration_days": 0.2}))
    world = mission.world()
    return world, *make_recorders(world, mission.platforms, mission.epoch)


@pytest.mark.parametrize(("snr", "matches"), [(3, {}), (5.5, {"1": 0})])
def test_a_pick_at_the_time_of_a_quake_that_no_filter_could_find_is_a_false_alarm(
    tmp_path, snr, matches
):
    _, quiet = in_white_noise(tmp_path, 1e-4)
    time_s, rate_hz = quiet.arrivals_s(0, 10)["R1"], quiet.rate_hz
    waves = quiet.signal(round((time_s - 180) * rate_hz), round((time_s + 180) * rate_hz), 1)
    # In white noise, a matched filter gives the root of the signal's energy over the variance.
    world, recorder = in_white_noise(tmp_path, np.sqrt(2 * (waves**2).sum() / rate_hz) / snr)
    assert recorder.simulates(0)
    events = {"1": [Pick(recorder.platform.name, "R1", time_s, 10.0, period_s=10.0)]}
    assert match_events(events, world, [recorder]) == matches

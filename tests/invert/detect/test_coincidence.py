import numpy as np

from quakesonde.invert.detect import coincidence, suit
from quakesonde.invert.detect.sta_lta import scan
from quakesonde.planets.common import no_progress
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run.waveforms import transmit
from quakesonde.scenarios.spec import Mission


def test_quakes_that_straddle_the_blocks_of_days_are_each_found_once(monkeypatch):
    changes = {"mission.duration_days": 1.5, "planet.rate_scale": 40, "catalog.min_mw": 5.6}
    mission = Mission(load_scenario("venus-balloons", changes))
    records = transmit(mission, mission.world(), no_progress)[2]
    versions = [suit(records, mission.assumed, mission.settings)]
    given = scan(versions, no_progress), versions, mission.assumed
    (whole,) = coincidence.coincident(*given)
    monkeypatch.setattr(coincidence, "_BLOCK_S", 7000.0)
    assert coincidence.coincident(*given) == [whole]
    blocks = [np.ptp([peak.time_s // 7000 for peak in quake.peaks]) for quake in whole]
    assert max(blocks) > 0

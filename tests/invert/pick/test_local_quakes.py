import csv

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime

from quakesonde.invert import TriggerSettings, pick, trigger
from quakesonde.invert.detect.onboard import METHODS
from quakesonde.invert.picks import picks_as_rows


@pytest.fixture(scope="module")
def quakes(reference):
    (table,) = reference("earth/local_quakes").glob("*.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    return [(obspy.read(table.with_name(row["file"])), row) for row in rows]


def test_picks_agree_with_the_networks_analysts(quakes, earth):
    errors = {"P": [], "S": [], "S of one component": []}
    for stream, row in quakes:
        picks = picks_as_rows(pick(stream, earth))
        for phase in "PS":
            # The first pick is the one that a user would take.
            times = [UTCDateTime(p["time"]) for p in picks if p["phase"] == phase]
            key = "S of one component" if phase == "S" and row["components"] == "1" else phase
            errors[key].append(abs(times[0] - UTCDateTime(row[phase])) if times else np.inf)
    good = {k: int((np.array(e) <= (0.1 if k == "P" else 0.5)).sum()) for k, e in errors.items()}
    print({key: f"{count} of {len(errors[key])}" for key, count in good.items()})
    assert good["P"] >= 66
    assert good["S"] >= 46


@pytest.mark.parametrize("method", METHODS)
def test_the_triggers_on_local_quakes(quakes, method):
    late_s = np.full(len(quakes), np.inf)
    for index, (stream, row) in enumerate(quakes):
        for found in trigger(stream, TriggerSettings(method))["triggers"]:
            late_s[index] = UTCDateTime(found["time"]) - UTCDateTime(row["P"])
    counts = np.histogram(late_s, [-1e9, -0.5, 1, 1e9])[0]
    print(method, "early, within 1 s of P, later, none:", *counts, np.isinf(late_s).sum())
    assert counts[1] > len(quakes) / 2


@pytest.mark.parametrize("method", METHODS)
def test_a_marsquake_triggers_and_glitches_can_be_rejected(reference, method):
    (hour,) = reference("mars").glob("*evid0033.mseed")
    found = trigger(obspy.read(hour), TriggerSettings(method))["triggers"]
    p_time = UTCDateTime("2019-07-26T12:19:19.2")
    late_s = min((UTCDateTime(row["time"]) - p_time for row in found), key=abs)
    glitchy, counts = obspy.read(reference("mars/S0931a_VEL.mseed")), []
    for wait_s in (0, 20):
        settings = TriggerSettings(method, glitch_wait_s=wait_s)
        counts.append(len(trigger(glitchy, settings)["triggers"]))
    print(
        f"{method}: S0235b {late_s:.0f} s after P; glitchy record, without and with a wait: "
        f"{counts}"
    )
    assert -2 < late_s < 200
    assert counts[1] <= 1 < counts[0]

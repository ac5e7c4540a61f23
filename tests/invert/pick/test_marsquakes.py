"""InSight's records, against the distances of the Marsquake Service."""

import json

import pytest

from quakesonde.formats import read_waveforms
from quakesonde.invert import analyze, orbits
from quakesonde.planets import builtin_planet
from quakesonde.planets.geometry import wrap_longitude

pytestmark = pytest.mark.validation


def test_seven_marsquakes(reference):
    mars, near, wrong, turns_deg = builtin_planet("mars"), [], [], {}
    for folder in sorted(reference("real/marsquakes").iterdir()):
        truth = json.loads((folder / "truth.json").read_text())
        stream = read_waveforms([folder / "record.mseed"], inventory=folder / "stations.xml")
        found, row = orbits(stream, mars).summary, "no distance"
        for event in (own for own in found["events"] if own["method"]):
            error_deg = abs(event["distance_deg"] - truth["distance_deg"])
            near += [folder.name] * (error_deg <= 5)
            wrong += [folder.name] * (error_deg > 3 * event["distance_sigma_deg"])
            row = f"{event['distance_deg']:.1f} ± {event['distance_sigma_deg']:.1f}°"
        if "back_azimuth_deg" in truth:
            turn_deg = wrap_longitude(found["back_azimuth_deg"] - truth["back_azimuth_deg"])
            turns_deg[folder.name] = abs(turn_deg)
            row += f", back azimuth off by {turn_deg:.0f}°"
        print(f"{folder.name} at {truth['distance_deg']:.1f}°: {row}")
    assert len(set(near)) >= 4 and wrong == []
    assert turns_deg["S0173a"] <= 20


def test_glitches_give_no_distance(reference):
    stream = read_waveforms([reference("mars/S0931a_VEL.mseed")])
    found = orbits(stream, builtin_planet("mars")).summary
    assert [event["distance_deg"] for event in found["events"] if event["method"]] == []


def test_a_marsquake_with_no_train_is_sized_by_its_coda(reference):
    folder = reference("real/marsquakes/S0173a")
    stream = read_waveforms([folder / "record.mseed"], inventory=folder / "stations.xml")
    found = analyze(stream, builtin_planet("mars"))
    (mw,) = found.locations["magnitude"]["mw"].median("sample").values
    print(f"S0173a has Mw {mw:.1f}")
    # Published sizes run from 3.0, by its moment tensor, to 3.7, by the Service's spectrum.
    assert 2.9 < mw < 3.8

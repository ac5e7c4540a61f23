"""Naming one station's onsets, at the times that TauP gives in ak135."""

import pytest
from obspy.taup import TauPyModel

from quakesonde.invert.detect import Rise, name_by_sequence
from quakesonde.invert.forward import prior_models

# The strength of each onset, and how much more it raises the horizontals than the vertical.
LOOKS = {
    "P": (9, -2),
    "PP": (14, -1),
    "PKIKP": (14, -3),
    "S": (8, 1),
    "SS": (15, 1.5),
    "3.9kmps": (15, 3.3),
    "3.4kmps": (10, -3.5),
}


def onsets_at(distance_deg, phases):
    found = {}
    for arrival in TauPyModel("ak135").get_travel_times(15, distance_deg, phases):
        strength, sideways = LOOKS[arrival.name]
        found.setdefault(arrival.name, Rise(arrival.time, 2, strength, 3, sideways, (0.1, 0.2)))
    return found


@pytest.mark.parametrize(
    ("distance_deg", "phases", "loudest"),
    [
        (60, ["P", "PP", "S", "SS"], ("P", "SS")),
        (75, ["P", "PP", "S", "SS"], ("PP", "S")),
        (25, ["P", "S", "3.9kmps", "3.4kmps"], ("P", "3.9kmps")),
        (25, ["P", "S", "3.9kmps", "3.4kmps"], ("S", "3.9kmps")),
    ],
)
def test_louder_waves_do_not_pass_for_p_and_s(earth, distance_deg, phases, loudest):
    found = onsets_at(distance_deg, phases)
    pair = dict(zip("PS", map(found.get, loudest), strict=True))
    named = name_by_sequence(list(found.values()), pair, prior_models(earth))
    assert named == {"P": found["P"], "S": found["S"]}


@pytest.mark.parametrize(
    ("distance_deg", "phases"), [(160, ["PKIKP", "PP", "SS"]), (45, ["SS", "3.9kmps", "3.4kmps"])]
)
def test_a_quake_that_shows_no_p_and_s_is_given_none(earth, distance_deg, phases):
    found = onsets_at(distance_deg, phases)
    pair = dict(zip("PS", map(found.get, phases), strict=False))
    assert name_by_sequence(list(found.values()), pair, prior_models(earth)) == {}

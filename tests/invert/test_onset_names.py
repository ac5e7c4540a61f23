"""A network's names for onsets, at times that a crust of one speed gives."""

from types import SimpleNamespace

import numpy as np
import pytest

from quakesonde.invert import Pick
from quakesonde.invert.associate.onsets import onset_events
from quakesonde.invert.detect import REGIONAL
from quakesonde.invert.picks import UNNAMED
from quakesonde.planets.geometry import distance_azimuth

SITES = {"A": (0.0, 0.0), "B": (2.5, 1.0), "C": (0.0, 2.8)}


def lander(name):
    place, spans_s = (*SITES[name], 0.0), np.array([[0.0, 6000.0]])
    fixed = {"start_s": 0.0, "sought": {REGIONAL}, "short_period": True}
    return SimpleNamespace(name=name, spans_s=spans_s, position=lambda _: place, **fixed)


@pytest.mark.parametrize("epicentre", [(-1.5, -1.5), (4.0, -1.0), (-2.5, 3.0)])
def test_crustal_waves_make_an_event_where_the_head_waves_overtake_them(venus, epicentre):
    onsets = []
    for name, site in SITES.items():
        range_km = float(distance_azimuth(*site, *epicentre)[0]) * venus.km_per_deg
        vp, vs = venus.interior.at(10.0)[:2]
        for speed, before, sideways in ((vp, 1, 0.3), (vs, 50, 3)):
            pick = Pick(name, UNNAMED, 3000 + range_km / speed, 0.3, np.nan, *site)
            onsets.append(pick._replace(strength=400.0, before=before, sideways=sideways))
    (event,) = onset_events(onsets, list(map(lander, SITES)), venus)
    assert len(event) >= 5
    assert all((pick.phase in ("S", "Lg")) == (pick.sideways > 1) for pick in event)

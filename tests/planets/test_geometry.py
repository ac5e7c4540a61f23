import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy.geodetics import locations2degrees

from quakesonde.planets.geometry import destination, distance_azimuth, interpolate_track


@pytest.mark.parametrize(
    ("start", "end", "arc"),
    [
        ((90, 0), (-90, 0), 180),
        ((10, 20), (-10, -160), 180),
        ((0, 179), (0, -179), 2),
        ((5, 5), (5, 365), 0),
    ],
)
def test_arcs_at_poles_antipodes_and_the_date_line(start, end, arc):
    assert distance_azimuth(*start, *end)[0] == pytest.approx(arc, abs=1e-9)


def test_arcs_agree_with_obspy_and_lead_to_the_other_point():
    lat, lon = np.random.default_rng(0).uniform([[[-89]], [[-180]]], [[[89]], [[180]]], (2, 2, 200))
    arc, azimuth = distance_azimuth(lat[0], lon[0], lat[1], lon[1])
    assert_allclose(arc, locations2degrees(lat[0], lon[0], lat[1], lon[1]), atol=1e-9)
    assert_allclose(destination(lat[0], lon[0], arc, azimuth), [lat[1], lon[1]], atol=1e-8)


def test_a_track_crosses_the_date_line_the_short_way():
    _, longitude = interpolate_track(5, np.array([0.0, 10]), np.zeros(2), np.array([178.0, -176]))
    assert longitude == pytest.approx(-179)

"""One station's distance, from times that the simulation's own modes and rays give."""

import numpy as np
import pytest

from quakesonde.invert import ModelError, Pick, make_picks, orbits
from quakesonde.invert.forward import prior_models
from quakesonde.invert.locate import Roughness, solve
from quakesonde.planets import builtin_planet, dispersion, travel_times
from quakesonde.planets.interior import with_crust
from quakesonde.scenarios.outcome import distance_level


@pytest.fixture(scope="module")
def mars():
    return builtin_planet("mars")


def steps(planet, distance_deg, second):
    """The first P, and then the first ray of another phase, which is taken for S."""
    rays = travel_times(planet.interior, 20, distance_deg)
    second_s = rays["time_s"].values[rays["phase"].values == second][0]
    return [Pick("A", "P", float(rays["p_s"]), 2), Pick("A", "S", float(second_s), 4)]


def level(planet, picks, distance_deg):
    found = solve(picks, prior_models(planet), Roughness())
    return distance_level(found, (0, 0), (0, distance_deg))


def test_orbits_allow_for_highlands_under_r1_and_lowlands_under_r2(mars):
    period_s, arc_km = np.geomspace(20, 50, 9), np.radians(90) * mars.radius_km
    # The two hemispheres of Wieczorek et al. (2022).
    first_s, second_s = (
        laps * arc_km / dispersion(with_crust(mars.interior, km), period_s)["group_km_s"].values
        for laps, km in ((1, 63), (3, 39))
    )
    times_s = {"R1": first_s, "R2": second_s, "R3": 2 * first_s + second_s}
    picks = [
        Pick("A", phase, time_s, 20, own_s)
        for phase, row in times_s.items()
        for time_s, own_s in zip(row, period_s, strict=True)
    ]
    found, told = (solve(picks, prior_models(mars), e) for e in (Roughness(), ModelError(2, 1000)))
    assert abs(found.distance_deg - 90) < 1.645 * found.distance_sigma_deg < 20
    assert abs(told.distance_deg - 90) > 3 * told.distance_sigma_deg


def test_a_far_marsquakes_pp_may_have_passed_for_s(mars):
    picks = steps(mars, 94, "PP")
    found = orbits(make_picks(picks), mars).summary
    assert found["distance_deg"] < 25 and "If S is misread" in found["reason"]
    assert level(mars, picks, 94) < 0.9 < level(mars, picks, 60)


def test_a_wave_that_the_lid_guides_may_have_passed_for_s(mars):
    p, s = steps(mars, 50, "S")
    # Overtones in the lid are slower than S, and faster than any wave in the crust.
    picks = [p, s._replace(time_s=50 * mars.km_per_deg / 3.65)]
    found = solve(picks, prior_models(mars), Roughness())
    # From 160°, no reading fits.
    true, unexplained = found.density(np.array([50, 160]))
    assert found.distance_deg > 70 and true > 5 * unexplained


def test_no_reading_needs_a_p_from_deep_in_the_cores_shadow(mars):
    found = solve(steps(mars, 40, "S"), prior_models(mars), Roughness())
    arcs_deg = np.arange(0.5, 180)
    assert found.density(arcs_deg)[arcs_deg > 125].sum() < 0.03


def test_the_names_given_stay_the_likeliest(mars):
    assert level(mars, steps(mars, 30, "S"), 30) < 0.3


def test_where_polarization_names_s_it_has_no_rival(earth):
    found = solve(steps(earth, 20, "S"), prior_models(earth), Roughness())
    assert not found.rivals and found.distance_deg == pytest.approx(20, abs=1)

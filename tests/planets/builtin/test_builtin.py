import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quakesonde.planets import Atmosphere, InputError, Interior, builtin_planet
from quakesonde.planets.gases import AIR

ROWS = [
    (0, 6, 3.5, 2.7, 600),
    (30, 6.5, 3.7, 2.9, 600),
    (30, 8, 4.5, 3.3, 100),
    (6371, 11, 6, 9, 100),
]


@pytest.mark.parametrize(
    ("name", "interior", "mass_kg", "inertia"),
    [
        ("earth", None, 5.9722e24, 0.3307),
        ("mars", None, 6.4171e23, 0.3644),
        ("venus", "cold", 4.8675e24, 0.337),
        ("venus", "hot", 4.8675e24, 0.337),
    ],
)
def test_mass_and_moment_of_inertia_are_the_measured_ones(name, interior, mass_kg, inertia):
    body = builtin_planet(name, interior).interior
    print(
        f"mass {body.mass_kg / mass_kg - 1:.2%}, inertia "
        f"{body.moment_of_inertia_factor / inertia - 1:.2%}"
    )
    assert body.mass_kg == pytest.approx(mass_kg, rel=0.01)
    assert body.moment_of_inertia_factor == pytest.approx(inertia, rel=0.03)


def test_a_uniform_sphere_has_its_closed_form_mass_and_inertia(uniform_planet):
    assert uniform_planet.interior.mass_kg == pytest.approx(4 / 3 * np.pi * 6371e3**3 * 3000)
    assert uniform_planet.interior.moment_of_inertia_factor == pytest.approx(0.4)


def test_an_isothermal_atmosphere_is_exponential():
    air = Atmosphere.hydrostatic([(0, 250), (50, 250)], 1e5, AIR, 9.8, 1e9)
    assert air.pressure(30.0) == pytest.approx(1e5 * np.exp(-30e3 * 9.8 / (287.06 * 250)), rel=1e-3)
    assert air.ascent_time_s(30.0) == pytest.approx(30e3 / np.sqrt(1.4 * 287.06 * 250), rel=1e-4)


def test_venus_pressure_follows_vira(venus, reference):
    vira = pd.read_csv(reference("venus/venus_vira_0_100km.csv")).query("altitude_km <= 70")
    ratio = venus.atmosphere.pressure(vira["altitude_km"]) / vira["pressure_Pa"]
    print(f"largest difference {np.abs(ratio - 1).max():.1%}")
    assert_allclose(ratio, 1, atol=0.05)


def test_venus_rates_are_the_published_ones(reference):
    table = pd.read_csv(reference("venus/venus_rates_global.csv")).query(
        "variant == 'vanzelst2024'"
    )
    ratios = []
    for _, row in table.iterrows():
        activity, end = row["scenario"].removeprefix("active_").split("_")
        quakes = builtin_planet(
            "venus", None, activity, {"min": "lower", "max": "upper"}[end]
        ).seismicity
        ratios += [quakes.rate_per_year(mw) / row[f"n_per_yr_ge_mw{mw}"] for mw in (3, 4, 5, 6)]
    print(f"largest difference {np.abs(np.array(ratios) - 1).max():.1%}")
    assert_allclose(ratios, np.ones(24), atol=0.05)


def test_venus_regions_have_about_the_mapped_areas(venus):
    areas = [region.area_fraction for region in venus.seismicity.regions]
    assert_allclose(areas, [0.825, 0.076, 0.016, 0.083], rtol=0.25)


def test_earth_and_mars_quake_at_their_observed_rates(earth):
    assert earth.seismicity.rate_per_year(5.0) == pytest.approx(1700, rel=0.02)
    assert builtin_planet("mars").seismicity.rate_per_year(4.7) == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        (2, 9.0, "vs 9 km/s is too high"),
        (3, -1.0, "density is -1"),
        (0, 10.0, "above the row before"),
    ],
)
def test_an_impossible_interior_is_refused_by_row(column, value, reason):
    rows = np.array(ROWS, float)
    rows[2, column] = value
    with pytest.raises(InputError, match=f"row 3: .*{reason}"):
        Interior.from_rows(rows)


def test_an_unknown_planet_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'venus'"):
        builtin_planet("venis")

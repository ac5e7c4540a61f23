import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quakesonde.formats import load_planet, load_prior
from quakesonde.formats.spectra import read_spectrum
from quakesonde.planets import InputError
from quakesonde.sim import draw_catalog

HEADER = "depth_km,vp_km_s,vs_km_s,rho_g_cm3,q_mu\n"
CRUST = HEADER + "0,6,3.5,2.7,600\n30,6,3.5,2.7,600\n30,8,4.5,3.3,100\n200,8,4.5,3.3,100\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        CRUST,
        "thickness_km,vp,vs,density,Qs\n30,6,3.5,2.7,600\n170,8,4.5,3.3,100\n",
        "radius_m,vp_m_s,vs_m_s,rho_kg_m3,q_mu\n6171e3,8000,4500,3300,100\n6341e3,8000,4500,3300,100\n"
        "6341e3,6000,3500,2700,600\n6371e3,6000,3500,2700,600\n",
    ],
)
def test_a_shallow_model_is_continued_with_the_planets_own(saved, earth, text, caplog):
    interior = load_planet("earth", interior=saved(text)).interior
    assert_allclose(interior.at([10, 100])[1], [3.5, 4.5])
    assert_allclose(interior.at([300, 6000]), earth.interior.at([300, 6000]))
    assert "ends at 200 km" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CRUST.replace("30,8,4.5", "30,4,4.5"), "line 4: vs 4.5 km/s is too high for vp 4"),
        (CRUST.replace("200,8,4.5,3.3", "200,8,4.5,-3"), "line 5: density is -3"),
        (CRUST.replace("200,", "20,"), "line 5: depth 20 km is above the row before"),
        (
            CRUST + "7000,9,5,4,100\n",
            "line 6: the interior ends at depth 7000 km, but the radius of Earth is 6371",
        ),
        (
            CRUST + "1500,9,5,4,100\n1500,5,0,6,0\n3390,6,0,7,0\n",
            "line 8: the interior ends at depth 3390 km",
        ),
        (CRUST.replace(",8,4.5", ",8000,4500"), "Check the units in its header"),
    ],
)
def test_an_impossible_interior_is_refused_with_its_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        load_planet("earth", interior=saved(text))


def test_a_planet_file_makes_a_world_of_another_size(saved):
    saved(HEADER + "0,8,4.5,4,300\n2000,8,4.5,4,300\n", "rock.csv")
    path = saved(
        'name = "mars"\nlabel = "Rock"\nradius_km = 2000\ninterior = "rock.csv"\n',
        "rock.toml",
    )
    planet = load_planet(path)
    assert (planet.name, planet.radius_km) == ("Rock", 2000)
    assert planet.gravity_m_s2() == pytest.approx(4 / 3 * np.pi * 6.6743e-11 * 4000 * 2e6)


def test_an_atmosphere_of_sound_speeds_alone_gives_the_published_climb(reference):
    air = load_planet("earth", atmosphere=reference("flores/sound_speed.csv")).atmosphere
    assert air.ascent_time_s(18.6) == pytest.approx(60, abs=0.5)
    # The balloons read about 7,200 Pa there.
    assert air.pressure(18.55) == pytest.approx(7200, rel=0.03)


def test_a_full_atmosphere_is_kept_as_it_is(reference):
    path = reference("venus/venus_vira_0_100km.csv")
    assert_allclose(
        load_planet("venus", atmosphere=path).atmosphere.density_kg_m3,
        pd.read_csv(path)["density_kg_m3"],
    )


def test_a_users_map_moves_the_quakes_and_keeps_their_rates(saved, venus):
    saved("lat,lon,region\n-90,0,plains\n0,0,corona\n0,180,2\n90,0,Rift\n", "map.csv")
    planet = load_planet(saved('name = "venus"\nseismicity_map = "map.csv"\n', "venus.toml"))
    quakes = draw_catalog(planet, 365)
    assert quakes["latitude_deg"][quakes["region"] == "rifts"].min() > -1
    assert planet.seismicity.rate_per_year(5.0) == pytest.approx(
        venus.seismicity.rate_per_year(5.0)
    )


def test_a_spectrum_may_be_given_by_period(saved):
    assert_allclose(read_spectrum(saved("period_s,level\n1,0.1\n10,2\n")), [[0.1, 1], [2, 0.1]])
    with pytest.raises(InputError, match=r"line 2: .* not dB"):
        read_spectrum(saved("frequency_hz,level\n1,-150\n"))


def test_a_prior_file_changes_only_what_it_names(saved, venus):
    text = (
        "format_version = 1\nvs_km_s = [[3, 4], [4, 5], [5, 6]]\nthickness_km = [[10, 60], "
        "[100, 300]]\npoisson = [[0.2, 0.3]]\n"
    )
    prior = load_prior(venus, saved(text, "prior.toml"))
    assert prior.layers == 2
    assert prior.poisson.tolist() == [[0.2, 0.3]] * 3
    assert prior.depth_km == load_prior(venus).depth_km


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth_km = [50, 10]", "must be in order"),
        ("vs_kms = 1", "Did you mean 'vs_km_s'"),
        (
            "vs_km_s = [[5, 6], [1, 2], [1, 2]]",
            "No model within the prior's bounds keeps its rules",
        ),
        ("format_version = 2", "this release reads version 1"),
    ],
)
def test_a_bad_prior_is_refused(saved, venus, text, message):
    with pytest.raises(InputError, match=f"prior.toml: .*{message}"):
        load_prior(venus, saved(text, "prior.toml"))

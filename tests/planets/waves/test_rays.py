import numpy as np
import pytest
from obspy.taup import TauPyModel

from quakesonde.formats import load_planet
from quakesonde.planets import InputError, Interior, builtin_planet, travel_times


@pytest.mark.parametrize("distance_deg", [0.0, 3, 40, 150])
def test_rays_in_a_uniform_sphere_are_chords(uniform_planet, distance_deg):
    chord_km = np.sqrt(6371**2 + 6271**2 - 2 * 6371 * 6271 * np.cos(np.radians(distance_deg)))
    times = travel_times(uniform_planet.interior, 100, distance_deg)
    assert times["s_s"] == pytest.approx(chord_km / 4, abs=0.02)
    assert times["p_s"] == pytest.approx(chord_km / 4 / np.sqrt(3), abs=0.02)


def test_the_core_casts_a_shadow(earth):
    lit, shadow = (set(travel_times(earth.interior, 30, x)["phase"].values) for x in (60, 125))
    assert {"P", "pP", "sP", "S", "sS", "PP", "SS", "PcP", "ScS"} <= lit
    assert {"PKIKP", "SKS", "Pdiff"} <= shadow
    assert not {"P", "S"} & shadow


def test_the_core_diffracts_p_at_taups_time(earth):
    theirs = TauPyModel("prem").get_travel_times(30, 120, ["Pdiff"])[0].time
    assert travel_times(earth.interior, 30, 120)["p_s"] == pytest.approx(theirs, abs=0.3)


def test_the_crust_gives_three_branches_at_regional_distance(earth):
    times = travel_times(earth.interior, 10, 3.0)
    assert np.isin(times["phase"], ["p", "P"]).sum() >= 3


@pytest.mark.parametrize("depth_km", [-1, 3000, np.nan])
def test_a_source_outside_the_solid_planet_is_refused(earth, depth_km):
    with pytest.raises(InputError, match=r"outside the solid planet.* 0 to 2891 km"):
        travel_times(earth.interior, depth_km, 30)


@pytest.mark.validation
@pytest.mark.parametrize("name", ["earth", "mars", "venus"])
def test_first_arrivals_agree_with_taup(name, mineos_planet, taup_model):
    errors = []
    for planet in (mineos_planet(name), builtin_planet(name)):
        # TauP cannot build a model that slows from the surface, as Venus's crust does by 2%.
        table = planet.interior.table
        crust = slice(1 + np.flatnonzero(np.diff(table[:, 0]) == 0)[0])
        table[crust, 1:3] = np.maximum.accumulate(table[crust, 1:3])
        interior, model = Interior.from_rows(table), taup_model(table)
        for depth_km in (1, 17, 65, 300):
            for distance_deg in (0.5, 2, 5, 9, 14, 19, 24, 31, 45, 60, 75, 90):
                ours = travel_times(interior, depth_km, distance_deg)
                for wave in "ps":
                    if theirs := model.get_travel_times(
                        depth_km, distance_deg, [wave, wave.upper()]
                    ):
                        errors.append(float(ours[f"{wave}_s"]) - theirs[0].time)
    print(f"{len(errors)} rays, largest difference {np.abs(errors).max():.3f} s")
    assert len(errors) > 150
    assert np.abs(errors).max() < 0.3


@pytest.mark.parametrize("age", [10, 25, 40])
def test_hot_venus_models_that_slow_from_the_surface_work(age, reference):
    interior = load_planet("venus", interior=reference(f"venus/venus_hot{age}.csv")).interior
    assert np.isfinite([travel_times(interior, 8, x)["s_s"] for x in range(1, 100, 7)]).all()
    above, far = (travel_times(interior, 2, distance) for distance in (0, 60))
    assert above["p_s"] == pytest.approx(2 / interior.at(1.0)[0], rel=1e-3)
    # The mantle's vp is from 7.4 to 13.4 km/s, and the chord is one radius long.
    assert 6052 / 13.4 < far["p_s"] < 6052 / 7.4 < far["s_s"]

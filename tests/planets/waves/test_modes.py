import disba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quakesonde.planets import InputError, Interior, dispersion
from quakesonde.planets.cache import cache_folder, cached_arrays


def test_short_rayleigh_waves_on_a_poisson_solid_have_rayleighs_speed(uniform_planet):
    curves = dispersion(uniform_planet.interior, [10.0])
    # The sphere adds about one part in the angular order, which is 1,100 here.
    assert curves["group_km_s"].item() == pytest.approx(4 * np.sqrt(2 - 2 / np.sqrt(3)), rel=2e-3)


@pytest.mark.validation
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("name", ["earth", "mars", "venus"])
def test_dispersion_agrees_with_mineos(name, wave, mineos_planet, reference):
    table = pd.read_csv(reference(f"modes/tables/{name}_{wave}.csv")).query("15 <= period_s <= 250")
    ours = dispersion(mineos_planet(name).interior, table["period_s"], wave)
    pairs = {"phase_km_s": "phase_km_s", "group_km_s": "group_dwdk_km_s", "q": "Q"}
    errors = [np.abs(ours[a].values / table[b].values - 1).max() for a, b in pairs.items()]
    print("phase {:.3%}, group {:.3%}, Q {:.1%}".format(*errors))
    assert (np.array(errors) < [0.004, 0.004, 0.05]).all()


@pytest.mark.validation
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("speeds", [(3.4, 2.9, 4.5, 4.5), (3.3, 3.8, 4.7, 3.9)])
def test_dispersion_with_a_slow_zone_agrees_with_flattened_disba(speeds, wave):
    edges_km, vs = np.array([0.0, 15, 35, 90, 220, 6371]), np.array([*speeds, 4.8])
    density = 0.77 + 0.302 * 1.75 * vs
    layers = np.column_stack([1.75 * vs, vs, density, np.full((5, 2), 1e8)])
    interior = Interior.from_rows(
        np.column_stack([np.repeat(edges_km, 2)[1:-1], np.repeat(layers, 2, axis=0)])
    )
    depth_km = np.union1d(edges_km[:-1], np.arange(0, 1200, 10))
    ratio = 1 - np.append((depth_km[1:] + depth_km[:-1]) / 2, 1200) / 6371
    vp, vs, density = interior.at(6371 * (1 - ratio))[:3]
    thickness = np.append(np.diff(-6371 * np.log(1 - depth_km / 6371)), 0)
    flat = (
        thickness,
        vp / ratio,
        vs / ratio,
        density * ratio ** {"rayleigh": 2.275, "love": 5}[wave],
    )
    periods = np.geomspace(15, 100, 12)
    phase = disba.PhaseDispersion(*flat, dc=0.001)(periods, wave=wave).velocity
    group = disba.GroupDispersion(*flat, dc=0.001, dt=0.005)(periods, wave=wave).velocity
    ours = dispersion(interior, periods, wave)
    errors = [
        np.abs(ours[k].values / v - 1).max()
        for k, v in (("phase_km_s", phase), ("group_km_s", group))
    ]
    print("phase {:.3%}, group {:.3%}".format(*errors))
    assert max(errors) < 0.004


def test_periods_come_back_in_the_order_given(venus):
    forward, backward = (dispersion(venus.interior, p) for p in ([20, 50, 100], [100, 50, 20]))
    assert_allclose(forward["phase_km_s"], backward["phase_km_s"][::-1])
    assert (np.diff(forward["phase_km_s"]) > 0).all()


def test_a_period_out_of_range_is_refused(venus):
    with pytest.raises(InputError, match=r"to 500 s, but \[-3.0\]"):
        dispersion(venus.interior, [20, -3])


def test_the_cache_is_keyed_by_content_and_survives_damage(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("QUAKESONDE_CACHE", str(tmp_path))
    assert cached_arrays(b"a", lambda: {"x": np.ones(1)})["x"] == 1
    assert cached_arrays(b"a", lambda: {"x": np.zeros(1)})["x"] == 1
    assert cached_arrays(b"b", lambda: {"x": np.zeros(1)})["x"] == 0
    for path in cache_folder().iterdir():
        path.write_bytes(b"PK\x03\x04 cut short")
    assert cached_arrays(b"a", lambda: {"x": np.full(1, 2)})["x"] == 2
    assert "damaged" in caplog.text

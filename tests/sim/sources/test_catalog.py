from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from quakesonde.planets import InputError, builtin_planet
from quakesonde.sim import draw_catalog


@pytest.fixture(scope="module")
def year(earth):
    return draw_catalog(earth, 365.25, min_mw=4.5, seed=3)


def test_times_are_poisson_and_sizes_gutenberg_richter(year):
    assert year.sizes["quake"] == pytest.approx(1700 * 10**0.5, abs=4 * np.sqrt(5376))
    gaps = np.diff(year["time_s"])
    assert stats.kstest(gaps / gaps.mean(), "expon").pvalue > 0.01
    # Aki's estimate of b.
    assert np.log10(np.e) / (year["mw"].mean() - 4.5) == pytest.approx(1, abs=0.05)


def test_each_region_has_its_share_depths_and_style(year):
    trench, ridge = (
        year.isel(quake=year["region"].values == name) for name in ("trenches", "ridges")
    )
    assert trench.sizes["quake"] / year.sizes["quake"] == pytest.approx(0.8, abs=0.03)
    assert 0 < ridge["depth_km"].min() < ridge["depth_km"].max() <= 10
    # A thrust lengthens the crust upward, and a normal fault shortens it.
    assert (trench["tensor_nm"].sel(component="rr") > 0).mean() > 0.97
    assert (ridge["tensor_nm"].sel(component="rr") < 0).mean() > 0.97


def test_a_uniform_planet_quakes_evenly_by_area():
    quakes = draw_catalog(builtin_planet("venus", None, "inactive"), 365, min_mw=2.5)
    assert (
        stats.kstest(np.sin(np.radians(quakes["latitude_deg"])), "uniform", (-1, 2)).pvalue > 0.01
    )


def test_the_corner_magnitude_removes_large_quakes(earth, year):
    tapered = replace(earth, seismicity=replace(earth.seismicity, corner_mw=6.0))
    assert draw_catalog(tapered, 365.25, min_mw=4.5, seed=3)["mw"].max() < 6.7 < year["mw"].max()


def test_a_longer_or_deeper_catalog_keeps_the_same_quakes(earth, year):
    part = draw_catalog(earth, 30, min_mw=5, seed=3)
    whole = year.isel(quake=(year["time_s"].values < 30 * 86400) & (year["mw"].values >= 5))
    np.testing.assert_allclose(part["latitude_deg"], whole["latitude_deg"])


def test_aftershocks_add_quakes_that_cluster_in_time(earth, year):
    both = draw_catalog(earth, 365.25, min_mw=4.5, aftershocks=True, seed=3)
    daily = np.bincount((both["time_s"].values // 86400).astype(int))
    assert both.sizes["quake"] > 1.1 * year.sizes["quake"]
    assert daily.var() > 2 * daily.mean()


def test_too_many_quakes_are_refused_before_any_is_drawn(earth):
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        draw_catalog(earth, 365, min_mw=0)

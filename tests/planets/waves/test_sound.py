"""Rays of sound."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quakesonde.formats import load_planet
from quakesonde.planets import InputError, acoustic_rays

UNCONFIRMED = [(90, 39), (90, 40), (270, 31)]


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    """Isothermal air with no wind, in which rays are straight."""
    path = tmp_path_factory.mktemp("air") / "still.csv"
    path.write_text("altitude_km,temperature_k,u,v\n0,250,0,0\n80,250,0,0\n")
    return load_planet("earth", atmosphere=path)


def traced(planet, table, **options):
    parts = [
        acoustic_rays(planet, azimuth, own["inclination_deg"].unique(), **options)
        .to_dataframe()
        .assign(azimuth_deg=azimuth)
        for azimuth, own in table.groupby("azimuth_deg")
    ]
    return pd.concat(parts)


def test_a_straight_ray_obeys_geometry(still):
    angles = np.array([5.0, 30, 70])
    rays, radius = acoustic_rays(still, 40, angles, altitude_km=30), still.radius_km
    up = np.radians(angles)
    path_km = np.sqrt((radius + 30) ** 2 - (radius * np.cos(up)) ** 2) - radius * np.sin(up)
    arc = np.arcsin(path_km * np.cos(up) / (radius + 30))
    air = still.atmosphere
    assert_allclose(rays["range_km"], radius * arc, rtol=1e-4)
    assert_allclose(rays["time_s"], 1e3 * path_km / air.sound_speed(0.0), rtol=1e-4)
    thinning = np.sqrt(air.density(30.0) / air.density(0.0))
    assert_allclose(rays["spreading_db"], 20 * np.log10(thinning / path_km), atol=0.1)


def test_an_eigenray_reaches_a_balloon_through_the_wind(venus):
    (found,) = acoustic_rays(venus, 10, range_km=90, altitude_km=55).to_dataframe().itertuples()
    shot = acoustic_rays(venus, found.launch_azimuth_deg, [found.inclination_deg], altitude_km=55)
    assert shot["range_km"].item() == pytest.approx(90, abs=0.01)
    # The wind blows west, so the ray must leave to the east of the sensor.
    assert found.launch_azimuth_deg > 11
    assert found.launch_azimuth_deg + shot["deflection_deg"].item() == pytest.approx(10, abs=0.01)


def test_a_shadow_says_why(venus, earth):
    on_venus, close = acoustic_rays(venus, 0, range_km=300), acoustic_rays(earth, 0, range_km=60)
    assert on_venus.sizes["arrival"] == close.sizes["arrival"] == 0
    assert "no ray returns" in on_venus.attrs["reason"] and "shadow" in close.attrs["reason"]


def test_a_profile_that_ends_below_the_sensor_is_refused(still):
    with pytest.raises(InputError, match="80 km"):
        acoustic_rays(still, 0, [30], altitude_km=95)


def test_against_infraga_on_earth(reference):
    planet = load_planet("earth", atmosphere=reference("infrasound/earth_toyatmo_profile.csv"))
    air, theirs = planet.atmosphere, pd.read_csv(reference("infrasound/earth_arrivals.csv"))
    names = ("altitude_km", "temperature_k", "pressure_pa", "density_kg_m3", "sound_speed_m_s")
    air = replace(air, **{name: getattr(air, name)[air.altitude_km <= 140] for name in names})
    keys = ["azimuth_deg", "inclination_deg", "bounce"]
    theirs = theirs[~theirs.set_index(keys[:2]).index.isin(UNCONFIRMED)]
    ours = traced(replace(planet, atmosphere=air), theirs, bounces=int(theirs["bounce"].max()))
    both = theirs.merge(ours, "left", keys, suffixes=("_ref", ""))
    assert both["time_s"].notna().all()
    errors = np.abs(
        both[["range_km", "time_s"]].values / both[["range_km_ref", "travel_time_s"]].values - 1
    )
    spreading = both["spreading_from_neighbour_rays_dB"].where(
        both["bounce"] > 0, both["geometric_spreading_dB"]
    )
    off_db = np.abs(both["spreading_db"] - spreading)
    # A caustic lies where infraGA's range turns back. Rays within 1° of one are set aside.
    first = both[both["bounce"] == 0].set_index(keys[:2])["range_km_ref"]
    turns = first.index[first.diff() * first.diff(-1) > 0]
    near = [(azimuth, angle + step) for azimuth, angle in turns for step in (-1, 0, 1)]
    smooth = ~both.set_index(keys[:2]).index.isin(near)
    ratio = both["absorption_db"] / both["absorption_amplitude_dB"]
    print(
        f"{len(both)} rays. Range and time: median {np.median(errors, 0)}, 95% within "
        f"{np.quantile(errors, 0.95, 0)}. Spreading: median {off_db.median():.2f} dB; worst of "
        f"{smooth.sum()} away from caustics {off_db[smooth].max():.2f}, and of all "
        f"{off_db.max():.1f}. Absorption: {ratio.min():.2f} to {ratio.max():.2f}"
    )
    assert np.median(errors, 0).max() < 0.002 and np.quantile(errors, 0.95, 0).max() < 0.01
    assert off_db[smooth].max() < 1.5
    assert ratio.between(0.8, 1.2).all()


def test_against_infraga_on_venus(reference):
    planet = load_planet("venus", atmosphere=reference("infrasound/venus_profile.csv"))
    theirs = pd.read_csv(reference("infrasound/venus_upgoing_crossings.csv"))
    ours = pd.concat(
        traced(planet, own, altitude_km=height, bounces=0).assign(altitude_km=height)
        for height, own in theirs.groupby("altitude_km")
    )
    ours = ours[ours["arrival_inclination_deg"] > 0]
    both = theirs.merge(ours, "left", ["azimuth_deg", "inclination_deg", "altitude_km"])
    along_km = both["range_km"] * np.cos(np.radians(both["deflection_deg"]))
    miss_km = np.abs(along_km - both["along_azimuth_range_km"]).max(skipna=False)
    late = np.abs(both["time_s"] / both["travel_time_s"] - 1).max()
    off_db = np.abs(both["spreading_db"] - both["geometric_spreading_dB"]).max()
    print(f"{len(both)} crossings: within {miss_km:.2f} km, {late:.3%} and {off_db:.2f} dB")
    assert miss_km < 1 and late < 0.003 and off_db < 1.5

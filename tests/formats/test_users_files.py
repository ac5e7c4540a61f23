"""Files as their makers wrote them, and as people save them."""

import logging

import numpy as np
import obspy
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from quakesonde.formats import load_planet, read_catalog, text
from quakesonde.formats.seismicity import read_seismicity_map
from quakesonde.formats.spectra import read_spectrum
from quakesonde.planets import InputError
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.spec.mission import Mission
from quakesonde.sim.deployment import Deployment

CATALOG = "time,latitude,longitude,depth,mag\n2021-03-04T05:06:07Z,-7.5,-120.25,15,6.1\n"
CATALOG += "2021-03-24T00:00:00Z,10,20,5.5,4\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "planet"),
    [
        (f"mars/{name}", "mars")
        for name in ("TAYAK.nd", "TAYAK.deck", "Khan2022.deck", "insight_kks21_gp.nd")
    ]
    + [(f"venus/venus_{name}.csv", "venus") for name in ("cold100", "hot10", "hot25", "hot40")],
)
def test_published_interiors_open_and_weigh_what_their_planet_does(reference, name, planet):
    interior = load_planet(planet, interior=reference(name)).interior
    assert interior.mass_kg == pytest.approx(
        {"mars": 6.417e23, "venus": 4.867e24}[planet], rel=0.02
    )
    assert 3.5 < interior.at(300.0)[1] < 5 and 20 < interior.at(300.0)[3] < 2000


@pytest.mark.parametrize("name", ["prem.nd", "ak135.tvel"])
def test_taups_own_models_give_taups_speeds(name):
    from obspy.taup.velocity_model import VelocityModel

    path = f"{obspy.__path__[0]}/taup/data/{name}"
    theirs, depth_km = VelocityModel.read_velocity_file(path), [30, 500, 2000, 4000, 6000]
    expected = [[theirs.evaluate_below(z, wave).item() for z in depth_km] for wave in "ps"]
    assert_allclose(load_planet("earth", interior=path).interior.at(depth_km)[:2], expected)


@pytest.mark.parametrize(
    ("name", "planet", "speed"),
    [
        ("mars/mean_atmosphere.csv", "mars", 232),
        ("venus/venus_vira_0_100km.csv", "venus", 415),
        ("venus/venus_vcd_equator_0_154km.csv", "venus", 415),
    ],
)
def test_published_atmospheres_open(reference, name, planet, speed):
    air = load_planet(planet, atmosphere=reference(name)).atmosphere
    assert air.sound_speed(0.0) == pytest.approx(speed, rel=0.05)


@pytest.mark.parametrize("name", ["day_hor", "day_vert", "night_hor", "night_vert"])
def test_insights_noise_opens(reference, name):
    path = reference(f"mars/noise_InSight_{name}.txt")
    assert_allclose(np.transpose(read_spectrum(path)), sorted(np.loadtxt(path)[:, :2].tolist()))


def test_the_published_map_of_venus_opens(reference, venus):
    quakes = read_seismicity_map(reference("venus/venus_regions_1deg.csv"), venus.seismicity)
    assert sum(region.area_fraction for region in quakes.regions) == pytest.approx(1)


def test_the_marsquake_services_event_is_kept_though_it_has_no_size(reference):
    (quake,) = (
        read_catalog(reference("mars/S1222a_1205.xml"))
        .drop_dims("component")
        .to_pandas()
        .itertuples()
    )
    assert (quake.latitude_deg, quake.longitude_deg) == pytest.approx((-3, 171.9), abs=0.05)
    assert str(obspy.UTCDateTime(quake.time_s)).startswith("2022-05-04T23:23") and np.isnan(
        quake.mw
    )


def test_ndk_reads_as_obspy_reads_it(reference):
    path = reference("catalogs/gcmt_quick_2014.ndk")
    ours, theirs = read_catalog(path), obspy.read_events(path)
    origins = sorted((event.preferred_origin() for event in theirs), key=lambda origin: origin.time)
    assert_allclose(
        ours["time_s"], [origin.time.timestamp for origin in origins], atol=0.01, rtol=0
    )
    assert_allclose(ours["latitude_deg"], [origin.latitude for origin in origins])
    sizes = sorted(event.preferred_magnitude().mag for event in theirs)
    assert_allclose(np.sort(ours["mw"]), sizes, atol=0.06)


def test_every_row_of_a_usgs_query_is_kept(reference):
    path = reference("catalogs/usgs_query_M5_2015-2025.csv")
    assert_allclose(np.sort(read_catalog(path)["mw"]), np.sort(pd.read_csv(path)["mag"]))


@pytest.mark.parametrize(
    "content",
    [
        CATALOG.encode("utf-16"),
        CATALOG.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        ("Séismes, 2021\r\n\r\n" + CATALOG.replace(",", "\t").upper()).encode("cp1252"),
        "Date,Time (UTC),Lat (°N),Long,Depth [m],Mw\n04/03/2021,05:06:07,7.5 S,239.75,15000,6.1\n"
        "\n24/03/2021,00:00,10,20,5500,4\n",
        CATALOG.replace("2021-03-04T05:06:07Z", '"March 4, 2021 7:06:07 am +02:00"'),
    ],
)
def test_a_catalog_as_people_save_it_reads_the_same(saved, content):
    xr.testing.assert_equal(read_catalog(saved(content)), read_catalog(saved(CATALOG, "clean.csv")))


def test_a_workbook_reads_the_same(saved, tmp_path):
    table = pd.read_csv(saved(CATALOG), parse_dates=["time"])
    book = openpyxl.Workbook()
    for row in [
        ["My quakes"],
        [],
        list(table),
        *table.assign(time=table["time"].dt.tz_localize(None)).values.tolist(),
    ]:
        book.active.append(row)
    book.save(tmp_path / "quakes.xlsx")
    xr.testing.assert_equal(read_catalog(tmp_path / "quakes.xlsx"), read_catalog(saved(CATALOG)))


def test_a_date_in_doubt_names_the_option_that_settles_it(saved):
    path = saved("time,lat,lon,mag\n04/03/2021 05:06,1,2,5\n")
    with pytest.raises(InputError, match=r"line 2: .* --date-order"):
        read_catalog(path)
    catalog = read_catalog(path, date_order="month-first")
    assert obspy.UTCDateTime(catalog.attrs["epoch"]).month == 4


def test_a_spreadsheets_day_numbers_do_not_pass_for_seconds_in_silence(saved, caplog):
    catalog = read_catalog(saved("time,lat,lon,mag,note\n44259.213,1,2,5,\n,,,,from the web\n"))
    assert catalog["time_s"].values.tolist() == [44259.213]
    assert "day numbers" in caplog.text and "line 3" in caplog.text


def test_physics_settles_a_decks_units_and_its_q_columns(saved, caplog):
    rows = [f"{r} 3300 8000 4500 100 57000" for r in (0, 3_000_000, 6_371_000)]
    with caplog.at_level(logging.WARNING):
        planet = load_planet("earth", interior=saved("A rock\n0 1 1\n3 0 0\n" + "\n".join(rows)))
    assert_allclose(planet.interior.at(100.0), [8, 4.5, 3.3, 100, 57_000])
    assert "larger is read as Qκ" in caplog.text


def test_a_met_file_brings_its_winds(saved):
    rows = "".join(f"{z} 250 {z} -5 {1.2e-3 * 0.87**z} {861 * 0.87**z}\n" for z in range(0, 60, 5))
    planet = load_planet("earth", atmosphere=saved("# z T u v rho p\n" + rows, "day.met"))
    assert planet.atmosphere.sound_speed(20.0) == pytest.approx(317, abs=1)
    assert_allclose(planet.winds.profile(0, np.array([20.0])), [[20], [-5]])


def test_winds_in_three_dimensions_carry_a_balloon(tmp_path):
    axes = {
        "lon": np.arange(0, 360, 30.0),
        "lat": [60.0, 0, -60],
        "z": ("z", [0, 9e4], {"units": "m"}),
    }
    north = np.broadcast_to(5 * np.cos(np.radians(axes["lon"]))[:, None, None], (12, 3, 2))
    xr.Dataset({"u": (tuple(axes), 0 * north), "v": (tuple(axes), north)}, axes).to_netcdf(
        tmp_path / "w.nc"
    )
    changes = {"planet.winds": str(tmp_path / "w.nc"), "balloons.wander_m_s": 0}
    mission = Mission(load_scenario("venus-balloons", changes | {"mission.duration_days": 1}))
    world = mission.world()
    gone_km = [
        np.ptp(Deployment(world, balloon).position(np.array([0, 86400.0]))[0]) * np.radians(6106.8)
        for balloon in mission.platforms[:2]
    ]
    assert gone_km == pytest.approx([432, 216], rel=0.01)


def test_a_scenario_replays_a_catalog_on_its_own_dates(saved):
    changes = {"catalog": {"file": str(saved(CATALOG))}, "mission.start": "2021-03-04"}
    catalog = Mission(load_scenario("venus-balloons", changes)).world().catalog
    assert catalog["time_s"].values.tolist() == [18_367, 20 * 86_400]
    assert_allclose(catalog["mw"], [6.1, 4])


def test_a_file_past_the_limit_is_refused_unread(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 50)
    with pytest.raises(InputError, match="larger than the limit of 50 bytes"):
        read_catalog(saved(CATALOG))

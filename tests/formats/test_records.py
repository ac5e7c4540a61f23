import pickle

import numpy as np
import obspy
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station
from obspy.io.quakeml.core import _validate

from quakesonde.formats import read_catalog, read_tracks, read_waveforms, write_catalog
from quakesonde.planets import InputError
from quakesonde.sim import draw_catalog

START = UTCDateTime(2035, 1, 1)


def check_track(track):
    assert_allclose(track["time_s"] - START.timestamp, [0, 30])
    assert_allclose(
        [track[k] for k in ("latitude_deg", "longitude_deg", "altitude_km")],
        [[1, 2], [179, -179], [55, 55.1]],
    )


def test_a_track_from_csv(tmp_path):
    text = "id,time,lat,lon,alt_m\nB1,2035-01-01T00:00:30,2,181,55100\nB1,2035-01-01,1,179,55e3\n"
    (tmp_path / "track.csv").write_text(text)
    check_track(read_tracks([tmp_path / "track.csv"])["B1"])


def test_a_track_from_cf_netcdf(tmp_path):
    columns = {
        "y": ("obs", [1.0, 2], {"standard_name": "latitude"}),
        "x": ("obs", [179.0, -179], {"standard_name": "longitude"}),
        "z": ("obs", [55_000.0, 55_100], {"standard_name": "altitude", "units": "m"}),
        "time": ("obs", [0.0, 30], {"units": "seconds since 2035-01-01"}),
        "name": ((), "B1", {"cf_role": "trajectory_id"}),
    }
    xr.Dataset(columns, attrs={"featureType": "trajectory"}).to_netcdf(tmp_path / "track.nc")
    check_track(read_tracks([tmp_path / "track.nc"])["B1"])


def test_a_track_from_gps_channels_needs_both_coordinates(tmp_path):
    for code, values in {"lat": [1.0, 2], "lon": [179.0, -179], "alt": [55_000.0, 55_100]}.items():
        Trace(
            np.array(values), {"station": "B1", "channel": code, "delta": 30, "starttime": START}
        ).write(str(tmp_path / code), "MSEED")
    check_track(read_tracks([tmp_path / code for code in ("lat", "lon", "alt")])["B1"])
    with pytest.raises(InputError, match="B1 has no longitude_deg"):
        read_tracks([tmp_path / "lat"])


def test_an_inventory_turns_counts_into_pascals_and_places_the_station(tmp_path):
    pressure = np.sin(np.arange(4000) / 2)
    header = {"network": "SY", "station": "A", "channel": "LDF", "starttime": START}
    Trace(np.round(5000 * pressure).astype(np.int32), header).write(
        str(tmp_path / "[a].mseed"), "MSEED"
    )
    response = Response.from_paz([], [], 5000, input_units="M/S", output_units="COUNTS")
    response.instrument_sensitivity.input_units = response.response_stages[0].input_units = "PA"
    site = Station("A", 12, 34, 0, channels=[Channel("LDF", "", 12, 34, 0, 0, response=response)])
    Inventory([Network("SY", [site])]).write(str(tmp_path / "a.xml"), "STATIONXML")
    trace = read_waveforms([tmp_path / "[a].mseed"], inventory=tmp_path / "a.xml")[0]
    assert_allclose(trace.data[500:-500], pressure[500:-500], atol=2e-3)
    assert read_tracks([], inventory=tmp_path / "a.xml")["A"]["latitude_deg"] == 12


@pytest.mark.filterwarnings("ignore:File will be written with more than one")
@pytest.mark.parametrize("kind", ["MSEED", "GSE2"])
def test_files_read_in_blocks_give_what_obspy_reads_whole(tmp_path, kind):
    counts = np.random.default_rng(0).integers(-999, 999, 60_000, np.int32)
    header = {"station": "A", "channel": "LHZ", "starttime": START + 0.3}
    # The second lies within the first, across the meeting of two blocks.
    stream = Stream([Trace(counts, header), Trace(-counts[:9000], header)])
    stream[1].stats.starttime += 20_000
    for k in range(2 * (kind == "MSEED")):
        log = {"station": "A", "channel": "LOG", "sampling_rate": 0, "starttime": START}
        stream += Trace(np.frombuffer(b"line %d" % k, "S1").copy(), log)
    stream.write(str(tmp_path / "record"), kind)
    found, whole = read_waveforms([tmp_path / "record"]), obspy.read(tmp_path / "record")
    for ours, theirs in zip(found, whole, strict=True):
        assert (ours.id, ours.stats.starttime) == (theirs.id, theirs.stats.starttime)
        assert ours.data.dtype == theirs.data.dtype and (ours.data == theirs.data).all()
    (cut,) = read_waveforms([tmp_path / "record"], start=START + 40_000, end=START + 50_000)
    assert cut.stats.starttime == START + 40_000.3 and (cut.data == counts[40_000:50_001]).all()


def test_a_pickled_stream_is_not_opened(tmp_path):
    (tmp_path / "stream").write_bytes(pickle.dumps(Stream([Trace(np.zeros(9))]), protocol=2))
    with pytest.raises(InputError, match="in no waveform format"):
        read_waveforms([tmp_path / "stream"])


def test_quakeml_validates_and_obspy_reads_it(tmp_path, venus):
    quakes = draw_catalog(venus, 10)
    write_catalog(quakes, venus, tmp_path / "quakes.xml")
    assert _validate(str(tmp_path / "quakes.xml"))
    event = obspy.read_events(tmp_path / "quakes.xml")[3]
    assert event.preferred_origin().depth == pytest.approx(1e3 * quakes["depth_km"][3].item())
    assert event.focal_mechanisms[0].moment_tensor.tensor.m_rp == quakes["tensor_nm"][3, 4]
    assert event.extra["planet"]["value"] == "Venus"


@pytest.mark.parametrize("name", ["quakes.xml", "quakes.csv"])
def test_a_catalog_reads_back(tmp_path, venus, name):
    quakes = draw_catalog(venus, 10)
    write_catalog(quakes, venus, tmp_path / name)
    back = read_catalog(tmp_path / name)
    assert_allclose(
        back["time_s"] + UTCDateTime(back.attrs["epoch"]).timestamp, quakes["time_s"], atol=1e-5
    )
    for key in ("latitude_deg", "longitude_deg", "depth_km", "mw"):
        assert_allclose(back[key], quakes[key])


@pytest.mark.parametrize(
    ("name", "count"), [("usgs_query_M5_2015-2025.csv", 17_391), ("gcmt_quick_2014.ndk", 359)]
)
def test_published_catalogs_keep_every_row(reference, name, count):
    assert read_catalog(reference(f"catalogs/{name}"))["mw"].count() == count

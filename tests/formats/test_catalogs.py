"""Catalogs as agencies publish them, and as people change them."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy import UTCDateTime

from quakesonde.formats import read_catalog, write_catalog
from quakesonde.planets import InputError, builtin_planet

WHEN = UTCDateTime(2016, 3, 4, 5, 46, 27.25)
GEM = (
    "#  date , lat , lon , smajax , sminax , strike , q , depth , unc , q , mw , unc , q , s , mo ,"
    " fac , mo_auth , mpp , mpr , mrr , mrt , mtp , mtt , str1 , dip1 , rake1 , eventid\n"
    " 2016-03-04 05:46:27.25 , 11.5 , 140.25 , 9.5 , 6.5 , 40 , A , 12 , 4.5 , B , 5.90 , 0.2 , B ,"
    " d , 8.91 , 17 , gcmt , -7.130 , 5.348 , 7.130 , 0 , 0 , 0 , , , , 900002\n"
)
ISC = """<html><body><pre>
DATA_TYPE EVENT_CATALOGUE
ISC Bulletin
--EVENT--|--------------------ORIGIN (PRIME HYPOCENTRE)-------------------|------MAGNITUDES-----...
EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
 600001,ke  ,ISC      ,2016-03-04,05:46:27.25, 11.5000, 140.2500, 12.0,TRUE  ,ISC,mb,5.5,GCMT,MW,5.9

STOP
Agencies whose data contributed, with their names
</pre></body></html>
"""


@pytest.fixture
def catalog(tmp_path):
    def read(content):
        (tmp_path / "q.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_catalog(tmp_path / "q.csv")

    return read


def rows(found):
    time_s = found["time_s"] + (UTCDateTime(found.attrs["epoch"]) - WHEN)
    return np.transpose(
        [time_s, *(found[k] for k in ("latitude_deg", "longitude_deg", "depth_km", "mw"))]
    )


@pytest.mark.parametrize(
    "content",
    [
        f"time,lat,lon,focal_depth_km,mag\n{WHEN},11.5,140.25,12,5.9",
        f"time,lat,lon,Hypocentral Depth (m),Magnitude (ML)\n{WHEN},11.5,140.25,12000,5.9",
        f"# Depth is in m.\ntime,lat,lon,depth,mag\n{WHEN},11.5,140.25,12000,5.9",
        gzip.compress(f"time,lat,lon,depth,mag\n{WHEN},11.5,140.25,12,5.9".encode(), mtime=0),
        "time,lat,lon,depth,mag\n1457070387250,11.5,140.25,12,5.9",
        "Year,Mo,Dy,Hr,Mn,Sec,lat,lon,dep,Ms,mb\n2016,3,4,5,45,87.25,11.5,140.25,12,0,5.9",
        "date,hour,minute,second,evla,evlo,evdp,mw\n2016-03-04,5,46,27.25,11.5,140.25,12,5.9",
        "date (dd/mm/yyyy),time (s),lat,lon,depth,mw\n04/03/2016,20787.25,11.5,140.25,12,5.9",
        f"time,year,month,day,hour,lat,lon,depth,mw\n{WHEN},2016,3,4,5,11.5,140.25,12,5.9",
        "#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude\n"
        "1|2016-03-04T05:46:27.25|11.5|140.25|12|ISC|MW|5.9",
        GEM,
        GEM.replace(" ", "").replace("#", ""),
        ISC,
        ISC[ISC.index("EVENTID") :].replace(",", ";").replace(".", ","),
    ],
)
def test_one_quake_however_it_is_listed(catalog, content):
    assert_allclose(rows(catalog(content)), [[0, 11.5, 140.25, 12, 5.9]], atol=1e-6)


def test_isc_gems_tensor_has_its_exponent_and_its_ellipse_is_no_fault(catalog):
    assert_allclose(catalog(GEM)["tensor_nm"], [[7.13e17, 0, -7.13e17, 0, 5.348e17, 0]])
    found = catalog(GEM.replace("-7.130 , 5.348 , 7.130 , 0 , 0 , 0 , , ,", ",,,,,,0,45,90"))
    # A thrust that strikes north has Mrr = -Mpp = M0.
    assert_allclose(found["tensor_nm"] / 10 ** (1.5 * 5.9 + 9.05), [[1, 0, -1, 0, 0, 0]], atol=1e-9)


def test_the_iscs_mechanisms_are_read(catalog):
    text = "EVENT_ID,AUTHOR,DATE,TIME,LAT,LON,DEPTH,CENTROID,AUTHOR,EX,MO,MW,EX,"
    text += "MRR,MTT,MPP,MRT,MTP,MPR,"
    text += (
        "STRIKE,DIP,RAKE,STRIKE,DIP,RAKE\n1,ISC,2016-03-04,05:46:27.25,11.5,140.25,12,TRUE,GCMT,"
    )
    found = catalog(text + "17,9,5.9,18,0.9,0,-0.9,0,0.1,0.2,0,45,90,180,45,90")
    assert_allclose(found["tensor_nm"], [[9e17, 0, -9e17, 0, 2e17, 1e17]])


@pytest.mark.parametrize(("unit", "mw"), [("", 6), (" (dyne cm)", "")])
def test_a_tensor_in_dyne_cm_is_not_taken_for_one_in_newton_metres(catalog, unit, mw):
    head = ",".join(name + unit for name in ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp"))
    found = catalog(f"time,lat,lon,mw,{head}\n{WHEN},1,2,{mw},0,0,0,0,0,{10**25.05}")
    assert_allclose([found["mw"][0], found["tensor_nm"][0, 5]], [6, 10**18.05])


def test_placeholders_are_missing_and_counted(catalog, caplog):
    found = catalog(f"time,lat,lon,depth,mag\n{WHEN},1,2,-999,-9.99\n{WHEN + 1},-99.9,999,99,99")
    nan = np.nan
    assert_allclose(rows(found), [[0, 1, 2, nan, nan], [1, nan, nan, 99, nan]])
    assert "magnitude is -9.99 or 99 in 2 of its values" in caplog.text


def test_a_missing_column_is_named_alone(catalog):
    with pytest.raises(InputError, match=r"there is no column longitude_deg\."):
        catalog(f"time,lat,depth,mag\n{WHEN},1,3,4")


def test_a_depth_under_an_unknown_name_is_not_dropped(catalog):
    with pytest.raises(InputError, match="'best_depth' is not understood"):
        catalog(f"time,lat,lon,best_depth,mag\n{WHEN},1,2,3,4")


@pytest.mark.parametrize("name", ["out.csv", "out.xml"])
def test_dates_far_away_come_back_or_their_limit_is_named(catalog, tmp_path, name):
    earth, head = builtin_planet("earth"), "time,lat,lon,mag\n"
    dates = "0062-02-05T01:02:03", "1556-01-23T00:00:00", "9021-03-04T05:06:07"
    write_catalog(catalog(head + "".join(f"{d},1,2,7\n" for d in dates)), earth, tmp_path / name)
    times = [str(WHEN + time_s)[:19] for time_s in rows(read_catalog(tmp_path / name))[:, 0] + 0.01]
    assert times == list(dates)
    with pytest.raises(InputError, match="years 1 to 9999"):
        write_catalog(catalog(head + "1,1,2,7\n2,1,2,7\n1e13,1,2,7\n"), earth, tmp_path / "far.csv")

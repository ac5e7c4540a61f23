import numpy as np
import pandas as pd
import pytest
from obspy import UTCDateTime

from quakesonde.formats import read_picks, write_picks
from quakesonde.invert import Pick, make_picks
from quakesonde.planets import InputError

CLEAN = """station,latitude_deg,longitude_deg,phase,time,sigma_s,period_s,altitude_km
Ä1,1.5,-20.25,P,2035-01-02T03:04:05.5Z,0.5,,55
B2,-3,140,R1,2035-01-02T03:14:05Z,12,20.5,55
"""


def read(tmp_path, content, **options):
    path = tmp_path / "picks.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_picks(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "My picks, by station\n# phase and time are in UTC\n\n" + CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace("latitude_deg", "Lat (°)")
        .replace("altitude_km", "Altitude [m]")
        .replace(",55", ",55000"),
        CLEAN.replace("2035-01-02T03:14:05Z", "2035/1/2 4:14:05 +01:00").replace(",P,", ", p ,"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    picks = read(tmp_path, content)
    assert picks.identical(read(tmp_path, CLEAN))
    assert picks["time_s"].values.tolist() == [0, 599.5]
    assert picks["altitude_km"].values.tolist() == [55, 55]
    assert picks.attrs["epoch"] == "2035-01-02T03:04:05.500000Z"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",0.5,", ",-1,"), "line 2: sigma_s is -1"),
        (CLEAN.replace("12,", "soon,"), "line 3: sigma_s is 'soon'"),
        (CLEAN.replace("20.5", ""), "line 3: period_s is missing"),
        (CLEAN.replace("-3,", "-93,"), "line 3: latitude_deg is -93"),
        (CLEAN.replace("R1", "Q"), "line 3: Unknown phase 'Q'"),
        (
            CLEAN.replace("2035-01-02T03:14:05Z", "01/02/2035 03:14"),
            "line 3: '01/02/2035 03:14' may have the day first",
        ),
        (
            CLEAN.replace("sigma_s", "sgima_s"),
            "no column sigma_s. Did you mean 'sigma_s' for 'sgima_s'",
        ),
        (CLEAN.replace("1.5,", "1,5,"), "line 2: there are 9 values under 8 headings"),
        ("", "has no header row"),
        (CLEAN.replace("12,", '"1,200",'), "line 3: sigma_s is '1,200', which may be in thousands"),
        (CLEAN.replace("B2,-3,140,R1", "#N/A,-3,140,#N/A"), "line 3: Unknown phase"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"picks.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("epoch", [None, UTCDateTime(2300, 5, 6)])
def test_picks_read_back_and_names_stay_text(tmp_path, epoch):
    names = ["=1+1", 'a,"b"', "007", "NA", "<b>"]
    picks = make_picks(
        [
            Pick(n, "R1", -10.25 * i, 2, 30, 1, -2, 3, f"#{n}", amplitude_m_s=1e-7)
            for i, n in enumerate(names)
        ],
        epoch,
    )
    write_picks(picks, tmp_path / "out.csv")
    assert read_picks(tmp_path / "out.csv").identical(picks)
    assert pd.read_csv(tmp_path / "out.csv")["station"][0] == "'=1+1"


def test_the_published_layout_keeps_two_balloons_of_one_name_apart(reference):
    path = reference("flores/Summary_inversion_picks_strateole2.csv")
    picks = read_picks(path, [1, 2, 3, 4]).to_dataframe()
    assert picks.groupby("station", sort=False).size().to_dict() == {
        "TTL3": 10,
        "TTL5": 14,
        "TTL4": 2,
        "TTL4-2": 2,
    }
    assert picks.iloc[-1][["phase", "time_s", "latitude_deg", "altitude_km"]].tolist() == [
        "S",
        580.35,
        -5.803,
        4,
    ]
    assert np.isfinite(picks["latitude_deg"]).all()
    with pytest.raises(InputError, match="3 altitudes were given for the 4 stations"):
        read_picks(path, [1, 2, 3])

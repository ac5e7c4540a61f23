"""`analyze` with its defaults on public records of earthquakes. Each record prints a row."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, UTCDateTime

from quakesonde.formats import read_waveforms
from quakesonde.invert import analyze
from quakesonde.invert.picks import list_picks
from quakesonde.planets.geometry import distance_azimuth

pytestmark = pytest.mark.validation


class Score(NamedTuple):
    events: int
    error_km: float
    level: float
    radius_km: float
    summary: dict


def load(folder):
    stream = read_waveforms([folder / "record.mseed"], inventory=folder / "stations.xml")
    return stream, json.loads((folder / "truth.json").read_text())


def score(name, stream, truth, planet):
    """Of the located event on most stations."""
    found = analyze(stream, planet).summarize((truth["latitude_deg"], truth["longitude_deg"]))
    rows = [
        row for own in (found["unused"], *(e["stations"] for e in found["events"])) for row in own
    ]
    assert {row["station"].split("-")[0] for row in rows} == {t.stats.station for t in stream}
    located = [event for event in found["events"] if event["best"]]
    if not (event := max(located, key=lambda e: len(e["stations"]), default=None)):
        print(f"{name:24} not located")
        return Score(len(found["events"]), np.inf, 1, np.inf, found)
    radius_km, depth = np.sqrt(event["area90_km2"] / np.pi), event["depth_km"]
    print(
        f"{name:24} events {len(found['events'])}, stations {len(event['stations']):2},",
        f"error {event['error_km']:4.0f} km, level {event['truth_level']:.2f},",
        f"radius {radius_km:4.0f} km,",
        f"depth {depth['low']:.0f} to {depth['high']:.0f} km ({truth['depth_km']:.0f})",
    )
    return Score(len(found["events"]), event["error_km"], event["truth_level"], radius_km, found)


def scores(reference, kind, planet):
    folders = sorted(reference(f"real/{kind}").iterdir())
    return {folder.name: score(folder.name, *load(folder), planet) for folder in folders}


def totals(found):
    """How many are inside their regions, and the median error and radius."""
    error_km, level, radius_km = np.transpose([own[1:4] for own in found])
    inside, error_km, radius_km = sum(level < 0.9), np.median(error_km), np.median(radius_km)
    print(f"inside {inside} of {level.size}, error {error_km:.0f} km, radius {radius_km:.0f} km")
    return inside, error_km, radius_km


def catalog(reference, first_day, last_day):
    quakes = pd.read_csv(reference("catalogs/usgs_query_M5_2015-2025.csv"))
    return quakes[quakes["time"].str[:10].between(first_day, last_day)]


def test_distant_quakes(reference, earth):
    found = scores(reference, "teleseisms", earth)
    fast, slow = found.pop("molucca-2019-20hz"), found["molucca-2019"]
    assert [own.events for own in found.values()] == [1] * len(found)
    # At 20 Hz the record also shows an aftershock of magnitude 5.1.
    origins = [UTCDateTime(t) for t in catalog(reference, "2019-01-06", "2019-01-06")["time"]]
    events = [UTCDateTime(event["origin_time"]) for event in fast.summary["events"]]
    matched = {k for k, time in enumerate(origins) for own in events if abs(own - time) < 30}
    assert len(matched) == len(events) <= 2
    assert sum(own.level < 0.9 for own in found.values()) >= 3
    for own in (fast, slow, found["virginia-2011"]):
        assert own.error_km <= 50 and own.radius_km <= 150
    places = (
        [own.summary["events"][0][k]["median"] for k in ("latitude_deg", "longitude_deg")]
        for own in (fast, slow)
    )
    apart_deg = distance_azimuth(*next(places), *next(places))[0]
    assert apart_deg * earth.km_per_deg < slow.radius_km


def test_distant_quakes_on_any_four_stations(reference, earth):
    rng, found = np.random.default_rng(20261224), []
    for name in ("molucca-2019", "virginia-2011"):
        stream, truth = load(reference(f"real/teleseisms/{name}"))
        for _ in range(10):
            codes = sorted(rng.choice(sorted(truth["distances_deg"]), 4, replace=False))
            some = Stream([trace for trace in stream if trace.stats.station in codes])
            found.append(score(" ".join(codes), some, truth, earth))
    inside, _, radius_km = totals(found)
    assert inside >= 0.8 * len(found) and radius_km < 300


def test_regional_quakes(reference, earth):
    inside, error_km, radius_km = totals(scores(reference, "regional", earth).values())
    assert inside >= 9 and error_km <= 30 and radius_km <= 100


def test_great_quakes_on_ground_barometers(reference, earth):
    for own in scores(reference, "barometers", earth).values():
        assert own.events == 1 and own.level < 0.9 and own.radius_km < 300


def test_a_reversed_channel_is_named_and_moves_nothing(reference, earth):
    stream, truth = load(reference("real/teleseisms/molucca-2019"))
    stream = Stream(
        [t for t in stream if t.stats.station in ("MAJO", "NWAO", "PALK", "XAN", "YAK")]
    )
    for station, channel in (("MAJO", "BHZ"), ("XAN", "BH1")):
        stream.select(station=station, channel=channel)[0].data *= -1
    found = score("two reversed", stream, truth, earth)
    rows = [row for row in found.summary["unused"] if "reversed" in row["reason"]]
    assert {(row["station"][:-3], row["channel"]) for row in rows} == {
        ("MAJO", "BHZ"),
        ("XAN", "BH1"),
    }
    assert found.level < 0.9


def test_twelve_days_on_two_verticals(reference, earth):
    days = sorted(reference("real/continuous").iterdir())
    stream = read_waveforms(
        [day / "record.mseed" for day in days], inventory=days[0] / "stations.xml"
    )
    result, start = analyze(stream, earth), min(t.stats.starttime for t in stream)
    found, picks = result.summarize(), list_picks(result.picks, start)
    quakes = catalog(reference, days[0].name, days[-1].name)
    origin_s = np.array([UTCDateTime(time) - start for time in quakes["time"]])
    sites = {t.stats.station: t.stats.coordinates for t in stream}
    arcs_deg = {
        name: distance_azimuth(
            site.latitude, site.longitude, quakes["latitude"].values, quakes["longitude"].values
        )[0]
        for name, site in sites.items()
    }

    def passing(station, time_s):
        """Which quakes are between a little before their P and their waves of 2.7 km/s."""
        after_s, arc_deg = time_s - origin_s, arcs_deg[station]
        return (after_s > np.minimum(7 * arc_deg, 750)) & (after_s < arc_deg * 111.2 / 2.7 + 120)

    heard, unmatched = np.zeros(origin_s.size, bool), []
    for row in found["detections"]:
        fits = passing(row["station"], UTCDateTime(row["time"]) - start)
        heard |= fits
        unmatched += [f"{row['station']} {row['time'][:19]}"] * (not fits.any())
    large = quakes["mag"].values >= 5.9
    print(
        f"{heard[large].sum()} of {large.sum()} large quakes, and {heard.sum()} of all {heard.size}"
    )
    print(f"{len(unmatched)} of {len(found['detections'])} detections match nothing: {unmatched}")
    wrong = []
    for event in found["events"]:
        row = event["stations"][0]
        first_s = min(
            p.time_s for p in picks if (p.event, p.station) == (event["event"], row["station"])
        )
        fits = passing(row["station"], first_s + 60)
        true_deg = arcs_deg[row["station"]][np.argmax(fits * quakes["mag"].values)]
        true_deg = true_deg if fits.any() else np.nan
        arc_deg, sigma_deg = row["distance_deg"], row["distance_sigma_deg"]
        print(f"{event['origin_time']}: {arc_deg:.1f} ± {sigma_deg:.1f}°, truly {true_deg:.1f}°")
        # The catalog stops at magnitude 5, and a smaller quake is heard only nearby.
        right = abs(arc_deg - true_deg) < 3 * sigma_deg if fits.any() else arc_deg < 10
        wrong += [event["origin_time"]] * (not right)
    assert large.sum() == 11 and heard[large].sum() >= 10
    assert len(found["events"]) >= 5 and not wrong

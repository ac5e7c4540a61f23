"""Comparing what the analysis found with what really happened."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...invert import Pick
from ...invert.locate import Epicentre
from ...invert.picks import by_station
from ...invert.summary import event_draws, event_mw
from ...planets.common import FloatArray
from ...planets.geometry import distance_azimuth
from ...sim.deployment import Deployment
from ...sim.recorder import Recorder
from ...sim.world import World
from ..outcome import Outcome, place_row
from .true_arrivals import TrueArrivals

MISSED, DETECTED, LOCATED = range(3)
# The radius of a well located quake's region, and the least error of a blunder.
FAR_KM = 300.0
_LONGEST_TRAVEL_S = 4 * 3600.0


def match_events(
    events: dict[str, list[Pick]], world: World, recorders: Sequence[Recorder]
) -> dict[str, int]:
    """The quake of the catalog that each event is, by its R1 or else its other picks.

    A quake must explain most of the event's platforms, and be loud enough to be heard on one. It is
    matched once at most. False alarms are left out.
    """
    arrivals, pairs = TrueArrivals(world, recorders), []
    short = {recorder.platform.name for recorder in recorders if recorder.sensor.short_period}
    time_s, mw = world.catalog["time_s"].values, world.catalog["mw"].values
    for name, picks in events.items():
        stations = by_station(sorted(picks, key=lambda pick: pick.time_s))
        trains = [pick for pick in picks if pick.phase == "R1" and pick.station not in short]
        trains = trains or [pick for pick in picks if pick.station not in short]
        trains += [own[0] for station, own in stations.items() if station in short]
        last_s = max(pick.time_s for pick in trains)
        for index in range(*np.searchsorted(time_s, [last_s - _LONGEST_TRAVEL_S, last_s])):
            fits = {pick.station for pick in trains if arrivals.fits(index, pick)}
            if len(fits) > len(by_station(trains)) / 2:
                pairs.append((len(fits), mw[index], len(picks), name, index))
    matches: dict[str, int] = {}
    for *_, name, index in sorted(pairs, reverse=True):
        heard = (arrivals.is_heard(index, own) for own in by_station(events[name]).values())
        if name not in matches and index not in matches.values() and any(heard):
            matches[name] = index
    return {name: matches[name] for name in events if name in matches}


def pick_errors_s(
    picks: list[Pick], matches: dict[str, int], world: World, recorders: Sequence[Recorder]
) -> FloatArray:
    """Each pick less its true time. NaN for a false alarm, or for a body wave with no ray."""
    arrivals = TrueArrivals(world, recorders)
    return np.array(
        [arrivals.error_s(matches[p.event], p) if p.event in matches else np.nan for p in picks]
    )


def scored_catalog(
    world: World, recorders: Sequence[Deployment], matches: dict[str, int], located: Collection[str]
) -> xr.Dataset:
    """The true catalog, with each quake's `outcome`, its arc to the nearest platform, and the
    number of the `event` that it was found as, or else 0."""
    catalog = world.catalog
    time_s, latitude, longitude = (
        catalog[k].values for k in ("time_s", "latitude_deg", "longitude_deg")
    )
    nearest, outcome = np.full(time_s.size, np.nan), np.full(time_s.size, MISSED)
    for recorder in recorders:
        listening = (time_s >= recorder.start_s) & (time_s < recorder.end_s)
        arc_deg = distance_azimuth(latitude, longitude, *recorder.position(time_s))[0]
        nearest = np.fmin(nearest, np.where(listening, arc_deg, np.nan))
    event = np.zeros(time_s.size, np.int32)
    for name, index in matches.items():
        outcome[index], event[index] = LOCATED if name in located else DETECTED, int(name)
    columns = {"nearest_deg": nearest, "outcome": outcome, "event": event}
    return catalog.assign({name: ("quake", values) for name, values in columns.items()})


def true_source(catalog: xr.Dataset, index: int) -> dict[str, float]:
    keys = ("mw", "time_s", "latitude_deg", "longitude_deg", "depth_km")
    return {key: float(catalog.variables[key].values[index]) for key in keys}


def score_place(result: xr.DataTree, name: str, true: Mapping[str, float]) -> dict[str, Any]:
    region = Epicentre(*event_draws(result, name)[:2], result.attrs["radius_km"])
    observed = result["observed_data"].dataset
    platforms = len(set(observed["station"].values[observed["event"].values == name]))
    return place_row(region, true["latitude_deg"], true["longitude_deg"], platforms) | {
        "recovered_mw": event_mw(result, name)
    }


def quality_counts(rows: Collection[Mapping[str, Any]]) -> dict[str, Any]:
    """Of these located events, how many are well located and how many are blunders."""
    return {
        "events_well_located": sum(row["area90_km2"] <= np.pi * FAR_KM**2 for row in rows),
        "blunders": sum(row["truth_level"] > 0.999 and row["error_km"] > FAR_KM for row in rows),
    }


def headline(catalog: xr.Dataset, outcome: Outcome) -> dict[str, Any]:
    """The figures that every mission has."""
    matches = outcome.matches
    rows: list[dict[str, Any]] = [
        {"event": name} | true_source(catalog, matches[name]) | row
        for name, row in outcome.places.items()
    ]
    errors_km = [row["error_km"] for row in rows]
    median, p90 = np.quantile(errors_km, [0.5, 0.9]).tolist() if rows else (None, None)
    return quality_counts(rows) | {
        "events_located": len(rows),
        "events_ranged": len(matches.keys() & set(outcome.ranged)),
        "events_detected": len(matches),
        "events_simulated": catalog.sizes["quake"],
        "events_missed": catalog.sizes["quake"] - len(matches),
        "false_alarms": outcome.false_alarms,
        "location_error_km": {"median": median, "p90": p90},
        "events": rows,
    }

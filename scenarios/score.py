"""Comparing what the analysis found with what really happened."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..invert import Prior
from ..invert.picks import Pick
from ..invert.profiles import QUANTILES, speeds_at
from ..invert.summary import summarize_event
from ..planets import dispersion
from ..planets.common import FloatArray
from ..planets.geometry import distance_azimuth, interpolate_track
from ..sim.records import Recorder
from ..sim.world import World

SCORE_DEPTH_KM = 200.0
MISSED, DETECTED, LOCATED = range(3)
_SLACK_S, _SLACK_SHARE = 60.0, 0.06
_LONGEST_TRAVEL_S = 4 * 3600.0


def match_events(
    events: dict[str, list[Pick]], world: World, recorders: Sequence[Recorder]
) -> dict[str, int]:
    """The quake of the catalog whose Rayleigh train each event is. False alarms are left out.

    A quake must explain most of the event's platforms, and is matched once at most.
    """
    if not events:
        return {}
    periods_s = np.geomspace(2.2, 200, 40)
    speed = dispersion(world.planet.interior, periods_s)["group_km_s"].values
    quakes = {name: column.values for name, column in world.catalog.items()}
    by_name = {recorder.platform.name: recorder for recorder in recorders}
    pairs = []
    for name, picks in events.items():
        trains = [pick for pick in picks if pick.phase == "R1"]
        last_s = max(pick.time_s for pick in picks)
        stations = {pick.station for pick in trains}
        for index in range(
            *np.searchsorted(quakes["time_s"], [last_s - _LONGEST_TRAVEL_S, last_s])
        ):
            fits = set()
            for pick in trains:
                recorder = by_name[pick.station]
                arc_deg = _arcs_deg(
                    recorder,
                    np.array(pick.time_s),
                    quakes["latitude_deg"][index],
                    quakes["longitude_deg"][index],
                )
                travel_s = (
                    arc_deg * world.planet.km_per_deg / np.interp(pick.period_s, periods_s, speed)
                )
                late_s = pick.time_s - quakes["time_s"][index] - travel_s - recorder.sensor.delay_s
                if (
                    recorder.signals.orbits[index]
                    and abs(late_s) < _SLACK_S + _SLACK_SHARE * travel_s
                ):
                    fits.add(pick.station)
            if len(fits) > len(stations) / 2:
                pairs.append((len(fits), quakes["mw"][index], name, index))
    matches: dict[str, int] = {}
    for *_, name, index in sorted(pairs, reverse=True):
        if name not in matches and index not in matches.values():
            matches[name] = index
    return {name: matches[name] for name in events if name in matches}


def scored_catalog(
    world: World, recorders: Sequence[Recorder], matches: dict[str, int], located: Sequence[str]
) -> xr.Dataset:
    """The true catalog, with each quake's `outcome` and its arc to the nearest listening platform."""
    catalog = world.catalog
    time_s, latitude, longitude = (
        catalog[k].values for k in ("time_s", "latitude_deg", "longitude_deg")
    )
    nearest, outcome = np.full(time_s.size, np.nan), np.full(time_s.size, MISSED)
    for recorder in recorders:
        listening = (time_s >= recorder.start_s) & (time_s < recorder.end_s)
        nearest = np.fmin(
            nearest, np.where(listening, _arcs_deg(recorder, time_s, latitude, longitude), np.nan)
        )
    for name, index in matches.items():
        outcome[index] = LOCATED if name in located else DETECTED
    return catalog.assign(nearest_deg=("quake", nearest), outcome=("quake", outcome))


def score_events(
    result: xr.DataTree, catalog: xr.Dataset, matches: dict[str, int]
) -> list[dict[str, Any]]:
    """A row for each located event that is a real quake."""
    rows = []
    for name in result["posterior"]["event"].values:
        if name in matches:
            true = {
                k: float(catalog[k][matches[name]])
                for k in ("mw", "time_s", "latitude_deg", "longitude_deg", "depth_km")
            }
            found = summarize_event(result, name, (true["latitude_deg"], true["longitude_deg"]))
            observed = result["observed_data"]
            stations = set(observed["station"].values[observed["event"].values == name])
            scores = {key: found[key] for key in ("error_km", "truth_level", "area90_km2")}
            rows.append(
                {
                    "event": name,
                    **true,
                    **scores,
                    "platforms": len(stations),
                    "recovered_mw": found["mw"],
                }
            )
    return rows


def score_profile(world: World, prior: Prior, result: xr.DataTree | None) -> xr.Dataset:
    """True vs, and quantiles of the prior's and the posterior's, at depths down to the prior's base."""
    if result is None:
        depth_km = np.unique(
            [
                *np.arange(0, min(SCORE_DEPTH_KM, prior.base_km), 2),
                *np.linspace(0, prior.base_km, 41),
            ]
        )
        before = np.quantile(
            speeds_at(prior.draw(4000, np.random.default_rng(0)), depth_km)[0], QUANTILES, axis=0
        )
        coordinates = {"quantile": list(QUANTILES), "depth_km": depth_km}
        bands = xr.Dataset({"prior_vs_km_s": (tuple(coordinates), before)}, coordinates)
    else:
        bands = result["profile"].to_dataset()
    return bands.assign(
        true_vs_km_s=("depth_km", world.planet.interior.at(bands["depth_km"].values)[1])
    )


def vs_error_percent(bands: xr.Dataset, name: str) -> float | None:
    """The rms error of a median profile over the top `SCORE_DEPTH_KM`."""
    if name not in bands:
        return None
    error = (bands[name].sel(quantile=0.5) / bands["true_vs_km_s"] - 1).values
    even_km = np.arange(0.5, min(SCORE_DEPTH_KM, float(bands["depth_km"].max())))
    return float(100 * np.sqrt(np.interp(even_km, bands["depth_km"].values, error**2).mean()))


def _arcs_deg(
    recorder: Recorder, time_s: FloatArray, latitude: FloatArray, longitude: FloatArray
) -> FloatArray:
    track = (
        recorder.true_track.variables[k].values for k in ("time_s", "latitude_deg", "longitude_deg")
    )
    return distance_azimuth(latitude, longitude, *interpolate_track(time_s, *track))[0]

"""Whole missions over several seeds: picks, magnitudes and profiles. Run with `make studies`."""

import argparse
import logging
import multiprocessing
import resource
import time
from typing import Any

import numpy as np
import xarray as xr

from quakesonde.invert import invert
from quakesonde.planets import builtin_planet
from quakesonde.scenarios import load_scenario, run
from quakesonde.scenarios.run.score import SCORE_DEPTH_KM, vs_error_percent

FEWER, FIRST_SEED = (1, 4), 20261228


def fly(seed: int) -> dict[str, Any]:
    """One demo mission, and its profile again from only its first few quakes."""
    logging.disable(logging.WARNING)
    result = run(load_scenario("venus-balloons", {"seed": seed}))
    picks, bands = result.data["picks"].to_dataset(), result.data["profile"].to_dataset()
    profiles = {"all": bands}
    for count in FEWER:
        names = [event["event"] for event in result.summary["events"][:count]]
        some = picks.isel(pick=np.isin(picks["event"], names))
        found = invert(some, builtin_planet("venus"), max_sweeps=6000, seed=seed)
        profiles[str(count)] = bands.assign(vs_km_s=found["profile"]["vs_km_s"])
    return {"summary": result.summary, "picks": picks.to_dataframe(), "profiles": profiles}


def covered(bands: xr.Dataset, bottom_km: float) -> float:
    """The share of depths at which the 90% band holds the truth."""
    even = bands.sel(depth_km=np.arange(0.5, bottom_km), method="nearest")
    low, *_, high = even["vs_km_s"].values
    return float(((low <= even["true_vs_km_s"]) & (even["true_vs_km_s"] <= high)).mean())


def accuracy(seeds: int) -> None:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        flights = pool.map(fly, range(FIRST_SEED, FIRST_SEED + seeds), 1)
    counts = ("simulated", "detected", "located", "well_located")
    for key in (*(f"events_{count}" for count in counts), "false_alarms", "blunders"):
        print(key, [flight["summary"][key] for flight in flights])
    events = [event for flight in flights for event in flight["summary"]["events"]]
    errors = [event["error_km"] for event in events]
    print(f"{len(events)} quakes: 50% and 90% within {np.quantile(errors, [0.5, 0.9]).round()} km")
    levels = np.array([event["truth_level"] for event in events])
    print(f"inside 50% and 90%: {np.mean(levels < 0.5):.0%}, {np.mean(levels < 0.9):.0%}")
    offset = [event["recovered_mw"]["median"] - event["mw"] for event in events]
    print(f"Mw: bias {np.mean(offset):.2f}, scatter {np.std(offset):.2f}")
    for phase in ("P", "S", "R1", ".*"):
        tables = (flight["picks"].dropna(subset="error_s") for flight in flights)
        z = np.concatenate(
            [(t["error_s"] / t["sigma_s"])[t["phase"].str.match(phase)] for t in tables]
        )
        print(
            f"{phase}: {z.size} picks; error over sigma: mean {z.mean():.2f}, standard deviation "
            f"{z.std():.2f}, or {z[np.abs(z) < 5].std():.2f} without the "
            f"{np.mean(np.abs(z) >= 5):.1%} beyond 5; central 90% as a Gaussian's "
            f"{np.ptp(np.quantile(z, [0.05, 0.95])) / 3.29:.2f}"
        )
    print(
        "vs error of the prior "
        f"{np.mean([f['summary']['vs_error_percent']['prior'] for f in flights]):.1f}%"
    )
    for count in (*map(str, FEWER), "all"):
        profiles = [flight["profiles"][count] for flight in flights]
        error = np.mean([vs_error_percent(bands, "vs_km_s") or np.nan for bands in profiles])
        shares = {
            km: round(np.mean([covered(b, km) for b in profiles]).item(), 2)
            for km in (40, SCORE_DEPTH_KM, 1000)
        }
        print(
            f"{count} quakes: vs error {error:.1f}%; the 90% band holds the truth, down to km: "
            f"{shares}"
        )


def footprint(days: int) -> str:
    logging.disable(logging.WARNING)
    start = time.perf_counter()
    located = run(
        load_scenario(
            "venus-balloons", {"mission.duration_days": days, "analysis.max_sweeps": 2000}
        )
    ).summary["events_located"]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{days} days: {located} located in {time.perf_counter() - start:.0f} s, {peak_mb:.0f} MB"
    )


def memory() -> None:
    for days in (120, 1200):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.apply(footprint, (days,)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["accuracy", "memory"])
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    if options.only != "memory":
        accuracy(options.seeds)
    if options.only != "accuracy":
        memory()

"""How well missions recover rough planets of unknown interior. Run with `make studies`.

Each flight is `venus-balloons`, shortened and with more quakes, so that about 20 are located.
"""

import argparse
import json
import logging
import multiprocessing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from fidelity import ERRORS, scores_of

from quakesonde.planets.parallel import plain_algebra, serial
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run import SCORE_DEPTH_KM, fly
from quakesonde.scenarios.spec import Mission

FIRST_SEED, ENOUGH = 20280301, 20
CHANGES = {"planet.rate_scale": 10, "mission.duration_days": 16, "catalog.min_mw": 5.4}


def flight(seed: int, fidelity: str) -> dict[str, Any]:
    logging.disable(logging.WARNING)
    with serial(), plain_algebra():
        changes = CHANGES | {"seed": seed, "fidelity": fidelity}
        summary, groups, _ = fly(Mission(load_scenario("venus-balloons", changes)), whole=False)
    return summary | {"seed": seed, "covered": covered(groups["profile"])}


def covered(bands: xr.Dataset) -> float:
    """The share of the depths at which the 90% band holds the truth."""
    even = bands.sel(depth_km=np.arange(0.5, SCORE_DEPTH_KM), method="nearest")
    low, *_, high = even["vs_km_s" if "vs_km_s" in even else "prior_vs_km_s"].values
    return float(((low <= even["true_vs_km_s"]) & (even["true_vs_km_s"] <= high)).mean())


def speeds(title: str, flights: list[dict[str, Any]]) -> None:
    errors = [flight["vs_error_percent"] for flight in flights]
    keys = ("reference", "prior", "posterior")
    reference, prior, posterior = np.array([[own[key] for key in keys] for own in errors]).T
    print(
        f"{title}, {len(flights)} planets. Error of vs: reference {np.median(reference):.1f}%,",
        f"prior {np.median(prior):.1f}%, all quakes {np.median(posterior):.1f}%.",
        f"Median ratio {np.median(posterior / reference):.2f};",
        f"better on {np.sum(posterior < reference)}.",
    )
    for name, sets in (("Mean of the sets", None), ("First set alone", 1)):
        curves = [
            {row["quakes"]: np.mean(row["each"][:sets]) for row in own["by_quakes"]}
            for own in errors
        ]
        few = [np.median([own[count] for own in curves if count in own]) for count in (1, 4, 16)]
        print(
            f"  {name}: one quake {few[0]:.2f}%, four {few[1]:.2f}%, sixteen {few[2]:.2f}%.",
            f"Four beat one on {sum(own[4] < own[1] for own in curves if 4 in own)}.",
        )


def intervals(name: str, answers: list[dict[str, Any]]) -> None:
    priors = [own["prior"] for own in answers]
    inside = sum(own["low90"] <= own["true"] <= own["high90"] for own in answers)
    after, before = ([o["high90"] - o["low90"] for o in some] for some in (answers, priors))
    widths = np.divide(after, before)
    errors = np.array([own["median"] / own["true"] for own in answers])
    print(
        f"{name}: {inside} of {len(answers)} inside 90%; median width {np.median(widths):.2g} of",
        f"the prior's; estimate over truth {np.quantile(errors, [0.1, 0.5, 0.9]).round(2)}",
    )


def report(flights: list[dict[str, Any]]) -> None:
    inverted = [flight for flight in flights if flight["sampling"]]
    print(f"{sum(f['sampling']['converged'] for f in inverted)} of {len(flights)} converged.")
    speeds("All", inverted)
    if many := [flight for flight in inverted if flight["events_located"] >= ENOUGH]:
        speeds(f"With {ENOUGH} or more located", many)
    shares = [flight["covered"] for flight in inverted]
    error = np.std(shares) / np.sqrt(len(shares))
    print(f"The 90% band holds vs at {np.mean(shares):.0%} ± {error:.0%} of the depths.")
    for key in ("crust_km", "mantle_vs_km_s"):
        intervals(key, [flight[key] for flight in inverted])
    for key in ("per_year", "b_value"):
        intervals(key, [flight["rate"][key] for flight in inverted if flight["rate"]])
    states = [flight["thermal_state"] for flight in inverted]
    hot = np.array([own["hot_probability"] for own in states])
    right = np.sum((hot > 0.5) == [own["true"] == "hot" for own in states])
    print(f"Hot or cold: {right} right, and the odds claim {np.maximum(hot, 1 - hot).sum():.1f}.")


def totals(title: str, flights: list[dict[str, Any]]) -> None:
    means = {key: np.mean([scores_of(own)[key] for own in flights]) for key in ERRORS[1:]}
    events = [event for flight in flights for event in flight["events"]]
    levels, errors = np.transpose([(own["truth_level"], own["error_km"]) for own in events])
    print(
        f"{title}: {sum(flight['events_detected'] for flight in flights)} detected,",
        f"{len(events)} located: {np.mean(levels < 0.5):.0%} inside 50%,",
        f"{np.mean(levels < 0.9):.0%} inside 90%, median error {np.median(errors):.0f} km,",
        *(f"{key} {sum(f[key] for f in flights)}," for key in ("events_well_located", "blunders")),
        f"false alarms {sum(flight['false_alarms'] for flight in flights)}.",
        f"Mean errors: vs {means['vs_percent']:.1f}%, crust {means['crust_km']:.1f} km.",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planets", type=int, default=48)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--log", type=Path, help="A file that gains a line for each flight.")
    options, flown = parser.parse_args(), []
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        seeds = range(options.first_seed, options.first_seed + options.planets)
        for found in pool.imap(partial(flight, fidelity="waveforms"), seeds):
            flown.append(found)
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(found), file=log)
        forecasts = pool.map(partial(flight, fidelity="arrivals"), seeds)
    report(flown)
    totals("Waveforms", flown)
    totals("Forecast", forecasts)

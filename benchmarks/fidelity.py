"""The `arrivals` fidelity against `waveforms`, on the same quakes. Run with `make studies`.

The designs and the seeds took no part in making the forecast's table. Quakes are made commoner and
missions shorter, to save time.
"""

import argparse
import json
import logging
import multiprocessing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from quakesonde.planets.parallel import plain_algebra, serial
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run import fly
from quakesonde.scenarios.spec import Mission

FIRST_SEED = 20270601
VENUS = {"planet.rate_scale": 12, "mission.duration_days": 6, "catalog.min_mw": 5}
MARS = {"planet.rate_scale": 8, "mission.duration_days": 18}
LANDERS = {"planet.rate_scale": 10, "mission.duration_days": 8}
SITE = {"latitude_deg": 10, "longitude_deg": 40}
DESIGNS: dict[str, tuple[str, dict[str, Any]]] = {
    "The demo's six balloons": ("venus-balloons", VENUS),
    "Three, close together and quiet": (
        "venus-balloons",
        VENUS | {"layout": {"count": 3, "spread_deg": 10}, "balloons.noise.scale": 0.4},
    ),
    "Five, close together": ("venus-balloons", VENUS | {"layout": {"count": 5, "spread_deg": 15}}),
    "Seven, far apart and noisy": (
        "venus-balloons",
        VENUS | {"layout": {"count": 7, "spread_deg": 85}, "balloons.noise.scale": 2.5},
    ),
    "One quiet balloon": (
        "venus-balloons",
        VENUS | {"layout.count": 1, "balloons.noise.scale": 0.3},
    ),
    "Six, with 30 gaps a day": ("venus-balloons", VENUS | {"balloons.instrument.gaps_per_day": 30}),
    "Six, with 14 bits": (
        "venus-balloons",
        VENUS | {"balloons.instrument": {"bits": 14, "full_scale": 1500}},
    ),
    "Four, starting from the hot interior": (
        "venus-balloons",
        VENUS | {"layout.count": 4, "analysis.interior": "hot"},
    ),
    "Three balloons and a station": (
        "venus-balloons",
        VENUS | {"stations": [SITE], "layout": {"balloons": 3, "stations": 1, "spread_deg": 40}},
    ),
    "One station on Mars": ("mars-single-station", MARS | {"stations.noise.scale": 0.5}),
    "Two stations on Mars": (
        "mars-single-station",
        MARS | {"layout": {"count": 2, "spread_deg": 45}, "mission.duration_days": 12},
    ),
    "Three landers with a buffer": ("venus-landers", LANDERS | {"landers.link.buffer_s": 60}),
}
COUNTS, ERRORS = ("detected", "located"), ("error_km", "vs_percent", "crust_km")
Scores = dict[str, list[float]]


def flight(design: str, seed: int, changes: dict[str, Any]) -> Scores:
    logging.disable(logging.WARNING)
    name, keys = DESIGNS[design]
    with serial(), plain_algebra():
        summary = fly(Mission(load_scenario(name, keys | changes | {"seed": seed})), whole=False)[0]
    return scores_of(summary)


def scores_of(summary: dict[str, Any]) -> Scores:
    """Where the picks allowed no inversion, the prior stands."""
    vs, crust = summary["vs_error_percent"], summary["crust_km"]
    found = {
        key: [event[key] for event in summary["events"]] for key in ("error_km", "truth_level")
    }
    found |= {key: [summary[f"events_{key}"]] for key in COUNTS}
    found["crust_km"] = [abs((crust["median"] or crust["prior"]["median"]) - crust["true"])]
    return found | {"vs_percent": [vs["posterior"] or vs["prior"]]}


def pair(task: tuple[int, str], kept: Path | None) -> tuple[Scores, Scores]:
    seed, design = task
    path = kept and kept / f"{seed}-{list(DESIGNS).index(design)}.json"
    full = json.loads(path.read_text()) if path and path.exists() else flight(design, seed, {})
    if path:
        path.write_text(json.dumps(full))
    return flight(design, seed, {"fidelity": "arrivals"}), full


def typical(flights: list[Scores]) -> list[float]:
    """Mean counts, the median error of all the epicentres, and mean errors of the interior."""
    pooled = {key: [value for own in flights for value in own[key]] for key in (*COUNTS, *ERRORS)}
    return [
        (np.median if key == "error_km" else np.mean)(own) if own else np.nan
        for key, own in pooled.items()
    ]


def compared(pairs: list[tuple[Scores, Scores]]) -> np.ndarray:
    """By (measure, fidelity)."""
    return np.transpose([typical(list(flights)) for flights in zip(*pairs, strict=True)])


def resampled(designs: list[list[tuple[Scores, Scores]]]) -> np.ndarray:
    """`compared` for each design, on planets that are drawn again from those that were flown.

    This bootstrap shows how much of a difference is chance.
    """
    count = len(designs[0])
    draws = np.random.default_rng(0).integers(count, size=(400, count))
    return np.array([[compared([own[i] for i in some]) for own in designs] for some in draws])


def report(pairs: dict[str, list[tuple[Scores, Scores]]]) -> None:
    pairs = pairs | {"All": [own for some in pairs.values() for own in some]}
    print("Each pair is the forecast, and then the waveforms:", *COUNTS, *ERRORS)
    rows = []
    for design, own in pairs.items():
        rows.append(compared(own))
        levels = np.concatenate([full["truth_level"] for _, full in own])
        inside = f"{np.mean(levels < 0.9):.0%}" if levels.size else ""
        print(f"| {design} |", *(f"{a:.3g}, {b:.3g} |" for a, b in rows[-1]), inside, "|")
    again = resampled(list(pairs.values())[:-1])
    for index, key in enumerate((*COUNTS, *ERRORS)):
        column = np.array(rows[:-1])[:, index]
        known, aim = (column > 0).all(axis=1), np.log(1.2 if key in COUNTS else 1.3)
        column, others = column[known], again[:, known, index]
        ratio = np.log(np.divide(*column.T))
        noise = np.log(others[..., 0] / others[..., 1]) - ratio
        low, high = ratio - np.nanquantile(noise, [0.95, 0.05], axis=0)
        ranks = [spearmanr(column[:, 1], own[:, 1], nan_policy="omit").statistic for own in others]
        print(
            f"{key}: {np.sum(np.abs(ratio) <= aim)} of {ratio.size} within the aim, where a true",
            f"forecast would have about {np.mean(np.abs(noise) <= aim) * ratio.size:.0f};",
            f"{np.sum((low > aim) | (high < -aim))} outside it beyond doubt.",
            f"Rank correlation {spearmanr(*column.T).statistic:.2f}; that of the waveforms with",
            f"themselves is {np.median(ranks):.2f}.",
        )
    for side, name in enumerate(("Forecast", "Waveforms")):
        levels = np.concatenate([own[side]["truth_level"] for own in pairs["All"]])
        print(f"{name}: {np.mean(levels < 0.9):.0%} of {levels.size} quakes are inside 90%.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planets", type=int, default=24)
    parser.add_argument("--keep", type=Path, help="A folder that keeps the waveforms' scores.")
    options = parser.parse_args()
    tasks = list(product(range(FIRST_SEED, FIRST_SEED + options.planets), DESIGNS))
    with multiprocessing.get_context("spawn").Pool() as pool:
        found = pool.map(partial(pair, kept=options.keep), tasks, 1)
    report({design: found[index :: len(DESIGNS)] for index, design in enumerate(DESIGNS)})

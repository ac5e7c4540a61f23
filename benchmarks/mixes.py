"""What each added platform gains, on the same quakes. Run with `make studies`."""

import logging
from typing import Any

import numpy as np

from quakesonde.scenarios import load_scenario, run

SEED = 20261227
GROUND = [
    {"name": "S1", "latitude_deg": -10, "longitude_deg": 100},
    {"name": "S2", "latitude_deg": 25, "longitude_deg": -80},
]


def compare(name: str, changes: dict[str, Any], designs: dict[str, dict[str, Any]]) -> None:
    errors_km = {}
    for label, design in designs.items():
        fixed = {"seed": SEED, "analysis.interior_recovery": False}
        result = run(load_scenario(name, fixed | changes | design))
        summary, picks = result.summary, result.data["picks"].dataset
        errors_km[label] = {event["time_s"]: event["error_km"] for event in summary["events"]}
        kinds = [
            {station[0] for station in picks["station"].values[picks["event"] == event["event"]]}
            for event in summary["events"]
        ]
        inside = sum(event["truth_level"] <= 0.9 for event in summary["events"])
        keys = ("events_located", "false_alarms", "blunders", "location_error_km")
        print(label, {key: summary[key] for key in keys}, "inside 90%:", inside)
        print("  with picks of both:", sum(len(own) > 1 for own in kinds), flush=True)
    *parts, both = errors_km.values()
    for label, own in zip(designs, parts, strict=False):
        pairs = [(own[key], both[key]) for key in own.keys() & both.keys()]
        medians = np.median(pairs, axis=0).round() if pairs else None
        print(f"{len(pairs)} of the {len(own)} of {label}; km alone and together:", medians)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    three = load_scenario("venus-balloons").model_dump(exclude_none=True)["balloons"][::2]
    air, ground = {"balloons": three}, {"stations": GROUND}
    designs = {"3 balloons": air, "2 stations": ground | {"balloons": []}, "both": air | ground}
    compare("venus-balloons", {"mission.duration_days": 40}, designs)

    site = load_scenario("mars-single-station").model_dump(exclude_none=True)["stations"][0]
    west, east = site | {"name": "W"}, site | {"name": "E", "longitude_deg": 195.8}
    sites = {"west": [west], "east": [east], "both": [west, east]}
    changes = {"planet.rate_scale": 5, "mission.duration_days": 137}
    compare("mars-single-station", changes, {k: {"stations": own} for k, own in sites.items()})

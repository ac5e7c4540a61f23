"""The `arrivals` fidelity against `waveforms`, on the same quakes. Run with `make studies`."""

import logging
from typing import Any

from quakesonde.scenarios import load_study, sweep

# The forecast's constants were counted on another seed, 1.
SEED = 20261225
BALLOONS = {
    "layout.count": [3, 6, 4, 10],
    "layout.spread_deg": [20, 45, 70, 60],
    "balloons.noise.scale": [0.5, 1, 0.3, 1.5],
    "balloons.altitude_km": [52, 55, 60, 50],
}
STUDIES: list[tuple[str, dict[str, Any]]] = [
    ("calibration", {"design": {"method": "list", "keys": BALLOONS}, "realizations": 6}),
    ("mars-calibration", {"realizations": 12}),
    (
        "venus-triggers",
        {"design": {}, "nature": {}, "realizations": 6, "mission.duration_days": 15},
    ),
]


def compare(name: str, changes: dict[str, Any]) -> None:
    results = [
        sweep(load_study(name, changes | {"fidelity": level, "seed": SEED}))
        for level in ("arrivals", "waveforms")
    ]
    for row in results[0].summary["designs"]:
        own = [result.data.isel(design=row["design"]) for result in results]
        counts = {
            k: [int(data[f"events_{k}"].sum()) for data in own] for k in ("detected", "located")
        }
        errors = [
            result.events.query(f"design == {row['design']}")["error_km"] for result in results
        ]
        print(
            name, list(row["changes"].values()), counts, "km:", [round(e.median()) for e in errors]
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("Each pair is of arrivals, and then of waveforms.")
    for study in STUDIES:
        compare(*study)

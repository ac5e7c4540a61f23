"""What every chain hands back."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...planets.common import FloatArray
from . import score


class Findings(NamedTuple):
    """`groups` go into `results.nc`, and hold at least `catalog`, `picks` and `recovered`."""

    summary: dict[str, Any]
    groups: dict[str, Any]
    inversion: xr.DataTree | None


def headline(
    catalog: xr.Dataset, false_alarms: int, rows: Sequence[Mapping[str, Any]], bands: xr.Dataset
) -> dict[str, Any]:
    """The figures that every mission has. `rows` are its located quakes."""
    errors_km = [row["error_km"] for row in rows]
    median, p90 = np.quantile(errors_km, [0.5, 0.9]).tolist() if rows else (None, None)
    detected = int((catalog["outcome"].values >= score.DETECTED).sum())
    return {
        "events_simulated": catalog.sizes["quake"],
        "events_detected": detected,
        "events_located": len(rows),
        "events_missed": catalog.sizes["quake"] - detected,
        "false_alarms": false_alarms,
        "location_error_km": {"median": median, "p90": p90},
        "vs_error_percent": {
            "prior": score.vs_error_percent(bands, "prior_vs_km_s"),
            "posterior": score.vs_error_percent(bands, "vs_km_s"),
        },
        "improved_to_km": bands.attrs.get("improved_to_km"),
    }


def sampling(inversion: xr.DataTree | None) -> dict[str, Any] | None:
    if inversion is None:
        return None
    about, keys = inversion.attrs, ("sweeps", "ess_min", "rhat_max", "dispersion_failures")
    return {key: about[key] for key in keys} | {"converged": bool(about["converged"])}


def recovered_catalog(events: Mapping[str, Mapping[str, tuple[float, float]]]) -> xr.Dataset:
    """From each event's values and standard errors. What an event lacks is NaN."""
    columns: dict[str, Any] = {"event": np.array(list(events), object)}
    for key in ("time_s", "latitude_deg", "longitude_deg", "depth_km", "mw"):
        pairs = [event.get(key, (np.nan, np.nan)) for event in events.values()]
        columns[key], columns[f"{key}_sigma"] = np.reshape(pairs, (-1, 2)).T
    return xr.Dataset({name: ("quake", values) for name, values in columns.items()})


def record_section(
    event: str, quake: xr.Dataset, units: Mapping[str, str], time_s: FloatArray, traces: FloatArray
) -> xr.Dataset:
    """The group `records`. `units` has a platform for each of the traces."""
    about = {key: float(quake[key]) for key in ("time_s", "latitude_deg", "longitude_deg", "mw")}
    columns = {
        "filtered": (("platform", "after_origin_s"), traces),
        "unit": ("platform", list(units.values())),
    }
    return xr.Dataset(
        columns, {"platform": list(units), "after_origin_s": time_s}, {"event": event, **about}
    )

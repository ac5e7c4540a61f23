"""Estimates from a posterior, as plain numbers."""

from typing import Any

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ..planets import InputError
from ..planets.common import FloatArray
from ..planets.geometry import distance_azimuth, wrap_longitude
from .epicentre import Epicentre
from .profiles import QUANTILES
from .search import Draws

Estimate = dict[str, float]


def summarize(result: xr.DataTree, truth: tuple[float, float] | None = None) -> dict[str, Any]:
    """What `locate` or `invert` found, with the keys that those commands print as JSON.

    Each estimate has a `median`, and the `low` and `high` ends of its central 68% interval.

    Parameters
    ----------
    truth
        A known latitude and longitude. It adds `error_km` and `truth_level`, and nothing else.
    """
    truth = check_truth(*truth) if truth else None
    events = [
        summarize_event(result, name, truth) for name in result["posterior"].dataset["event"].values
    ]
    summary = dict(events[0]) if len(events) == 1 else {"events": events}
    if "profile" not in result:
        return summary
    bands, about = result["profile"].dataset, result.attrs
    summary["profile"] = [
        {"depth_km": float(depth_km)}
        | {name: _named(bands[name].values[1:4, i]) for name in ("vs_km_s", "vp_km_s")}
        for i, depth_km in enumerate(bands["depth_km"].values)
    ]
    best = {name: values.values.tolist() for name, values in result["best"].data_vars.items()}
    observed = result["observed_data"].dataset
    misfit = (observed["time_s"].values - result["fit"].dataset["time_s"].values[2]) / observed[
        "sigma_s"
    ].values
    return summary | {
        "improved_to_km": float(bands.attrs["improved_to_km"]),
        "best_model": {name: best[name] for name in best if name not in Draws._fields},
        "normalized_rms_residual": float(np.sqrt(np.mean(misfit**2))),
        "converged": bool(about["converged"]),
        "ess_min": float(about["ess_min"]),
        "rhat_max": float(about["rhat_max"]),
        "sweeps": int(about["sweeps"]),
        "dispersion_failures": int(about["dispersion_failures"]),
    }


def check_truth(latitude_deg: float, longitude_deg: float) -> tuple[float, float]:
    if not (abs(latitude_deg) <= 90 and -180 <= longitude_deg <= 360):
        raise InputError(
            f"The truth is {latitude_deg:g},{longitude_deg:g}, but must be a latitude and "
            "then a longitude."
        )
    return latitude_deg, longitude_deg


def summarize_event(
    result: xr.DataTree, name: str, truth: tuple[float, float] | None = None
) -> dict[str, Any]:
    draws, radius_km = event_draws(result, name), result.attrs["radius_km"]
    found: dict[str, Any] = {"event": name}
    found |= {key: estimate(values) for key, values in draws._asdict().items()}
    # The interval keeps its order across the date line, so one end may pass ±180°.
    longitude = found["longitude_deg"]
    turn = float(wrap_longitude(longitude["median"])) - longitude["median"]
    found["longitude_deg"] = {key: value + turn for key, value in longitude.items()}
    if "epoch" in result.attrs:
        found["origin_time"] = str(UTCDateTime(result.attrs["epoch"]) + found["origin_s"]["median"])
    mw = result["magnitude"].dataset["mw"].sel(event=name).values
    found["mw"] = estimate(mw) if np.isfinite(mw).all() else None
    density = Epicentre(draws.latitude_deg, draws.longitude_deg, radius_km)
    keys = ("latitude_deg", "longitude_deg", "probability")
    found["best"] = dict(zip(keys[:2], density.modes[0][:2], strict=True))
    found["modes"] = [dict(zip(keys, mode, strict=True)) for mode in density.modes]
    found["area90_km2"] = density.area_km2(0.9)
    if truth is not None:
        median = found["latitude_deg"]["median"], found["longitude_deg"]["median"]
        found["error_km"] = float(np.radians(distance_azimuth(*median, *truth)[0]) * radius_km)
        found["truth_level"] = float(density.level(*np.array(truth, float)))
    return found


def event_draws(result: xr.DataTree, name: str) -> Draws:
    own = result["posterior"].to_dataset().sel(event=name)
    return Draws(*(own[field].values.ravel() for field in Draws._fields))


def estimate(values: FloatArray) -> Estimate:
    return _named(np.quantile(values, QUANTILES[1:4]))


def _named(quantiles: FloatArray) -> Estimate:
    low, median, high = quantiles.tolist()
    return {"median": median, "low": low, "high": high}

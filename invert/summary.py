"""Estimates from a posterior, as plain numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ..planets import InputError
from ..planets.common import FloatArray
from ..planets.geometry import distance_azimuth, wrap_longitude
from ..planets.seismicity import magnitude
from .locate import DOUBTED, Draws, Epicentre, reference_summary, ring_centre
from .picks import Pick, by_event, list_picks
from .structure import CORE_SHARES, QUANTILES

Estimate = dict[str, float]
ANSWERS = ("crust_km", "mantle_vs_km_s", "thermal_state", "core_radius_km", "rate")


def summarize(result: xr.DataTree, truth: tuple[float, float] | None = None) -> dict[str, Any]:
    """Turn the samples of a location, an inversion or a rupture into estimates.

    Parameters
    ----------
    result
        What `locate`, `rupture` or one of the inversions returned.
    truth
        A known latitude and longitude in degrees. It adds `error_km` and `truth_level`, and
        changes nothing else.

    Returns
    -------
    dict
        What those commands print as JSON. Each estimate has a `median`, and the `low` and `high`
        ends of its central 68% interval. docs/analysis.md describes the keys.
    """
    if result.attrs.get("method") == "rupture":
        return _rupture(result)
    if "method" in result.attrs:
        return _single_station(result) | answers_in(result)
    truth = check_truth(*truth) if truth else None
    picks = by_event(list_picks(result["observed_data"].to_dataset()))
    events = [
        _with_ring(summarize_event(result, name, truth), event_draws(result, name), picks[name])
        for name in result["posterior"].dataset["event"].values
    ]
    summary = dict(events[0]) if len(events) == 1 else {"events": events}
    summary |= reference_summary(result.attrs)
    if "profile" not in result:
        return summary
    best = {name: values.values.tolist() for name, values in result["best"].data_vars.items()}
    observed = result["observed_data"].dataset
    misfit = (observed["time_s"].values - result["fit"].dataset["time_s"].values[2]) / observed[
        "sigma_s"
    ].values
    return (
        summary
        | _structure(result, misfit)
        | answers_in(result)
        | {
            "best_model": {
                name: best[name] for name in best if name not in (*Draws._fields, *ANSWERS, "heat")
            }
        }
    )


def answers_in(result: xr.DataTree) -> dict[str, Any]:
    """Those of `ANSWERS` that an inversion has."""
    found = {"rate": rate_answer(result["rate"].to_dataset())} if "rate" in result else {}
    if "inversion" not in result.attrs:
        return found
    after, before = (result[name].to_dataset() for name in ("posterior", "prior"))
    return interior_answers(after, before, result.attrs["radius_km"]) | found


def interior_answers(
    after: xr.Dataset | None, before: xr.Dataset, radius_km: float
) -> dict[str, Any]:
    """Each estimate beside its prior. Where the data say nothing, its values are None."""
    draws = {name: own.values.ravel() for name, own in (after or {}).items()}
    found: dict[str, Any] = {
        name: _beside(draws.get(name), before[name].values) if name in before else None
        for name in ("crust_km", "mantle_vs_km_s")
    }
    found["thermal_state"] = None
    if "heat" in before:
        heat = draws.get("heat", np.zeros(0))
        # Half a draw each way keeps the odds finite.
        hot = float((heat > 0.5).sum() + 0.5) / (heat.size + 1)
        found["thermal_state"] = {"hot_probability": hot, "hot_odds": hot / (1 - hot)}
        found["thermal_state"]["prior"] = {"hot_probability": 0.5, "hot_odds": 1.0}
    core = _beside(draws.get("core_radius_km"), radius_km * np.linspace(*CORE_SHARES, 101))
    return found | {"core_radius_km": core | {"resolved": "core_radius_km" in draws}}


def rate_answer(draws: xr.Dataset) -> dict[str, Any]:
    both = {
        k: _beside(draws[k].values, draws[f"prior_{k}"].values) for k in ("per_year", "b_value")
    }
    return {"mw": float(draws.attrs["mw"]), "quakes": int(draws.attrs["quakes"])} | both


def _beside(after: FloatArray | None, before: FloatArray) -> dict[str, Any]:
    """An estimate, with the ends of its central 90% interval too."""

    def both(values: FloatArray) -> Estimate:
        low, high = np.quantile(values, QUANTILES[::4]).tolist()
        return estimate(values) | {"low90": low, "high90": high}

    earlier = both(before)
    return (dict.fromkeys(earlier) if after is None else both(after)) | {"prior": earlier}


def _structure(result: xr.DataTree, misfit: FloatArray | None) -> dict[str, Any]:
    bands, about = result["profile"].dataset, result.attrs
    kinds = {"ess_min": float, "rhat_max": float, "sweeps": int, "dispersion_failures": int}
    return {
        "profile": [
            {"depth_km": float(depth_km)}
            | {name: _named(bands[name].values[1:4, i]) for name in ("vs_km_s", "vp_km_s")}
            for i, depth_km in enumerate(bands["depth_km"].values)
        ],
        "improved_to_km": float(bands.attrs["improved_to_km"]),
        "normalized_rms_residual": None if misfit is None else float(np.sqrt(np.mean(misfit**2))),
        "converged": bool(about["converged"]),
        **{key: kind(about[key]) if key in about else None for key, kind in kinds.items()},
    }


def _single_station(result: xr.DataTree) -> dict[str, Any]:
    summary = {"method": result.attrs["method"], "quakes": int(result.attrs["quakes"])}
    if "fit" in result:
        fit = result["fit"].dataset
        summary["sampled_km"] = [result["profile"].attrs[key] for key in ("moho_km", "deepest_km")]
        return summary | _structure(
            result, ((fit["time_s"] - fit["predicted_s"]) / fit["sigma_s"]).values
        )
    diagram = result["diagram"].dataset
    summary["dispersion"] = [
        {"period_s": float(period_s), "group_km_s": float(peak), "quakes": float(quakes)}
        for period_s, peak, quakes in zip(
            *(diagram[name].values for name in ("period_s", "peak_km_s", "quakes")), strict=True
        )
    ]
    return summary | _structure(result, None)


def _rupture(result: xr.DataTree) -> dict[str, Any]:
    draws = {name: own.values[0] for name, own in result["posterior"].dataset.items()}
    summary: dict[str, Any] = {
        str(name): estimate(values) for name, values in draws.items() if name != "weights"
    }
    return summary | {
        "mw": estimate(magnitude(draws["moment_nm"])),
        "weights": [estimate(values) for values in draws["weights"].T],
        "normalized_rms_residual": float(result.attrs["misfit"]),
        "stages": int(result.attrs["stages"]),
        "distinct_particles": int(np.unique(draws["moment_nm"]).size),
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
    found = source_estimates(result, name)
    density = Epicentre(*event_draws(result, name)[:2], result.attrs["radius_km"])
    keys = ("latitude_deg", "longitude_deg", "probability")
    found["best"] = dict(zip(keys[:2], density.modes[0][:2], strict=True))
    found["modes"] = [dict(zip(keys, mode, strict=True)) for mode in density.modes]
    found["area90_km2"] = density.area_km2(0.9)
    if "blunder" in (observed := result["observed_data"].dataset):
        rows = (observed["event"].values == name) & (observed["blunder"].values >= DOUBTED)
        waves = zip(*(observed[key].values[rows] for key in ("station", "phase")), strict=True)
        found["doubted"] = [{"station": s, "phase": p} for s, p in dict.fromkeys(waves)]
    for group in ("seismic", "acoustic"):
        if group in result and name in result[group].dataset["event"].values:
            found[f"{group}_area90_km2"] = area90_km2(result, name, group)
    return found | (density.against(*truth) if truth else {})


def _with_ring(event: dict[str, Any], draws: Draws, picks: Sequence[Pick]) -> dict[str, Any]:
    """A ring has a distance, and no peaks but those that its draws make by chance."""
    if not (centre := ring_centre(picks)):
        return event
    arc_deg = distance_azimuth(*centre, *draws[:2])[0]
    return event | {
        "modes": [event["best"] | {"probability": 1.0}],
        "distance_deg": estimate(arc_deg),
    }


def source_estimates(result: xr.DataTree, name: str) -> dict[str, Any]:
    """Those keys of `summarize_event` that need no credible region."""
    found: dict[str, Any] = {"event": name}
    found |= {key: estimate(values) for key, values in event_draws(result, name)._asdict().items()}
    # The interval keeps its order across the date line, so one end may pass ±180°.
    longitude = found["longitude_deg"]
    turn = float(wrap_longitude(longitude["median"])) - longitude["median"]
    found["longitude_deg"] = {key: value + turn for key, value in longitude.items()}
    if "epoch" in result.attrs:
        found["origin_time"] = str(UTCDateTime(result.attrs["epoch"]) + found["origin_s"]["median"])
    return found | {"mw": event_mw(result, name)}


def event_mw(result: xr.DataTree, name: str) -> Estimate | None:
    mw = result["magnitude"].dataset["mw"].sel(event=name).values
    return estimate(mw) if np.isfinite(mw).all() else None


def event_draws(result: xr.DataTree, name: str, group: str = "posterior") -> Draws:
    own = result[group].to_dataset().sel(event=name)
    return Draws(*(own[field].values.ravel() for field in Draws._fields))


def area90_km2(result: xr.DataTree, name: str, group: str = "posterior") -> float:
    return Epicentre(*event_draws(result, name, group)[:2], result.attrs["radius_km"]).area_km2(0.9)


def value_and_sigma(found: Estimate) -> tuple[float, float]:
    return found["median"], (found["high"] - found["low"]) / 2


def estimate(values: FloatArray) -> Estimate:
    return _named(np.quantile(values, QUANTILES[1:4]))


def _named(quantiles: FloatArray) -> Estimate:
    low, median, high = quantiles.tolist()
    return {"median": median, "low": low, "high": high}

"""Comparing the recovered interior, and the rate of quakes, with the true ones."""

from typing import Any

import numpy as np
import xarray as xr

from ...invert.structure import QUANTILES, answers_of, mantle_vs_km_s, speeds_at
from ...invert.summary import interior_answers
from ...planets import Seismicity
from ...planets.common import FloatArray
from ..spec import Mission

SCORE_DEPTH_KM = 200.0


def score_profile(mission: Mission, bands: xr.Dataset | None) -> xr.Dataset:
    """With the true and the given speeds. If there are no `bands`, those of the prior stand."""
    if bands is None and mission.settings.published and mission.scenario.fidelity == "waveforms":
        bands = _layered(mission)
    bands = answers_of(mission.assumed).profile(None) if bands is None else bands
    depth_km = bands["depth_km"].values
    vp, vs = mission.truth.planet.interior.at(depth_km)[:2]
    speeds = {"true_vp_km_s": vp, "true_vs_km_s": vs}
    speeds["reference_vs_km_s"] = mission.assumed.interior.at(depth_km)[1]
    return bands.assign({name: ("depth_km", own) for name, own in speeds.items()})


def _layered(mission: Mission) -> xr.Dataset:
    prior = mission.prior
    shallow_km = np.arange(0, min(SCORE_DEPTH_KM, prior.base_km), 2)
    depth_km = np.unique([*shallow_km, *np.linspace(0, prior.base_km, 41)])
    vs = speeds_at(prior.draw(4000, np.random.default_rng(0)), depth_km)[0]
    axes = {"quantile": list(QUANTILES), "depth_km": depth_km}
    return xr.Dataset({"prior_vs_km_s": (tuple(axes), np.quantile(vs, QUANTILES, axis=0))}, axes)


def score_growth(growth: xr.Dataset, bands: xr.Dataset) -> xr.Dataset:
    """With the error of each set of events, and its mean over the sets of one size."""
    errors = [[_rms_percent(bands, own) for own in sets] for sets in growth["each_vs_km_s"].values]
    each = xr.DataArray(errors, dims=("quakes", "set"))
    return growth.assign(each_vs_error_percent=each, vs_error_percent=each.mean("set"))


def interior_headline(
    mission: Mission, answers: dict[str, Any], bands: xr.Dataset, growth: xr.Dataset | None
) -> dict[str, Any]:
    """The summary's keys on the interior. Each answer gains its `true` value."""
    planet, before = mission.truth.planet, answers_of(mission.assumed).prior
    names = {"reference": "reference_vs_km_s", "prior": "prior_vs_km_s", "posterior": "vs_km_s"}
    errors: dict[str, Any] = {key: vs_error_percent(bands, name) for key, name in names.items()}
    if growth is not None:
        errors["by_quakes"] = [
            {
                "quakes": int(row["quakes"]),
                "percent": float(row["vs_error_percent"]),
                "each": row["each_vs_error_percent"].dropna("set").values.tolist(),
            }
            for row in (growth.sel(quakes=count) for count in growth["quakes"].values)
        ]
    heat, answers = mission.truth.heat, interior_answers(None, before, planet.radius_km) | answers
    true = {
        "crust_km": planet.interior.moho_km,
        "mantle_vs_km_s": mantle_vs_km_s(planet.interior),
        "thermal_state": None if heat is None else "hot" if heat > 0.5 else "cold",
        "core_radius_km": planet.interior.core_radius_km,
    }
    answers |= {name: answers[name] | {"true": own} for name, own in true.items() if answers[name]}
    if rate := answers.setdefault("rate", None):
        random = mission.scenario.catalog.random
        laws = _true_law(planet.seismicity, rate["mw"]) if random else (None, None)
        pairs = zip(("per_year", "b_value"), laws, strict=True)
        answers["rate"] = rate | {name: rate[name] | {"true": own} for name, own in pairs}
    improved = bands.attrs.get("improved_to_km")
    return answers | {"vs_error_percent": errors, "improved_to_km": improved}


def _true_law(quakes: Seismicity, mw: float) -> tuple[float, float | None]:
    """The rate from this magnitude up, and the mean b-value of those quakes' regions."""
    rates = np.array([own.rate_per_year(mw, quakes.corner_mw) for own in quakes.regions])
    total, slopes = float(rates.sum()), [own.b_value for own in quakes.regions]
    return total, float(rates @ slopes) / total if total else None


def vs_error_percent(bands: xr.Dataset, name: str) -> float | None:
    """The rms error of a profile, or of its median, over the top `SCORE_DEPTH_KM`."""
    if name not in bands:
        return None
    own = bands[name]
    return _rms_percent(bands, (own.sel(quantile=0.5) if own.ndim > 1 else own).values)


def _rms_percent(bands: xr.Dataset, vs_km_s: FloatArray) -> float:
    error = vs_km_s / bands["true_vs_km_s"].values - 1
    even_km = np.arange(0.5, min(SCORE_DEPTH_KM, float(bands["depth_km"].max())))
    return float(100 * np.sqrt(np.interp(even_km, bands["depth_km"].values, error**2).mean()))

"""Profiles of a planet, and of what an inversion recovers of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....invert.picks import list_picks
from ....planets import Planet
from .style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PHASE_COLOURS,
    RED,
    drawn,
    log_axis,
    panels,
    shared_legend,
)

_SHALLOW_KM = 200.0
_MOST_STATIONS = 30


@drawn
def planet_profiles(planet: Planet) -> Figure:
    figure, (solid, air, wind, quakes) = panels(4, 2, 9, 3.4)
    interior, atmosphere = planet.interior, planet.atmosphere
    curves = {
        "vp (km/s)": interior.vp_km_s,
        "vs (km/s)": interior.vs_km_s,
        "density (g/cm³)": interior.density_g_cm3,
    }
    for (label, values), colour in zip(curves.items(), (BLUE, RED, GREEN), strict=True):
        solid.plot(values, interior.depth_km, color=colour, label=label)
    solid.set(
        title=f"{planet.name:.40}: interior",
        xlabel="km/s or g/cm³",
        ylabel="Depth (km)",
        ylim=(planet.radius_km, 0),
    )
    air.plot(atmosphere.temperature_k, atmosphere.altitude_km, color=RED, label="temperature (K)")
    air.plot(
        atmosphere.sound_speed_m_s, atmosphere.altitude_km, color=BLUE, label="sound speed (m/s)"
    )
    air.set(
        title="Atmosphere" if atmosphere.top_km else "No atmosphere",
        xlabel="K or m/s",
        ylabel="Altitude (km)",
    )
    for latitude, colour in ((0, BLUE), (55, ORANGE)):
        column = np.argmin(np.abs(planet.winds.latitude_deg - latitude))
        wind.plot(
            planet.winds.east_m_s[:, column],
            planet.winds.altitude_km,
            color=colour,
            label=f"{latitude}°N",
        )
    wind.set(title="Wind", xlabel="Eastward wind (m/s)", ylabel="Altitude (km)")
    mw = np.linspace(planet.seismicity.corner_mw - 5, planet.seismicity.corner_mw + 0.2)
    for region, colour in zip(planet.seismicity.regions, (BLUE, ORANGE, GREEN, RED), strict=False):
        rate = region.rate_per_year(mw, planet.seismicity.corner_mw)
        quakes.plot(mw, np.log10(rate), color=colour, label=region.name)
    quakes.set(
        title="Seismicity", xlabel="Magnitude (Mw)", ylabel="log₁₀ of larger quakes per Earth year"
    )
    for axes in figure.axes:
        axes.legend(fontsize=8)
    return figure


@drawn
def vs_profile(bands: xr.Dataset, interfaces: xr.Dataset | None = None) -> Figure:
    figure, grid = panels(2 if interfaces is None else 3, 3, 9, 4.2)
    whole, deepest_km = bands, float(bands["depth_km"].max())
    for axes, bottom_km in zip(grid, (min(_SHALLOW_KM, deepest_km / 2), deepest_km), strict=False):
        bands = whole.sel(depth_km=slice(0, 1.1 * bottom_km))
        _band(axes, bands, "prior_vs_km_s", "prior", GREY)
        if "vs_km_s" in bands:
            _band(axes, bands, "vs_km_s", "recovered", BLUE)
        if "reference_vs_km_s" in bands:
            given = bands["reference_vs_km_s"], bands["depth_km"]
            axes.plot(*given, color=BLACK, ls="--", lw=1, label="given")
        if "true_vs_km_s" in bands:
            axes.plot(bands["true_vs_km_s"], bands["depth_km"], color=RED, label="true")
        elif "best_vs_km_s" in bands:
            axes.step(bands["best_vs_km_s"], bands["depth_km"], color=ORANGE, label="best model")
        axes.set(xlabel="vs (km/s)", ylabel="Depth (km)", ylim=(bottom_km, 0))
    if interfaces is not None:
        grid[2].plot(interfaces["ratio"], interfaces["depth_km"], color=BLUE, drawstyle="steps-mid")
        grid[2].axvline(1, color=GREY, ls="--")
        log_axis(grid[2], "y")
        grid[2].set(
            xlabel="Interfaces found / expected",
            ylabel="Depth (km)",
            ylim=(deepest_km, 1),
            xlim=(0, None),
        )
    shared_legend(figure, 6)
    return figure


@drawn
def learning_curves(growth: xr.Dataset, summary: Mapping[str, Any]) -> Figure:
    """The error of vs, and the crust's thickness, against the number of quakes."""
    crust, counts = summary["crust_km"], growth["quakes"].values
    figure, grid = panels(2 if crust else 1, 2, 9, 3.4)
    errors = summary["vs_error_percent"]
    grid[0].plot(counts, growth["vs_error_percent"], "o-", color=BLUE, label="recovered")
    for row in errors["by_quakes"]:
        each = row.get("each", [])
        grid[0].plot(len(each) * [row["quakes"]], each, ".", color=BLUE, alpha=0.45)
    grid[0].axhline(errors["reference"], color=BLACK, ls="--", lw=1, label="given")
    grid[0].axhline(errors["prior"], color=GREY, label="prior")
    grid[0].set(ylabel="Error of vs above 200 km (%)")
    if crust:
        low, _, median, _, high = growth["crust_km"].values.T
        grid[1].axhspan(crust["prior"]["low90"], crust["prior"]["high90"], color=GREY, alpha=0.25)
        grid[1].errorbar(counts, median, [median - low, high - median], fmt="o-", color=BLUE)
        grid[1].axhline(crust["true"], color=RED, label="true")
        grid[1].set(ylabel="Crust, with 90% intervals (km)")
    for axes in grid:
        axes.set(xscale="log", xlabel="Quakes", ylim=(0, 1.08 * axes.get_ylim()[1]))
        axes.set_xticks(counts, list(map(str, counts)))
        axes.minorticks_off()
    shared_legend(figure)
    return figure


@drawn
def ray_profiles(bands: xr.Dataset, fit: xr.Dataset) -> Figure:
    """What least squares made of P and S times."""
    figure, (times, *grid) = panels(3, 3, 9, 4.2)
    for phase in "PS":
        own = fit.isel(pick=fit["phase"].values == phase)
        late_s = own["time_s"] - own["predicted_s"]
        style: dict[str, Any] = {"color": PHASE_COLOURS[phase], "label": phase}
        times.errorbar(own["distance_deg"], late_s, own["sigma_s"], fmt="o", ms=4, lw=0.8, **style)
    times.axhline(0, color=BLACK, lw=0.6)
    times.set(xlabel="Distance (°)", ylabel="Picked − predicted (s)")
    for axes, name in zip(grid, ("vp", "vs"), strict=True):
        _band(axes, bands, f"prior_{name}_km_s", "start", GREY)
        _band(axes, bands, f"{name}_km_s", "recovered", BLUE)
        if f"true_{name}_km_s" in bands:
            axes.plot(bands[f"true_{name}_km_s"], bands["depth_km"], color=RED, label="true")
        axes.axhline(bands.attrs["deepest_km"], color=BLACK, ls=":", label="deepest ray")
        axes.set(xlabel=f"{name} (km/s)", ylabel="Depth (km)", ylim=(bands["depth_km"].max(), 0))
    shared_legend(figure)
    return figure


def _band(axes: Axes, bands: xr.Dataset, name: str, label: str, colour: str) -> None:
    low, _, median, _, high = bands[name].values
    axes.fill_betweenx(
        bands["depth_km"], low, high, color=colour, alpha=0.25, lw=0, label=f"{label}, 90%"
    )
    axes.plot(median, bands["depth_km"], color=colour, label=f"{label}, median")


@drawn
def fit_to_picks(result: xr.DataTree) -> Figure:
    """Each pick less its predicted time: body waves by station, and Rayleigh waves by period."""
    picks = list_picks(result["observed_data"].to_dataset())
    late_s = (
        np.array([pick.time_s for pick in picks])
        - result["fit"].dataset["time_s"].sel(quantile=0.5).values
    )
    kinds = sorted({pick.phase[0] == "R" for pick in picks})
    figure, grid = panels(len(kinds), 2, 9, 3.6)
    stations = list(dict.fromkeys(pick.station for pick in picks))
    for axes, surface in zip(grid, kinds, strict=True):
        for phase in "R" if surface else "PS":
            own = [i for i, p in enumerate(picks) if p.phase.replace("Lg", "S")[0] == phase]
            x = [
                picks[i].period_s
                if surface
                else stations.index(picks[i].station) + 0.2 * (phase == "S")
                for i in own
            ]
            label, sigma_s = "Rayleigh" if surface else phase, [picks[i].sigma_s for i in own]
            if own:
                axes.errorbar(
                    x,
                    late_s[own],
                    sigma_s,
                    fmt="o",
                    ms=3,
                    lw=0.7,
                    color=PHASE_COLOURS[phase],
                    label=label,
                )
        axes.axhline(0, color=BLACK, lw=0.6)
        axes.set(xlabel="Period (s)" if surface else "Station", ylabel="Picked − predicted (s)")
        if surface:
            log_axis(axes, "x")
        elif len(stations) <= _MOST_STATIONS:
            axes.set_xticks(range(len(stations)), [f"{name:.12}" for name in stations], rotation=60)
    shared_legend(figure)
    return figure

"""Maps of tracks, quakes and credible regions."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from ....invert.locate import Epicentre
from ....invert.summary import event_draws
from ....planets.common import FloatArray
from ....planets.geometry import destination, distance_azimuth, wrap_longitude
from ...run import DETECTED, LOCATED, MISSED
from .style import BLACK, BLUE, GREY, ORANGE, RED, SKY, as_png, panels, shared_legend

OUTCOMES = {
    MISSED: ("missed", GREY, "."),
    DETECTED: ("detected", ORANGE, "s"),
    LOCATED: ("located", BLUE, "o"),
}
_MOST_POINTS = 20_000


@as_png
def mission_map(data: xr.DataTree, sources: Mapping[str, xr.DataTree]) -> Figure:
    figure, (axes,) = panels(1, 1, 9, 4.9)
    for track in data["tracks"].children.values() if "tracks" in data else ():
        latitude, longitude = (
            track.dataset[name].values[:: 1 + track.sizes["time_s"] // _MOST_POINTS]
            for name in ("latitude_deg", "longitude_deg")
        )
        longitude = wrap_longitude(longitude)
        broken = np.where(np.abs(np.diff(longitude, prepend=longitude[0])) > 180, np.nan, latitude)
        if np.ptp(longitude):
            axes.plot(longitude, broken, color=SKY, lw=0.5, alpha=0.5, label="track", zorder=0)
        axes.plot(
            longitude[0], latitude[0], "^", color=BLACK, label="platform at its start", zorder=4
        )
    catalog = data["catalog"].to_dataset()
    for outcome, (label, colour, marker) in OUTCOMES.items():
        own = catalog.isel(
            quake=np.flatnonzero(catalog["outcome"].values == outcome)[:_MOST_POINTS]
        )
        if own.sizes["quake"]:
            size = np.clip(22 * 2.2 ** (own["mw"].values - 5.5), 6, 130)
            face = colour if outcome == MISSED else "none"
            axes.scatter(
                own["longitude_deg"],
                own["latitude_deg"],
                size,
                marker=marker,
                facecolors=face,
                edgecolors=colour,
                linewidths=1.3 * (outcome != MISSED),
                label=f"{label} quake",
                zorder=1 if outcome == MISSED else 3.5,
            )
    _regions(axes, sources)
    _frame(axes)
    shared_legend(figure, 3)
    return figure


@as_png
def station_map(picks: xr.Dataset, sources: Mapping[str, xr.DataTree]) -> Figure:
    figure, (axes,) = panels(1, 1, 9, 4.9)
    place = wrap_longitude(picks["longitude_deg"].values), picks["latitude_deg"].values
    axes.plot(*place, "^", color=BLACK, label="station")
    _regions(axes, sources)
    _frame(axes)
    shared_legend(figure)
    return figure


@as_png
def close_ups(
    names: Mapping[str, xr.DataTree], truths: Mapping[str, tuple[float, float]]
) -> Figure:
    """The 68% and 90% regions of a few events, on a map about each one's best point."""
    figure, grid = panels(len(names), 3, 9 if len(names) > 1 else 7, 3.2 if len(names) > 1 else 5)
    for axes, (name, result) in zip(grid, names.items(), strict=True):
        draws, radius_km = event_draws(result, name), result.attrs["radius_km"]
        density = Epicentre(draws.latitude_deg, draws.longitude_deg, radius_km)
        centre = density.modes[0][:2]
        where = truths.get(name, centre)
        true = offsets_km(centre, np.array(where[0]), np.array(where[1]), radius_km)
        cloud = offsets_km(centre, draws.latitude_deg, draws.longitude_deg, radius_km)
        reach_km = max(
            1.3 * np.quantile(np.abs(cloud).max(axis=0), 0.95), 1.15 * np.abs(true).max()
        )
        levels = levels_about(density, centre, reach_km, radius_km)
        axes.contourf(*levels, [-1, 0.68, 0.9], colors=[BLUE, SKY], alpha=0.7)
        for label, colour in (("68% region", BLUE), ("90% region", SKY)):
            axes.plot([], [], "s", color=colour, alpha=0.7, label=label)
        if name in truths:
            axes.plot(*true, "*", color=RED, ms=12, mec="white", label="true epicentre")
        title = f"Event {name:.20}: {centre[0]:.1f}°N {centre[1]:.1f}°E"
        axes.set(title=title, xlabel="East (km)", ylabel="North (km)", aspect="equal")
    shared_legend(figure)
    return figure


def levels_about(
    density: Epicentre, centre: tuple[float, float], reach_km: float, radius_km: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A square grid east and north, and the credible level at each point."""
    east, north = np.meshgrid(*[np.linspace(-reach_km, reach_km, 120)] * 2)
    arc_deg = np.degrees(np.hypot(east, north) / radius_km)
    level = density.level(*destination(*centre, arc_deg, np.degrees(np.arctan2(east, north))))
    return east, north, np.where(arc_deg > 180, 1, level)


def offsets_km(
    centre: tuple[float, float], latitude: FloatArray, longitude: FloatArray, radius_km: float
) -> FloatArray:
    arc, azimuth = np.radians(distance_azimuth(*centre, latitude, longitude))
    return radius_km * arc * np.array([np.sin(azimuth), np.cos(azimuth)])


def _regions(axes: Axes, sources: Mapping[str, xr.DataTree]) -> None:
    """Most regions are smaller than a contour could show, so their draws stand for them."""
    for name, result in sources.items():
        latitude, longitude, *_ = event_draws(result, name)
        chosen = slice(None, None, 1 + latitude.size // 400)
        latitude, longitude = latitude[chosen], longitude[chosen]
        inside = Epicentre(latitude, longitude, 1.0).level(latitude, longitude) <= 0.9
        axes.plot(
            wrap_longitude(longitude[inside]), latitude[inside], ".", color=RED, ms=1.5, zorder=3
        )
    if sources:
        axes.plot([], [], "s", color=RED, label="90% credible region")


def _frame(axes: Axes) -> None:
    """The globe, or the part of it that holds all that is drawn."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    globe(axes)
    if (reach := 0.6 * max(east - west, 2 * (north - south), 0.1)) < 60:
        axes.xaxis.set_major_locator(AutoLocator())
        axes.yaxis.set_major_locator(AutoLocator())
        axes.set_xlim((west + east) / 2 - reach, (west + east) / 2 + reach)
        axes.set_ylim((south + north - reach) / 2, (south + north + reach) / 2)


def globe(axes: Axes) -> None:
    axes.set(
        xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30)
    )
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect="equal")
    axes.spines[:].set_visible(True)

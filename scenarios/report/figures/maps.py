"""Maps of tracks, quakes and credible regions."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from cmcrameri import cm
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import AutoLocator

from ....invert.locate import Epicentre, ring_centre
from ....invert.picks import Pick, by_event, list_picks
from ....invert.summary import event_draws
from ....planets import Seismicity
from ....planets.common import FloatArray
from ....planets.geometry import destination, distance_azimuth, wrap_longitude
from ...run import DETECTED, LOCATED, MISSED
from .numbers import state
from .style import BLACK, BLUE, GREY, ORANGE, RED, SKY, drawn, panels, shared_legend

OUTCOMES = {
    MISSED: ("missed", GREY, "."),
    DETECTED: ("detected", ORANGE, "s"),
    LOCATED: ("located", BLUE, "o"),
}
# The widest seismic region, and then the others. They are pale, so that marks stand out on them.
GROUND, TINTS = "#F7F4EE", ("#E3CFA8", "#D9B8C4", "#BCD3B4", "#C5C3E0")
_MOST_POINTS = 20_000
_EAST, _NORTH = "Longitude (°E)", "Latitude (°N)"


@drawn
def mission_map(
    data: xr.DataTree,
    found: Mapping[int, tuple[float, float]],
    seismicity: Seismicity | None,
    near: tuple[float, float, float, float] | None = None,
) -> Figure:
    """`found` is the epicentre that the analysis gave each located row of the catalog. `near` is
    the west, east, south and north of what must show, if that is not everything."""
    figure, (axes,) = panels(1, 1, 9, 5.1)
    _tracks(axes, data["tracks"].children if "tracks" in data else {})
    catalog = data["catalog"].to_dataset()
    for outcome, (label, colour, marker) in OUTCOMES.items():
        rows = np.flatnonzero(catalog["outcome"].values == outcome)
        own = catalog.isel(quake=rows[np.argsort(-catalog["mw"].values[rows])[:_MOST_POINTS]])
        if own.sizes["quake"]:
            place, mw = (own["longitude_deg"].values, own["latitude_deg"].values), own["mw"].values
            dots = axes.scatter(
                *place,
                np.clip(30 * 2.2 ** (mw - 5.5), 12 if outcome == MISSED else 26, 130),
                marker=marker,
                facecolors="#666666" if outcome == MISSED else colour,
                edgecolors="white",
                linewidths=0.5 * (outcome != MISSED),
                label=f"{label} quake",
                zorder=2 + outcome,
            )
            state(dots, {_EAST: place[0], _NORTH: place[1], "Magnitude (Mw)": mw})
    if found:
        north, east = (
            catalog[k].values[list(found), None] for k in ("latitude_deg", "longitude_deg")
        )
        arc_deg, azimuth_deg = distance_azimuth(
            north, east, *np.hsplit(np.array([*found.values()]), 2)
        )
        path = destination(
            north, east, arc_deg * np.append(np.linspace(0, 1, 12), np.nan), azimuth_deg
        )
        line = _broken(*np.reshape(path, (2, -1)))
        axes.plot(
            *line,
            color=RED,
            lw=1.1 if len(found) < 60 else 0.3,
            label="to where it was located",
            zorder=3.5,
        )
    if near:
        axes.set(xlim=(near[0] - 1, near[1] + 1), ylim=(near[2] - 1, near[3] + 1))
    _frame(axes, seismicity)
    shared_legend(figure, 4)
    return figure


def _tracks(axes: Axes, tracks: Mapping[str, xr.DataTree]) -> None:
    starts = []
    for name, track in tracks.items():
        step = 1 + len(tracks) * track.sizes["time_s"] // _MOST_POINTS
        latitude, longitude = (
            track.dataset[key].values[::step] for key in ("latitude_deg", "longitude_deg")
        )
        starts.append((wrap_longitude(longitude[0]), latitude[0]))
        if np.ptp(longitude):
            east, north = _broken(latitude, longitude)
            (line,) = axes.plot(east, north, color=SKY, lw=0.4, alpha=0.5, label="track", zorder=1)
            state(line, {_EAST: east, _NORTH: north, "Platform": name})
    if starts:
        east, north = np.transpose(starts)
        style: dict[str, Any] = {"color": BLACK, "ms": 6 if len(starts) < 30 else 3, "zorder": 3}
        (line,) = axes.plot(east, north, "^", label="platform at its start", **style)
        state(line, {_EAST: east, _NORTH: north, "Platform": list(tracks)})


def _broken(latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Longitude and latitude of a line, with a gap wherever it crosses the date line."""
    longitude = wrap_longitude(longitude)
    gaps = 1 + np.flatnonzero(np.abs(np.diff(longitude)) > 180)
    return np.insert(longitude, gaps, np.nan), np.insert(latitude, gaps, np.nan)


@drawn
def station_map(
    picks: xr.Dataset, sources: Mapping[str, xr.DataTree], seismicity: Seismicity | None
) -> Figure:
    figure, (axes,) = panels(1, 1, 9, 4.9)
    place = wrap_longitude(picks["longitude_deg"].values), picks["latitude_deg"].values
    axes.plot(*np.unique(place, axis=1), "^", color=BLACK, label="station")
    _regions(axes, sources, by_event(list_picks(picks)))
    _frame(axes, seismicity)
    shared_legend(figure)
    return figure


@drawn
def planet_maps(
    maps: Mapping[str, tuple[str, xr.DataArray]], seismicity: Seismicity | None, one_scale: bool
) -> Figure:
    """Under each title, the name of a quantity and its values by latitude and longitude."""
    figure, grid = panels(len(maps), 2, 9 if len(maps) > 1 else 7, 3.0 if len(maps) > 1 else 4.1)
    every = np.concatenate([np.ravel(values) for _, values in maps.values()])
    scale = Normalize(np.nanmin(every) - 0.3, np.nanmax(every) + 0.3) if one_scale else None
    for axes, (title, (label, values)) in zip(grid, maps.items(), strict=True):
        place = values["longitude_deg"].values, values["latitude_deg"].values
        image = axes.pcolormesh(*place, values.values, cmap=cm.cmaps["batlow"], norm=scale)
        for name, rings in outlines(seismicity).items():
            line = np.vstack([np.vstack([ring, [np.nan] * 2]) for ring in rings])
            axes.plot(*line.T, color="white", lw=0.4, label=f"_edge of {name}")
        globe(axes)
        axes.set(title=title, facecolor="#DDDDDD")
        if axes is grid[-1] or not one_scale:
            below: dict[str, Any] = {"location": "bottom", "shrink": 0.5, "aspect": 30}
            figure.colorbar(image, ax=grid if one_scale else axes, label=label, **below)
    return figure


@drawn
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


def _regions(
    axes: Axes, sources: Mapping[str, xr.DataTree], picks: Mapping[str, Sequence[Pick]]
) -> None:
    """Most regions are smaller than a contour could show, so their draws stand for them."""
    for name, result in sources.items():
        latitude, longitude, *_ = event_draws(result, name)
        chosen = slice(
            None, None, 1 + latitude.size // min(400, max(_MOST_POINTS // len(sources), 20))
        )
        latitude, longitude = latitude[chosen], longitude[chosen]
        # Along a ring the density varies only by chance, so its region is a range of distances.
        if centre := ring_centre(picks[name]):
            arc_deg = distance_azimuth(*centre, latitude, longitude)[0]
            low, high = np.quantile(arc_deg, [0.05, 0.95])
            inside = (low <= arc_deg) & (arc_deg <= high)
        else:
            inside = Epicentre(latitude, longitude, 1.0).level(latitude, longitude) <= 0.9
        place = wrap_longitude(longitude[inside]), latitude[inside]
        axes.plot(*place, ".", color=RED, ms=1.5, zorder=3, label=f"_event {name}")
    if sources:
        axes.plot([], [], "s", color=RED, label="90% credible region")


def outlines(seismicity: Seismicity | None) -> dict[str, list[FloatArray]]:
    """The rings of longitude and latitude about each region but the widest, which fills the rest.

    Holes run the other way round.
    """
    regions = sorted(seismicity.regions if seismicity else (), key=lambda own: -own.area_fraction)
    east, north = np.arange(-180.5, 181), np.arange(-90.5, 91)
    found = {}
    for region in regions[1:]:
        lines = contour_generator(east, north, np.pad(1.0 * region.cells, 1)).lines(0.5)
        found[region.name] = [_corners(np.asarray(ring)) for ring in lines]
    return found


def _corners(ring: FloatArray) -> FloatArray:
    return ring[np.r_[True, np.abs(np.diff(ring, 2, axis=0)).any(axis=1), True]]


def _backdrop(axes: Axes, seismicity: Seismicity) -> None:
    """The seismic regions, each with its share of the quakes of Mw 5 or more."""
    rates = {r.name: float(r.rate_per_year(5.0, seismicity.corner_mw)) for r in seismicity.regions}
    rings, total = outlines(seismicity), sum(rates.values())
    axes.set_facecolor(GROUND)
    tints = dict(zip(rings, cycle(TINTS)))
    for name, rate in rates.items():
        if name in rings:
            shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings[name]))
            area = PathCollection([shape], facecolors=tints[name], lw=0, zorder=0)
            area.set(label=f"_edge of {name}", transform=axes.transData)
            part = np.repeat(np.arange(len(rings[name])) + 1, list(map(len, rings[name])))
            east, north = np.transpose(shape.vertices)
            state(area, {_EAST: east, _NORTH: north, "part": part})
            axes.add_collection(area, autolim=False)
        label = f"{name} ({rate / total:.0%} of Mw 5+)" if total and rings else name
        style: dict[str, Any] = {"color": tints.get(name, GROUND), "mec": GREY, "mew": 0.5, "ms": 9}
        axes.plot([], [], "s", label=label, **style)


def _frame(axes: Axes, seismicity: Seismicity | None) -> None:
    """The globe, or the part of it that holds all that is drawn."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    if seismicity:
        _backdrop(axes, seismicity)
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
    axes.set(xlabel=_EAST, ylabel=_NORTH, aspect="equal")
    axes.spines[:].set_visible(True)

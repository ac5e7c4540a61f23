"""The files that a mission, an inversion and a picking leave behind."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from obspy import Stream, UTCDateTime

from ..formats import write_picks
from ..formats.catalogs import write_quakeml
from ..formats.outputs import provenance, staged, to_json, write_netcdf, write_note
from ..invert.picking.association import suit_band
from ..invert.picking.streams import make_recordings
from ..invert.picks import list_picks
from ..invert.summary import summarize_event
from ..planets import Planet
from .figures.records import picked_record
from .figures.structure import planet_profiles
from .loading import to_toml
from .mission import Mission
from .report.inversion import inversion_report
from .report.mission import mission_report
from .running import MissionResult

MISSION_FILES = (
    "report.html", "summary.json", "results.nc", "picks.csv", "true_catalog.xml",
    "recovered_catalog.xml", "scenario.toml",
)  # fmt: skip
INVERSION_FILES = ("report.html", "posterior.nc")


def write_mission(result: MissionResult, folder: Path | str, *, force: bool = False) -> None:
    """Write a mission's report and data: all the files, or none. `force` replaces earlier ones."""
    scenario, mission = result.scenario, Mission(result.scenario)
    about = provenance(
        mission.planet.name, scenario.seed, scenario=scenario.model_dump(exclude_none=True)
    )
    data = result.data.copy()
    if result.inversion is not None:
        data["inversion"] = result.inversion
    with staged(Path(folder), force) as new:
        (new / "report.html").write_text(mission_report(result, mission, about), encoding="utf-8")
        (new / "summary.json").write_text(to_json(result.summary | about), encoding="utf-8")
        (new / "scenario.toml").write_text(to_toml(scenario), encoding="utf-8")
        write_netcdf(data, new / "results.nc", about)
        write_picks(data["picks"].to_dataset(), new / "picks.csv")
        write_quakeml(data["catalog"].to_dataset(), new / "true_catalog.xml", mission.epoch, about)
        epoch = UTCDateTime(data["picks"].attrs.get("epoch", mission.epoch))
        write_quakeml(
            _recovered_catalog(result.inversion), new / "recovered_catalog.xml", epoch, about
        )


def write_inversion(
    result: xr.DataTree,
    folder: Path | str,
    *,
    truth: tuple[float, float] | None = None,
    force: bool = False,
) -> None:
    """Write what `invert` returned as `posterior.nc` and `report.html`."""
    settings = {key: result.attrs[key] for key in ("likelihood", "lateral_percent")}
    about = provenance(result.attrs["planet"], int(result.attrs["seed"]), **settings)
    with staged(Path(folder), force) as new:
        write_netcdf(result, new / "posterior.nc", about)
        (new / "report.html").write_text(inversion_report(result, truth, about), encoding="utf-8")


def write_picking(
    picks: xr.Dataset,
    stream: Stream,
    planet: Planet,
    path: Path | str,
    *,
    tracks: Mapping[str, xr.Dataset] | None = None,
    force: bool = False,
) -> None:
    """Write what `pick` returned, and beside it a figure of each record and a JSON note."""
    path, taken = Path(path), set()
    with staged(path.parent, force) as new:
        write_picks(picks, new / path.name)
        write_note(new / path.name, provenance(planet.name))
        for recording in make_recordings(stream, tracks or {}):
            own = [p for p in list_picks(picks, recording.epoch) if p.station == recording.name]
            name = re.sub(r"[^\w-]", "_", recording.name)
            while name.lower() in taken:
                name += "_"
            taken.add(name.lower())
            (new / f"{path.stem}_{name}.png").write_bytes(
                picked_record(suit_band(recording, planet), own)
            )


def write_planet_figure(planet: Planet, path: Path | str, *, force: bool = False) -> None:
    """Write a PNG of the planet's interior, atmosphere, winds and seismicity."""
    with staged(Path(path).parent, force) as new:
        (new / Path(path).name).write_bytes(planet_profiles(planet))


def _recovered_catalog(inversion: xr.DataTree | None) -> xr.Dataset:
    names = [] if inversion is None else inversion["posterior"].dataset["event"].values.tolist()
    events = [summarize_event(inversion, name) for name in names] if inversion is not None else []
    columns: dict[str, Any] = {"event": names}
    for key in ("origin_s", "latitude_deg", "longitude_deg", "depth_km", "mw"):
        values = [list(event[key].values()) if event[key] else [np.nan] * 3 for event in events]
        median, low, high = np.reshape(values, (-1, 3)).T
        name = "time_s" if key == "origin_s" else key
        columns |= {name: median, f"{name}_sigma": (high - low) / 2}
    return xr.Dataset({name: ("quake", values) for name, values in columns.items()})

"""Balloons' tracks, as CF trajectories in a contiguous ragged array."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..outputs import FORMAT_VERSION, to_json
from .contents import Contents

_PLACE = {
    "latitude": {"units": "degrees_north"},
    "longitude": {"units": "degrees_east"},
    "altitude": {"units": "m", "positive": "up", "axis": "Z"},
}


def new_netcdf(path: Path, contents: Contents, title: str) -> netCDF4.Dataset:
    file = netCDF4.Dataset(path, "w")
    file.setncatts({"title": title, "source": "quakesonde", "history": "Simulated by quakesonde"})
    file.setncatts({"planet": contents.about["planet"], "epoch": str(contents.epoch)})
    file.setncatts({"format_version": FORMAT_VERSION, "provenance": to_json(contents.about)})
    return file


def write_tracks(contents: Contents, path: Path, true: bool) -> None:
    """As they were, or as the mission knows them."""
    counts = dict(sorted(contents.sizes.fixes.items()))
    sites = [contents.sites[index] for index in counts]
    with new_netcdf(path, contents, f"{'True' if true else 'Measured'} balloon tracks") as file:
        file.setncatts({"Conventions": "CF-1.8", "featureType": "trajectory"})

        def variable(name: str, kind: Any, *dimensions: str, **attributes: Any) -> Any:
            made = file.createVariable(name, kind, dimensions)
            made.setncatts(attributes)
            return made

        for name, size in (("balloon", len(sites)), ("fix", sum(counts.values())), ("letter", 5)):
            file.createDimension(name, size)
        names = variable("name", "S1", "balloon", "letter", cf_role="trajectory_id")
        names.long_name = "station code"
        names[:] = np.array([site.name for site in sites], "S5").view("S1").reshape(-1, 5)
        sizes = variable("fixes", "i4", "balloon", long_name="fixes", sample_dimension="fix")
        sizes[:] = list(counts.values())
        sphere = {
            "grid_mapping_name": "latitude_longitude",
            "earth_radius": 1e3 * contents.radius_km,
        }
        variable("planet", "i4", **sphere)[...] = 0
        since = f"seconds since {contents.epoch.strftime('%Y-%m-%d %H:%M:%S.%f')}"
        columns = [variable("time", "f8", "fix", standard_name="time", units=since, axis="T")]
        columns[0].calendar = "proleptic_gregorian"
        columns += [variable(k, "f8", "fix", standard_name=k, **own) for k, own in _PLACE.items()]
        sigma = variable("position_sigma", "f4", "fix", units="km", grid_mapping="planet")
        sigma.long_name = "standard error of each horizontal coordinate"
        sigma.coordinates = "time latitude longitude altitude"
        at = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
        for batch in contents.batches():
            for index in counts:
                own = [record.fixes for record in batch.records if record.site == index]
                fixes = np.hstack([np.empty((7, 0)), *own])[[0, 4, 5, 6] if true else slice(4)]
                part = slice(at[index], at[index] + fixes.shape[1])
                for column, values in zip(columns, fixes, strict=True):
                    column[part] = values
                sigma[part] = 0 * fixes[0] + (
                    0 if true else contents.sites[index].navigation_km or 0
                )
                at[index] = part.stop

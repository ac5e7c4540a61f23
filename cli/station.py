"""Commands for one station."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .console import progress_bars, show
from .options import (
    Atmosphere,
    DateOrder,
    End,
    Force,
    Interior,
    Inventory,
    Json,
    PlanetName,
    Quiet,
    Start,
    numbers,
    output,
    reading,
)

if TYPE_CHECKING:
    from ..invert import ModelError, OrbitResult
    from ..planets import Planet
    from ..planets.common import Progress

Periods = Annotated[
    str | None,
    Option("--periods-s", metavar="SHORT,LONG", help="By default 50,250, or 17,215 on Mars."),
]
_COLUMNS = ("method", "origin_time", "distance_deg", "distance_sigma_deg", "back_azimuth_deg")
_BAND_COLUMNS = ("period_s", "group_km_s", "distance_deg", "distance_sigma_deg", "used")


def orbits(
    files: Annotated[list[Path] | None, Argument(help="One station's waveform files.")] = None,
    picks: Annotated[
        Path | None, Option(metavar="FILE", help="A table of picks, in place of waveforms.")
    ] = None,
    inventory: Inventory = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    periods: Periods = None,
    lateral_percent: Annotated[float, Option(help="Lateral variations to allow for.")] = 2.0,
    lateral_length_km: Annotated[float, Option(help="Their correlation length.")] = 1000.0,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    path: Annotated[Path | None, output("A table for the picks. A figure goes beside it.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find and locate quakes with one station, from R1, R2 and R3, or else from P and S."""
    from .. import formats, invert
    from ..formats.outputs import check_output
    from ..planets import InputError

    if bool(files) == bool(picks):
        raise InputError("Give either waveform files or --picks FILE.")
    if picks and (inventory or start or end):
        raise InputError("--inventory, --start and --end are for waveforms. Leave them out.")
    planet = formats.load_planet(name, interior=interior, atmosphere=atmosphere)
    error = invert.ModelError(lateral_percent, lateral_length_km)
    if path:
        check_output(path.parent, [path.name], force)
    if picks:
        records = formats.read_picks(picks, single_station=True, date_order=date_order)
    else:
        records = formats.read_waveforms(files or [], **reading(inventory, start, end))
    with progress_bars(quiet) as progress:
        result = invert.orbits(
            records, planet, periods_s=_periods(periods), model_error=error, progress=progress
        )
    if path:
        from ..scenarios import write_orbits

        write_orbits(result, path, force=force)
    summary = result.summary
    rows = [{key: band[key] for key in _BAND_COLUMNS} for band in summary["bands"]]
    if len(summary["events"]) > 1:
        rows = [{key: event[key] for key in ("event", *_COLUMNS)} for event in summary["events"]]
    show(summary, as_json, rows, skip=["back_azimuths", *["faults"] * (not summary["faults"])])


def sound(
    files: list[Path],
    planet: "Planet",
    options: dict[str, Any],
    date_order: str | None,
    periods: str | None,
    error: "ModelError",
    progress: "Progress",
) -> "list[OrbitResult]":
    """What `orbits` makes of each table and each record among these files."""
    from .. import formats, invert
    from ..formats.waveforms import waveform_format

    tables = [path for path in files if waveform_format(path) is None]
    inputs = [
        formats.read_picks(path, single_station=True, date_order=date_order) for path in tables
    ]
    inputs += formats.read_records([path for path in files if path not in tables], **options)
    results = []
    for done, records in enumerate(inputs, 1):
        results.append(
            invert.orbits(records, planet, periods_s=_periods(periods), model_error=error)
        )
        progress("Locating", done / len(inputs))
    return results


def _periods(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    shortest_s, longest_s = numbers(text, "--periods-s", 2)
    return shortest_s, longest_s


COMMANDS = {"orbits": orbits}

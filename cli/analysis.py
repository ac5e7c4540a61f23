"""Commands for real or simulated records."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .console import progress_bars, show
from .options import Atmosphere, Force, Interior, Json, PlanetName, Quiet, Seed, numbers, output

Picks = Annotated[Path, Argument(metavar="PICKS", help="A table of picks.")]
Altitudes = Annotated[
    str | None,
    Option("--altitude-km", metavar="LIST", help="Altitudes, in the file's order of stations."),
]
Phases = Annotated[
    str | None, Option(metavar="LIST", help="Use only these of P, S, R1, R2, R3 and R.")
]
Truth = Annotated[
    str | None, Option(metavar="LAT,LON", help="Also give the error from this epicentre.")
]
PriorFile = Annotated[
    Path | None, Option("--prior", metavar="FILE", help="Bounds in TOML, for the planet's default.")
]
Lateral = Annotated[
    float, Option(help="Lateral variations to allow for. 0 leaves the picks' errors alone.")
]
Length = Annotated[float, Option(help="Their correlation length.")]

_COLUMNS = ("event", "latitude_deg", "longitude_deg", "depth_km", "mw", "area90_km2")


def pick(
    files: Annotated[list[Path], Argument(help="Waveform files that ObsPy reads.")],
    track: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Positions: CSV, CF netCDF or GPS channels. Repeat it for several."
        ),
    ] = None,
    inventory: Annotated[
        Path | None, Option(metavar="FILE", help="Responses, and positions of fixed stations.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Start of the window, in ISO 8601.")
    ] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="End of the window.")] = None,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    path: Annotated[
        Path | None, output("The table to write. A figure of each record goes beside it.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Find quakes in records, and pick P, S and Rayleigh arrivals."""
    from .. import formats, invert
    from ..formats.outputs import check_output
    from ..formats.picks import picks_as_rows
    from ..formats.times import parse_time
    from ..scenarios import write_picking

    planet = formats.load_planet(name, interior=interior, atmosphere=atmosphere)
    if path:
        check_output(path.parent, [path.name], force)
    first, last = (parse_time(time) if time else None for time in (start, end))
    stream = formats.read_waveforms(files, inventory=inventory, start=first, end=last)
    tracks = formats.read_tracks(track or [], inventory=inventory)
    with progress_bars(quiet) as progress:
        picks = invert.pick(stream, planet, tracks=tracks, progress=progress)
    if path:
        write_picking(picks, stream, planet, path, tracks=tracks, force=force)
    rows = picks_as_rows(picks)
    table = [
        {key: row[key] for key in ("event", "station", "phase", "time", "sigma_s", "period_s")}
        for row in rows
    ]
    show({"events": len({row["event"] for row in rows}), "picks": rows}, as_json, table)


def locate(
    file: Picks,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    altitudes: Altitudes = None,
    phases: Phases = None,
    prior: PriorFile = None,
    lateral_percent: Lateral = 1.0,
    lateral_length_km: Length = 500.0,
    truth: Truth = None,
    seed: Seed = 0,
    path: Annotated[Path | None, output("A file for the JSON document.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Locate quakes in the planet's own profile, by a search of the globe."""
    from .. import formats, invert
    from ..formats.outputs import check_output, provenance, staged, to_json

    planet = formats.load_planet(name, interior=interior, atmosphere=atmosphere)
    picks, chosen, epicentre = _inputs(file, altitudes, phases, truth)
    bounds, error = (
        formats.load_prior(planet, prior),
        invert.ModelError(lateral_percent, lateral_length_km),
    )
    if path:
        check_output(path.parent, [path.name], force)
    with progress_bars(quiet) as progress:
        result = invert.locate(
            picks,
            planet,
            phases=chosen,
            prior=bounds,
            model_error=error,
            seed=seed,
            progress=progress,
        )
    summary = invert.summarize(result, epicentre)
    if path:
        with staged(path.parent, force) as new:
            (new / path.name).write_text(
                to_json(summary | provenance(planet.name, seed)), encoding="utf-8"
            )
    _show(summary, as_json)


def invert(
    file: Picks,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    altitudes: Altitudes = None,
    phases: Phases = None,
    likelihood: Annotated[
        str, Option(help="gaussian, l1, or tdoa for time differences.")
    ] = "gaussian",
    prior: PriorFile = None,
    layers: Annotated[
        int | None, Option(help="Layers over the half-space, from 2 to 12. By default 6.")
    ] = None,
    poisson: Annotated[
        float | None, Option(help="Fix Poisson's ratio. By default it is free.")
    ] = None,
    lateral_percent: Lateral = 1.0,
    lateral_length_km: Length = 500.0,
    max_sweeps: Annotated[
        int | None, Option(help="Stop here even if sampling has not converged.")
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Resume from here. By default, beside the output.")
    ] = None,
    truth: Truth = None,
    seed: Seed = 0,
    folder: Annotated[Path | None, output("A folder for posterior.nc and report.html.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Sample the quakes' hypocentres and one layered interior together."""
    from .. import formats
    from .. import invert as library
    from ..formats.outputs import check_output

    planet = formats.load_planet(name, interior=interior, atmosphere=atmosphere)
    picks, chosen, epicentre = _inputs(file, altitudes, phases, truth)
    bounds = formats.load_prior(planet, prior, layers=layers, poisson=poisson)
    if folder:
        from ..scenarios.saving import INVERSION_FILES

        check_output(folder, INVERSION_FILES, force)
        checkpoint = checkpoint or folder.resolve().with_name(
            f".{folder.resolve().name}.checkpoint"
        )
    with progress_bars(quiet) as progress:
        result = library.invert(
            picks,
            planet,
            phases=chosen,
            prior=bounds,
            likelihood=likelihood.lower(),
            model_error=library.ModelError(lateral_percent, lateral_length_km),
            max_sweeps=max_sweeps,
            checkpoint=checkpoint,
            seed=seed,
            progress=progress,
        )
    if folder:
        from ..scenarios import write_inversion

        write_inversion(result, folder, truth=epicentre, force=force)
    _show(library.summarize(result, epicentre), as_json)


def _inputs(
    file: Path, altitudes: str | None, phases: str | None, truth: str | None
) -> tuple[Any, list[str] | None, tuple[float, float] | None]:
    from ..formats import read_picks
    from ..invert.summary import check_truth

    picks = read_picks(file, numbers(altitudes, "--altitude-km") if altitudes else None)
    chosen = [phase.strip().upper() for phase in phases.split(",")] if phases else None
    return picks, chosen, check_truth(*numbers(truth, "--truth", 2)) if truth else None


def _show(summary: dict[str, Any], as_json: bool) -> None:
    rows = [{key: event[key] for key in _COLUMNS} for event in summary.get("events", ())]
    show(
        summary,
        as_json,
        rows or summary["modes"][: 5 * (len(summary["modes"]) > 1)],
        skip=["best_model"],
    )


COMMANDS = {command.__name__: command for command in (pick, locate, invert)}

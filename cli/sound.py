"""Commands for sound that travels through the air."""

from pathlib import Path
from typing import Annotated

from typer import Option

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
    Seed,
    Start,
    Tracks,
    Waveforms,
    Winds,
    numbers,
    output,
    reading,
)


def rays(
    azimuth_deg: Annotated[
        float, Option(help="Of the launch or the sensor, clockwise from north.")
    ],
    inclinations: Annotated[
        str | None, Option("--inclinations-deg", metavar="LIST", help="Angles above the horizon.")
    ] = None,
    range_km: Annotated[
        float | None, Option(help="Find the rays to a sensor this far away.")
    ] = None,
    altitude_km: Annotated[float, Option(help="The height at which rays arrive.")] = 0.0,
    bounces: Annotated[int, Option(help="The most reflections from the ground.")] = 2,
    frequency_hz: Annotated[float, Option(help="For the absorption.")] = 0.1,
    latitude_deg: Annotated[float, Option(help="Selects the winds.")] = 0.0,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    winds: Winds = None,
    path: Annotated[Path | None, output("A PNG file for a figure of the rays.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Trace rays of sound from the ground, or find those that reach a sensor."""
    from ..formats import load_planet
    from ..planets import acoustic_rays

    planet = load_planet(name, interior=interior, atmosphere=atmosphere, winds=winds)
    found = acoustic_rays(
        planet,
        azimuth_deg,
        numbers(inclinations, "--inclinations-deg") if inclinations else None,
        range_km=range_km,
        altitude_km=altitude_km,
        bounces=bounces,
        frequency_hz=frequency_hz,
        latitude_deg=latitude_deg,
    )
    if path:
        from ..scenarios import write_ray_figure

        write_ray_figure(found, planet, path, force=force)
    rows = found.to_dataframe().to_dict("records")
    document = {"arrivals": rows, "reason": found.attrs["reason"] or None}
    table = [{str(key): row[key] for key in list(row)[:7]} for row in rows]
    show(document, as_json, table, ["reason"] * (not document["reason"]))


def rupture(
    files: Waveforms,
    fault: Annotated[
        Path, Option(metavar="FILE", help="The fault, its origin time and priors, in TOML.")
    ],
    track: Tracks = None,
    inventory: Inventory = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    particles: Annotated[int, Option(help="How many.")] = 10_000,
    seed: Seed = 0,
    name: PlanetName = "earth",
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    winds: Winds = None,
    folder: Annotated[Path | None, output("A folder for posterior.nc and report.html.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Recover a rupture's moment, speed and subevents from its infrasound."""
    from .. import formats, invert, scenarios
    from ..formats.outputs import check_output
    from ..scenarios.saving import INVERSION_FILES

    planet = formats.load_planet(name, interior=interior, atmosphere=atmosphere, winds=winds)
    settings = formats.load_fault(fault)
    if folder:
        check_output(folder, INVERSION_FILES, force)
    stream = formats.read_waveforms(files, **reading(inventory, start, end))
    tracks = formats.read_tracks(track or [], inventory=inventory, date_order=date_order)
    with progress_bars(quiet) as progress:
        result = invert.rupture(
            stream,
            planet,
            settings,
            tracks=tracks,
            particles=particles,
            seed=seed,
            progress=progress,
        )
    if folder:
        scenarios.write_inversion(result, folder, force=force)
    summary = invert.summarize(result)
    show(
        summary,
        as_json,
        [{"subevent": n, "weight": w} for n, w in enumerate(summary["weights"], 1)],
    )


COMMANDS = {"rays": rays, "rupture": rupture}

"""Commands for sound that travels through the air."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .console import progress_bars
from .options import (
    Output,
    Seed,
    Tracking,
    Waveforms,
    WindyWorld,
    numbers,
    output,
)


def rays(
    world: WindyWorld,
    out: Output,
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
    path: Annotated[Path | None, output("A PNG file for a figure of the rays.")] = None,
) -> None:
    """Trace rays of sound from the ground, or find those that reach a sensor."""
    from ..planets import acoustic_rays

    planet = world.load()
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

        write_ray_figure(found, planet, path, force=out.force)
    rows = found.to_dataframe().to_dict("records")
    document = {"arrivals": rows, "reason": found.attrs["reason"] or None}
    table = [{str(key): row[key] for key in list(row)[:7]} for row in rows]
    out.show(document, table, skip=["reason"] * (not document["reason"]))


def rupture(
    reading: Tracking,
    world: WindyWorld,
    out: Output,
    files: Waveforms,
    fault: Annotated[
        Path, Option(metavar="FILE", help="The fault, its origin time and priors, in TOML.")
    ],
    particles: Annotated[int, Option(help="How many.")] = 10_000,
    seed: Seed = 0,
    folder: Annotated[Path | None, output("A folder for posterior.nc and report.html.")] = None,
) -> None:
    """Recover a rupture's moment, speed and subevents from its infrasound."""
    from .. import formats, invert, scenarios
    from ..scenarios.saving import INVERSION_FILES

    planet = world.load()
    settings = formats.load_fault(fault)
    out.check(folder, INVERSION_FILES)
    stream = reading.waveforms(files)
    tracks = reading.tracks()
    with progress_bars(out.quiet) as progress:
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
        scenarios.write_inversion(result, folder, force=out.force)
    summary = invert.summarize(result)
    out.show(
        summary,
        [{"subevent": n, "weight": w} for n, w in enumerate(summary["weights"], 1)],
    )


COMMANDS = {"rays": rays, "rupture": rupture}

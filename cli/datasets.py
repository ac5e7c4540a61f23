"""The command that writes synthetic data."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .console import progress_bars
from .missions import Source
from .options import Changes, Output, Scheduler, WorkerCount, numbers, output


def dataset(
    given: Changes,
    out: Output,
    source: Source,
    folder: Annotated[Path, output("A folder for the files. Run again to resume in it.")] = Path(
        "dataset"
    ),
    layout: Annotated[str, Option("--format", help="mseed, netcdf or seisbench.")] = "mseed",
    events: Annotated[
        int | None, Option(metavar="N", help="Draw N visible quakes, in place of the mission.")
    ] = None,
    min_snr: Annotated[float, Option(help="Peak over the noise's rms that counts as visible.")] = 5,
    magnitudes: Annotated[str, Option(help="natural or even.")] = "natural",
    mw_range: Annotated[str | None, Option(metavar="LOW,HIGH", help="Of drawn quakes.")] = None,
    window_s: Annotated[float | None, Option(help="By default 3600, or 600 for landers.")] = None,
    noise_per_event: Annotated[float, Option(help="Noise-only windows, for seisbench.")] = 0.5,
    units: Annotated[str, Option(help="For mseed: counts, or physical.")] = "counts",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Write labelled synthetic records that other tools open."""
    from .. import scenarios

    limits = numbers(mw_range, "--mw-range", 2) if mw_range else None
    with progress_bars(out.quiet) as progress:
        summary = scenarios.dataset(
            scenarios.load_scenario(source, given.by_key()),
            folder,
            format=layout.lower(),
            events=events,
            min_snr=min_snr,
            magnitudes=magnitudes.lower(),
            mw_range=(limits[0], limits[1]) if limits else None,
            window_s=window_s,
            noise_per_event=noise_per_event,
            units=units.lower(),
            workers=workers,
            scheduler=scheduler,
            force=out.force,
            progress=progress,
        )
    out.show(summary | {"folder": str(folder)})


COMMANDS = {"dataset": dataset}

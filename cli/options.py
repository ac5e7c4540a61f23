"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Force = Annotated[bool, Option("--force", help="Replace an earlier result.")]
Seed = Annotated[int, Option(min=0, max=2**63 - 1, metavar="N", help="Fixes every random draw.")]
PlanetName = Annotated[
    str, Option("--planet", metavar="NAME", help="earth, mars, venus or FILE.toml.")
]
Interior = Annotated[
    str | None,
    Option(metavar="FILE", help="A table that replaces the interior, or Venus's cold or hot."),
]
Atmosphere = Annotated[
    Path | None, Option(metavar="FILE", help="A table that replaces the atmosphere.")
]
Winds = Annotated[
    Path | None, Option(metavar="FILE", help="A table or netCDF that replaces the winds.")
]
DateOrder = Annotated[
    str | None, Option(metavar="ORDER", help="day-first or month-first, for dates like 03/04/2021.")
]
Tracks = Annotated[
    list[Path] | None,
    Option(
        "--track",
        metavar="FILE",
        help="Positions: CSV, CF netCDF or GPS channels. Repeat it for several.",
    ),
]
Activity = Annotated[
    str | None,
    Option(
        metavar="LEVEL",
        help="Venus: inactive, low, high or an Earth analogue. Mars: insight or pre-mission.",
    ),
]
Bound = Annotated[
    str | None, Option(metavar="END", help="The lower or upper bound of Venus's rates.")
]
DepthKm = Annotated[float, Option(help="Depth of the source.")]
DistanceDeg = Annotated[float, Option(help="Arc from the source to the receiver.")]
Inventory = Annotated[
    Path | None, Option(metavar="FILE", help="Responses, axes, and positions of fixed stations.")
]
Start = Annotated[str | None, Option(metavar="TIME", help="Start of the window, in ISO 8601.")]
End = Annotated[str | None, Option(metavar="TIME", help="End of the window.")]
WorkerCount = Annotated[
    int | None,
    Option("--workers", metavar="N", help="Local workers. By default, one for each core."),
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="A running dask scheduler, in place of local workers."),
]
Waveforms = Annotated[list[Path], typer.Argument(help="Waveform files that ObsPy reads.")]


def reading(inventory: Path | None, start: str | None, end: str | None) -> dict[str, Any]:
    """The options of `read_waveforms`."""
    from ..formats.times import parse_time

    first, last = (parse_time(time) if time else None for time in (start, end))
    return {"inventory": inventory, "start": first, "end": last}


def output(what: str) -> typer.models.OptionInfo:
    return Option("--output", "-o", metavar="PATH", help=what)


def numbers(text: str, option: str, count: int | None = None) -> list[float]:
    """A comma-separated list."""
    from ..planets import InputError

    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)) or count not in (None, len(values)):
        raise InputError(
            f"{option} is {text!r}, but must be {count or 'a list of'} numbers with commas between."
        )
    return values

"""Dates and times as people write them."""

import re
from datetime import datetime

from obspy import UTCDateTime

from ..planets import InputError
from .tables import Table, parse_number

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]+(\d\d?):(.*))?", re.IGNORECASE)


def parse_time(text: str) -> UTCDateTime:
    """A time with the year first. It is in UTC unless it gives an offset."""
    spelled = re.sub(r"\s*(UTC|GMT|Z)$", "+00:00", text.strip(), flags=re.IGNORECASE)
    if parts := _YEAR_FIRST.fullmatch(spelled):
        year, month, day, hour, rest = parts.groups()
        spelled = f"{year}-{month:0>2}-{day:0>2}T{hour or 0:0>2}:{(rest or '00').replace(' ', '')}"
    try:
        return UTCDateTime(datetime.fromisoformat(spelled))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{text!r} is not a time that can be read without doubt. Write it in ISO 8601, like "
            "2021-12-14T03:20:23.9Z."
        ) from error


def time_column(table: Table, name: str) -> tuple[list[float], UTCDateTime | None]:
    """Seconds, and the instant from which they count if the column holds dates."""
    cells = table.text(name)
    if not cells or parse_number(cells[0]) is not None:
        return table.numbers(name).tolist(), None
    times = []
    for row, cell in enumerate(cells):
        try:
            times.append(parse_time(cell))
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from error
    return [(time.ns - times[0].ns) / 1e9 for time in times], times[0]

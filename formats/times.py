"""Dates and times as people write them."""

import logging
import re
from datetime import datetime

import numpy as np
from dateutil import parser, tz
from obspy import UTCDateTime

from ..planets import InputError
from ..planets.common import naming, unknown
from .cells import parse_number
from .tables import EMPTY, Column, Table

logger = logging.getLogger(__name__)

DATE_ORDERS = ("day-first", "month-first")
DATE = Column(("date", "day", "origin date"), {"utc": 1.0})
"""For a table that keeps the date apart from the time of day."""

# 1950 to 2100, as a spreadsheet numbers its days.
_SERIAL_DAYS = 18_264, 73_051
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")


def parse_time(text: str, order: str | None = None) -> UTCDateTime:
    """In UTC unless it gives an offset. `order` settles a date like 03/04/2021."""
    spelled = " ".join(text.split())
    if parts := _YEAR_LAST.fullmatch(spelled):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        order = _own_order(spelled) or order or ("day-first" if first == second else None)
        if order is None:
            raise InputError(
                f"{text!r} may have the day first, or the month. Write the year first, or give "
                "--date-order day-first or month-first (catalog.date_order in a scenario)."
            )
        day, month = (first, second) if order == "day-first" else (second, first)
        if len(parts[4]) == 2:
            logger.warning("Years of two digits are read as 1969 to 2068.")
            year = (year - 69) % 100 + 1969
        spelled = f"{year:04}-{month}-{day}{parts[5]}"
    if parts := _YEAR_FIRST.fullmatch(spelled):
        spelled = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}{parts[4]}"
    try:
        return UTCDateTime(_datetime(spelled))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{text!r} is not a time that can be read without doubt. Write it in ISO 8601, like "
            "2021-12-14T03:20:23.9Z."
        ) from error


def _datetime(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if not re.search(r"\d{4}|\d-[A-Za-z]{3}-\d\d", text):
            raise
    # dateutil would take UTC+2 for two hours west.
    text = re.sub(r"(?i)\s*(?:UTC|GMT)(?=[+-]\d)", " ", text)
    # It also fills in what is missing, so two different defaults must give one answer.
    one, other = (
        parser.parse(text, default=datetime(n, n - 2000, n - 2000), tzinfos=_zone)
        for n in (2001, 2002)
    )
    if one != other:
        raise ValueError("The date is incomplete.")
    return one


def _zone(name: str | None, offset_s: int | None) -> tz.tzoffset:
    if offset_s is None and name not in (None, "UT", "UTC", "GMT", "Z"):
        raise ValueError("A zone's name is ambiguous.")
    return tz.tzoffset(name, offset_s or 0)


def _own_order(text: str) -> str | None:
    if not (parts := _YEAR_LAST.fullmatch(text)):
        return None
    return "day-first" if int(parts[1]) > 12 else "month-first" if int(parts[3]) > 12 else None


def time_column(
    table: Table, name: str, order: str | None = None, *, optional: bool = False
) -> tuple[list[float], UTCDateTime | None]:
    """Seconds, and the instant from which they count if the column holds dates.

    A column `date` is joined to it. If times are `optional`, empty ones are NaN.
    """
    if order not in (None, *DATE_ORDERS):
        raise unknown("date order", order, DATE_ORDERS)
    cells = [
        own
        if len(own) > 16 and own[:4].isdigit()
        else f"{day.removesuffix('T00:00:00')} {own}".strip()
        for day, own in zip(table.text("date"), table.text(name), strict=True)
    ]
    known = [row for row, cell in enumerate(cells) if not optional or cell.lower() not in EMPTY]
    if not known or (name in table and parse_number(cells[known[0]]) is not None):
        time_s = table.numbers(name, np.nan if optional else None)
        dated = known and _SERIAL_DAYS[0] < np.nanmin(time_s) <= np.nanmax(time_s) < _SERIAL_DAYS[1]
        if dated and table.layout[name].is_bare(table.heading(name)):
            logger.warning(
                "%s: times like %s are read as seconds. If they are a spreadsheet's day numbers, "
                "format them as dates. If not, name the column time_s.", table.path, cells[known[0]]
            )  # fmt: skip
        return time_s.tolist(), None
    orders, times = _order_in(table.path, cells, order), {}
    for row in known:
        with naming(table.where(row)):
            times[row] = parse_time(cells[row], orders.get(_separator(cells[row]), order))
    epoch = times[known[0]]
    return [
        (times[row].ns - epoch.ns) / 1e9 if row in times else np.nan for row in range(len(cells))
    ], epoch


def _separator(text: str) -> str:
    return parts[2] if (parts := _YEAR_LAST.fullmatch(text)) else ""


def _order_in(path: object, cells: list[str], given: str | None) -> dict[str, str]:
    """For each separator, the order that the file's other dates prove."""
    proofs = {
        (_separator(cell), order): cell for cell in cells[::-1] if (order := _own_order(cell))
    }
    orders = {}
    for (separator, order), cell in proofs.items():
        if given and order != given:
            raise InputError(f"{path}: {cell!r} cannot be {given}. Correct it, or the date order.")
        if sum(own == separator for own, _ in proofs) == 1 and not given:
            logger.warning("%s: dates are read %s, as %r must be.", path, order, cell)
            orders[separator] = order
    return orders

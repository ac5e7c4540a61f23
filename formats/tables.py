"""One tolerant reader for users' tables, and a writer whose cells stay text."""

import csv
import difflib
import logging
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from ..planets import InputError
from ..planets.common import FloatArray, naming
from .cells import COMMENT, DELIMITERS, GROUPED, parse_number, read_sheets, records, split

logger = logging.getLogger(__name__)

EMPTY = {"", "nan", "na", "n/a", "null", "none", "-", "--", "#n/a"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_HEADER_WITHIN_LINES = 200
_HEMISPHERES = {"n": 1, "e": 1, "s": -1, "w": -1}


class NoHeaderError(InputError):
    """No line of the file names any of the columns."""


@dataclass(frozen=True)
class Column:
    """A column's names without their unit, and the factor from each unit that it may carry."""

    names: tuple[str, ...]
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = False
    pattern: str | None = None

    def factor(self, header: str) -> float | None:
        """The factor to our unit if the header names this column, or else None."""
        if self.pattern and re.fullmatch(self.pattern, header, re.IGNORECASE):
            return 1.0
        return self._spellings.get(_key(header))

    def is_bare(self, header: str) -> bool:
        return _key(header) in map(_key, self.names)

    @cached_property
    def _spellings(self) -> dict[str, float]:
        return {
            _key(name) + word + _key(unit): factor
            for unit, factor in (*self.units.items(), ("", 1.0))
            for name in self.names
            for word in ("", "in")
        }


def per(top: str, bottom: str, factor: float, power: str = "") -> dict[str, float]:
    """The spellings of a ratio of units."""
    spellings = (
        f"{top}/{bottom}{power}",
        f"{top} per {bottom}{power}",
        f"{top} {bottom}-{power or 1}",
    )
    return dict.fromkeys(spellings, factor)


DEGREES: dict[str, float] = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0)
KILOMETRES = {"km": 1.0, "kilometres": 1.0, "kilometers": 1.0} | dict.fromkeys(
    ("m", "metres", "meters"), 1e-3
)
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
SPEED = per("km", "s", 1.0) | per("m", "s", 1e-3) | {"km/sec": 1.0}
AIR_SPEED = per("m", "s", 1.0) | per("km", "s", 1e3) | per("km", "h", 1 / 3.6)


def _toward(signs: Mapping[str, float]) -> dict[str, float]:
    return DEGREES | {f"{unit} {way}": sign for unit in DEGREES for way, sign in signs.items()}


LATITUDE = Column(("latitude", "lat"), _toward({"north": 1, "n": 1}), True)
LONGITUDE = Column(
    ("longitude", "lon", "long", "lng"), _toward({"east": 1, "e": 1, "west": -1, "w": -1}), True
)
Layout = Mapping[str, Column]


class Table:
    """The wanted columns of a text file or a workbook, found below any title or comments."""

    def __init__(self, path: Path, *layouts: Layout) -> None:
        """Read the first of `layouts` whose required columns the file has."""
        lines, (start, self._delimiter, header, self.layout) = _find_sheet(path, layouts)
        with naming(path):
            rows = [row for row in records(lines, start + 1, self._delimiter) if row[1] != header]
        if rows and (joined := _with_units(header, rows[0][1], self.layout)):
            header, rows = joined, rows[1:]
        self._fill(path, header, rows)

    @classmethod
    def headed(
        cls,
        path: Path,
        header: Sequence[str],
        rows: Sequence[tuple[int, list[float]]],
        *layouts: Layout,
    ) -> Self:
        """Rows of numbers, under the header that their file's format implies."""
        table, header = cls.__new__(cls), list(header)
        table._delimiter = " "
        table.layout = _find_header(path, ["\t".join(header)], layouts)[3]
        for number, values in rows:
            if len(values) != len(header):
                raise InputError(
                    f"{path}, line {number}: there are {len(values)} numbers, but there must be "
                    f"{len(header)}: {', '.join(header)}."
                )
        table._fill(
            path, header, [(number, [f"{v:.17e}" for v in values]) for number, values in rows]
        )
        return table

    def _fill(self, path: Path, header: list[str], rows: list[tuple[int, list[str]]]) -> None:
        self.path, self._header = path, header
        self._columns: dict[str, tuple[int, float]] = {}
        for name, column in self.layout.items():
            found = [(i, f) for i, cell in enumerate(header) if (f := column.factor(cell))]
            if len(found) > 1:
                both = " and ".join(repr(header[i]) for i, _ in found)
                raise InputError(f"{path}: {both} both give {name}. Remove or rename one.")
            if found:
                self._columns[name] = found[0]
        known = {index for index, _ in self._columns.values()}
        self.unused = [cell for i, cell in enumerate(header) if cell and i not in known]
        for number, cells in rows:
            if any(cells[len(header) :]):
                raise InputError(
                    f"{path}, line {number}: there are {len(cells)} values under "
                    f"{len(header)} headings. Quote any value that holds the separator."
                )
        notes = {n for n, cells in rows if not any(cells[i] for i in known if i < len(cells))}
        if notes:
            logger.warning(
                "%s, line %d: rows like this have nothing in the columns that are read, and are "
                "passed over.", path, min(notes)
            )  # fmt: skip
            rows = [row for row in rows if row[0] not in notes]
        self.lines = [number for number, _ in rows]
        self._rows = [cells + [""] * (len(header) - len(cells)) for _, cells in rows]

    @cached_property
    def _decimal_mark(self) -> str:
        """As the numbers that leave no doubt have it, or else as the separator suggests."""
        cells = [row[index] for row in self._rows for index, _ in self._columns.values()]
        for cell in cells:
            marks = re.findall("[.,]", cell)
            if marks and not GROUPED.fullmatch(cell) and parse_number(cell) is not None:
                return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
        return "," if self._delimiter == ";" else "."

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __len__(self) -> int:
        return len(self._rows)

    def heading(self, name: str) -> str:
        return self._header[self._columns[name][0]]

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def warn_unused(self) -> None:
        if self.unused:
            logger.warning("%s: these columns are not used: %s.", self.path, ", ".join(self.unused))

    def text(self, name: str) -> list[str]:
        """A column's cells, which are empty if it is absent."""
        if name not in self:
            return [""] * len(self)
        cells = (row[self._columns[name][0]] for row in self._rows)
        return [
            c[1:] if c[:1] == "'" and c[1:].lstrip("'").startswith(_FORMULA_STARTS) else c
            for c in cells
        ]

    def numbers(self, name: str, empty: float | None = None) -> FloatArray:
        """A column in our unit. Empty cells become `empty`, or are refused if that is None."""
        values = np.empty(len(self))
        for row, cell in enumerate(self.text(name)):
            if cell.lower() in EMPTY and empty is not None:
                values[row] = empty
            elif (
                number := _parse_angle(cell) if name.endswith("_deg") else parse_number(cell)
            ) is None:
                shown = repr(cell) if cell else "empty"
                raise InputError(f"{self.where(row)}: {name} is {shown}, but must be a number.")
            elif self._decimal_mark not in cell and GROUPED.fullmatch(cell):
                raise InputError(
                    f"{self.where(row)}: {name} is {cell!r}, which may be in thousands, since the "
                    f"file's decimal mark is {self._decimal_mark!r}. Write it without a separator."
                )
            else:
                values[row] = number * self._columns[name][1]
        return values

    def in_thousandths(
        self, name: str, most: float, unit: str, empty: float | None = None
    ) -> FloatArray:
        """As `numbers`. With no unit named, values beyond `most` are in this smaller one."""
        values = self.numbers(name, empty)
        if name in self and self.layout[name].is_bare(self.heading(name)) and (values > most).any():
            logger.warning(
                "%s: %s reaches %g, so it is read in %s.",
                self.path,
                self.heading(name),
                np.nanmax(values),
                unit,
            )
            return values / 1e3
        return values


def _parse_angle(cell: str) -> float | None:
    """It may have a degree sign, and a hemisphere's letter in place of a sign."""
    if (number := parse_number(cell)) is not None:
        return number
    parts = re.fullmatch(r"(.+?)\s*[°º]?\s*([nsew]?)", cell.lower())
    if not parts or (number := parse_number(parts[1])) is None or (parts[2] and number < 0):
        return None
    return number * _HEMISPHERES.get(parts[2], 1)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    """Write CSV. NaN is left empty, and text that a spreadsheet would run gets an apostrophe."""

    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return "'" + value if value.lstrip("'").startswith(_FORMULA_STARTS) else value
        return "" if np.isnan(value) else f"{value:.15g}"

    with path.open("w", encoding="utf-8", newline="") as file:
        for part in ([header], rows):
            for row in part:
                cells = [cell(value) for value in row]
                # Unquoted, such a row would read back as a comment.
                quoting = csv.QUOTE_ALL if COMMENT.match(cells[0]) else csv.QUOTE_MINIMAL
                csv.writer(file, lineterminator="\n", quoting=quoting).writerow(cells)


@lru_cache(maxsize=4096)
def _key(header: str) -> str:
    words = re.findall(r"[a-z0-9μκρ]+", unicodedata.normalize("NFKC", header).lower())
    return "".join(word for word in words if word not in ("hydrostatic", "mean", "raw"))


def _with_units(header: list[str], cells: list[str], layout: Layout) -> list[str] | None:
    """The header with this row joined to it, if the row holds the columns' units."""
    joined = [
        f"{name} {unit}".strip()
        for name, unit in zip(header, cells + [""] * len(header), strict=False)
    ]
    pairs = [
        (c, own)
        for name, own in zip(header, joined, strict=True)
        for c in layout.values()
        if c.factor(name)
    ]
    fits = all(c.factor(own) for c, own in pairs) and not all(c.is_bare(own) for c, own in pairs)
    return joined if fits and all(parse_number(cell) is None for cell in cells) else None


_Header = tuple[int, str, list[str], Layout]


def _find_sheet(path: Path, layouts: Sequence[Layout]) -> tuple[list[str], _Header]:
    found, errors = [], []
    for lines in list(read_sheets(path)) or [[]]:
        try:
            found.append((lines, _find_header(path, lines, layouts)))
        except InputError as error:
            errors.append(error)
    if not found:
        raise min(errors, key=lambda error: isinstance(error, NoHeaderError))
    if len(found) > 1:
        logger.warning("%s has %d sheets that fit. Only the first is read.", path, len(found))
    return found[0]


def _find_header(path: Path, lines: list[str], layouts: Sequence[Layout]) -> _Header:
    nearest: tuple[float, int, list[str], list[str]] = (-1, 0, [], [])
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in DELIMITERS:
            header = split(line[:10_000].lstrip("#% "), delimiter)
            if delimiter == " ":
                # A unit in brackets belongs to the word before it.
                header = split(re.sub(r"\s+(?=[(\[])", "", line[:10_000].lstrip("#% ")), " ")
            for layout in layouts:
                present = {k for k, c in layout.items() if any(map(c.factor, header))}
                missing = [k for k, c in layout.items() if c.required and k not in present]
                # A title or a comment may mention the columns, among many other words.
                prose = (COMMENT.match(line) or delimiter == " ") and len(present) < len(header) / 2
                if (
                    not missing
                    and len(present) > (len(layout) > 1)
                    and not (prose and _is_prose(lines, index, header))
                ):
                    return index, delimiter, header, layout
                score = 0 if prose else len(present) / len(header or [""]) + len(present)
                if score > nearest[0]:
                    nearest = score, index, header, missing
    score, index, header, missing = nearest
    if score <= 0 or not missing:
        wanted = ", ".join(name for name, column in layouts[0].items() if column.required)
        raise NoHeaderError(f"{path} has no header row. It needs one that names {wanted}.")
    near = difflib.get_close_matches(missing[0], header, n=1)
    hint = f" Did you mean {missing[0]!r} for {near[0]!r}?" if near else " Add or rename it."
    raise InputError(f"{path}, line {index + 1}: there is no column {', '.join(missing)}.{hint}")


def _is_prose(lines: list[str], index: int, header: list[str]) -> bool:
    """A true header has as many cells as the row below it."""
    below = next((line for line in lines[index + 1 : index + 20] if line.strip()), "")
    return bool(COMMENT.match(below)) or all(
        len(split(below, d)) != len(header) for d in DELIMITERS
    )

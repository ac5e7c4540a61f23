"""One tolerant reader for users' tables, and a writer whose cells stay text."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ..planets import InputError
from ..planets.common import FloatArray
from .text import read_text

_EMPTY = {"", "nan", "na", "n/a", "null", "none", "-", "#n/a"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_HEADER_WITHIN_LINES = 200
# A spreadsheet's error value begins like a comment, but its row must not vanish.
_COMMENT = re.compile(r"\s*#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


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
        key = _key(header)
        for name in map(_key, self.names):
            if key == name:
                return 1.0
            for unit, factor in self.units.items():
                if key in (name + _key(unit), f"{name}in{_key(unit)}"):
                    return factor
        return None


DEGREES = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "deg east": 1.0, "deg north": 1.0}
KILOMETRES = {"km": 1.0, "m": 1e-3}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
SPEED = {"km/s": 1.0, "m/s": 1e-3}
LATITUDE = Column(("latitude", "lat"), DEGREES, True)
LONGITUDE = Column(("longitude", "lon", "long", "lng"), DEGREES, True)


class Table:
    """The wanted columns of a delimited text file, found below any title or comments."""

    def __init__(self, path: Path, *layouts: Mapping[str, Column]) -> None:
        """Read the first of `layouts` whose required columns the file has."""
        self.path = path
        lines = read_text(path).split("\n")
        start, self._delimiter, header, self.layout = _find_header(path, lines, layouts)
        self._columns: dict[str, tuple[int, float]] = {}
        for name, column in self.layout.items():
            found = [(i, f) for i, cell in enumerate(header) if (f := column.factor(cell))]
            if len(found) > 1:
                both = " and ".join(repr(header[i]) for i, _ in found)
                raise InputError(f"{path}: {both} both give {name}. Remove or rename one.")
            if found:
                self._columns[name] = found[0]
        self._header = header
        known = {index for index, _ in self._columns.values()}
        self.unused = [cell for i, cell in enumerate(header) if cell and i not in known]
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        for number, line in enumerate(lines[start + 1 :], start + 2):
            cells = _split(line, self._delimiter)
            if any(cells) and not _COMMENT.match(line) and cells != header:
                if any(cells[len(header) :]):
                    raise InputError(
                        f"{path}, line {number}: there are {len(cells)} values under "
                        f"{len(header)} headings. Quote any value that holds the separator."
                    )
                self.lines.append(number)
                self._rows.append(cells + [""] * (len(header) - len(cells)))

    @cached_property
    def _decimal_mark(self) -> str:
        """As the numbers that leave no doubt have it, or else as the separator suggests."""
        cells = (row[index] for row in self._rows for index, _ in self._columns.values())
        for cell in cells:
            if (
                {".", ","} & set(cell)
                and not _GROUPED.fullmatch(cell)
                and parse_number(cell) is not None
            ):
                return "," if "," in cell else "."
        return "," if self._delimiter == ";" else "."

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __len__(self) -> int:
        return len(self._rows)

    def heading(self, name: str) -> str:
        return self._header[self._columns[name][0]]

    def where(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def text(self, name: str) -> list[str]:
        """A column's cells, which are empty if it is absent."""
        if name not in self:
            return [""] * len(self)
        cells = (row[self._columns[name][0]] for row in self._rows)
        return [c[1:] if c[:1] == "'" and c[1:].startswith(_FORMULA_STARTS) else c for c in cells]

    def numbers(self, name: str, empty: float | None = None) -> FloatArray:
        """A column in our unit. Empty cells become `empty`, or are refused if that is None."""
        values = np.empty(len(self))
        for row, cell in enumerate(self.text(name)):
            if cell.lower() in _EMPTY and empty is not None:
                values[row] = empty
            elif (number := parse_number(cell)) is None:
                shown = repr(cell) if cell else "empty"
                raise InputError(f"{self.where(row)}: {name} is {shown}, but must be a number.")
            elif self._decimal_mark not in cell and _GROUPED.fullmatch(cell):
                raise InputError(
                    f"{self.where(row)}: {name} is {cell!r}, which may be in thousands, since the "
                    f"file's decimal mark is {self._decimal_mark!r}. Write it without a separator."
                )
            else:
                values[row] = number * self._columns[name][1]
        return values


def parse_number(cell: str) -> float | None:
    """A finite number with a decimal point or comma, or else None."""
    cell = cell.replace("−", "-").replace(",", ".")
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", cell) and np.isfinite(float(cell)):
        return float(cell)
    return None


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    """Write CSV. NaN is left empty, and text that a spreadsheet would run gets an apostrophe."""

    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return "'" + value if value.startswith(_FORMULA_STARTS) else value
        return "" if np.isnan(value) else f"{value:.15g}"

    text = io.StringIO()
    for row in [header, *rows]:
        cells = [cell(value) for value in row]
        # Unquoted, such a row would read back as a comment.
        quoting = csv.QUOTE_ALL if cells[0].startswith("#") else csv.QUOTE_MINIMAL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(cells)
    path.write_text(text.getvalue(), encoding="utf-8", newline="")


def _key(header: str) -> str:
    return re.sub(r"[^a-z0-9μκρ]", "", unicodedata.normalize("NFKC", header).lower())


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if delimiter == " " else delimiter)]
    cells = next(
        csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), []
    )
    return [cell.strip() for cell in cells]


def _find_header(
    path: Path, lines: list[str], layouts: Sequence[Mapping[str, Column]]
) -> tuple[int, str, list[str], Mapping[str, Column]]:
    nearest: tuple[float, int, list[str], list[str]] = (-1, 0, [], [])
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for delimiter in ",;\t| ":
            header = _split(line.lstrip("# "), delimiter)
            for layout in layouts:
                present = {k for k, c in layout.items() if any(map(c.factor, header))}
                missing = [k for k, c in layout.items() if c.required and k not in present]
                # A comment may mention the columns, but a header is not followed by a better one.
                score = len(present) / len(header or [""]) + len(present)
                if not missing and not (line.startswith("#") and len(present) < len(header) / 2):
                    return index, delimiter, header, layout
                if score > nearest[0]:
                    nearest = score, index, header, missing
    score, index, header, missing = nearest
    if score <= 0 or not missing:
        wanted = ", ".join(name for name, column in layouts[0].items() if column.required)
        raise InputError(f"{path} has no header row. It needs one that names {wanted}.")
    near = difflib.get_close_matches(missing[0], header, n=1)
    hint = f" Did you mean {missing[0]!r} for {near[0]!r}?" if near else " Add or rename it."
    raise InputError(f"{path}, line {index + 1}: there is no column {', '.join(missing)}.{hint}")

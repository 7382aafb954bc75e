"""Turns lines of delimited text into numbers."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mainsmeter_tools.errors import UserError

from ..headings import Heading, Kind, measured_in
from ..table import Block, Values
from .text import Encoding, read_lines

SPACES = " "
_TIME_OF_DAY = re.compile(r"(?:[\d./-]+[ T])?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|[+-][\d:]+)?")
# A unit in brackets stays with the name before it, and a bare one with its number.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|([^\s(\[]+\s+[(\[]\S*|[-+−]?[\d.,][\d.,eE+-]*\s[kmuµμn]?[VAs](?!\S)|\S+)'
)
_COMMA_BETWEEN_NAMES = re.compile(r",(?![\w+-]+\))")  # and not that in V(L,N)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+)")
# Comments, and what simulators put between rows: a rule, a page break or the name of a run.
REMARK = re.compile(r"# |#\s*$|-{8,}\s*$|\f\s*$|Step Information")


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(text.lstrip("#%/ "))]
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == "," and "(" in text:
        cells = _COMMA_BETWEEN_NAMES.split(text)
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def number(cell: str, decimal_comma: bool = True) -> float | None:
    """The value of a cell; a time of day gives seconds."""
    if "_" in cell or cell.endswith(","):  # float() would take 1_0 and, below, "1,"
        return None
    cell = cell.replace("−", "-")
    if decimal_comma:
        cell = cell.replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        match = _TIME_OF_DAY.fullmatch(cell)
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def quantity(cell: str, decimal_comma: bool = True) -> tuple[float, Kind] | None:
    """A cell such as "230.1 V" or "5mA" in volts, amps or seconds, and which of those."""
    match = _WITH_UNIT.fullmatch(cell)
    if not match or not (unit := measured_in(match[2])):
        return None
    value = number(match[1], decimal_comma)
    return None if value is None else (value * unit[1], unit[0])


def without_unit(cell: str) -> str:
    match = _WITH_UNIT.fullmatch(cell)
    return match[1] if match and quantity(cell) else cell


@dataclass(frozen=True)
class Grid:
    """The rows of numbers in a text file."""

    path: Path
    encoding: Encoding
    delimiter: str
    first_row: int
    min_cells: int
    max_cells: int  # further cells must be empty
    decimal_comma: bool = False
    cell_units: dict[int, Kind] = field(default_factory=dict)  # columns with a unit in each cell
    hexadecimal: dict[int, str] = field(default_factory=dict)  # columns, and their refusals
    page_header: str | None = None  # a line that is repeated on each page
    time_column: int | None = None
    optional_column: int | None = None  # its empty cells are not a fault

    def read(self, columns: Sequence[Heading]) -> Iterator[Block]:
        for column in columns:
            if column.index in self.hexadecimal:
                raise UserError(self.hexadecimal[column.index])
        padding = ' \t\xa0"' + self.delimiter
        for lines in read_lines(self.path, self.encoding):
            kept = [
                (row, text)
                for row, text in zip(lines.rows, lines.texts, strict=True)
                if row >= self.first_row
                and text.strip(padding)
                and text != self.page_header
                and not REMARK.match(text)
            ]
            values = self._parse_regular([text for _, text in kept], columns)
            if values is None:
                parsed = {row: self._parse_row(row, text, columns) for row, text in kept}
                kept = [(row, text) for row, text in kept if parsed[row]]
                values = np.array([parsed[row] for row, _ in kept])
            if kept:
                yield Block(values, [row for row, _ in kept], lines.done)

    def _parse_regular(self, texts: list[str], columns: Sequence[Heading]) -> Values | None:
        """The fast way, for lines that are all alike; None leaves them to `_parse_row`."""
        if self.cell_units:
            return None
        spaced = self.delimiter == SPACES
        if spaced:
            widths = {len(text.split()) for text in texts}
        else:
            widths = {text.count(self.delimiter) + 1 for text in texts}
        if len(widths) != 1 or not self.min_cells <= widths.pop() <= self.max_cells:
            return None
        if self.decimal_comma and self.delimiter != ",":
            texts = [text.replace(",", ".") for text in texts]
        with suppress(ValueError):
            return np.loadtxt(
                texts,
                delimiter=None if spaced else self.delimiter,
                usecols=[column.index for column in columns],
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        return None

    def _parse_row(self, row: int, text: str, columns: Sequence[Heading]) -> list[float]:
        cells = split(text, self.delimiter)
        if len(cells) < self.min_cells or any(cells[self.max_cells :]):
            raise UserError(
                f"row {row}: expected {self.min_cells} cells but found {len(cells)} in "
                f"{text[:60]!r}; mend or delete the row"
            )
        cells += [""] * (self.max_cells - len(cells))
        # Keysight pads both ends with times that have no samples. Anywhere else, leaving such
        # a row out shows as a hole in time.
        filled = [index for index, cell in enumerate(cells) if cell]
        if filled == [self.time_column]:
            return []
        return [self._parse_cell(row, cells[column.index], column) for column in columns]

    def _parse_cell(self, row: int, cell: str, column: Heading) -> float:
        if not cell and column.index == self.optional_column:
            return math.nan
        value = number(cell, self.decimal_comma)
        if value is None and (found := quantity(cell, self.decimal_comma)):
            value = found[0] if found[1] == self.cell_units.get(column.index) else None
        if value is None or (":" in cell and not column.is_clock):
            fault = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            raise UserError(f"row {row}, {column.label}: {fault}; mend or delete the row")
        return value

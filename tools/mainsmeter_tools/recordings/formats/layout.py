"""Finds the title, the header and the numbers in the first lines of a text file.

No make of oscilloscope is known by name. The last lines looked at are taken to be data, and show
the delimiter and the columns that hold numbers; the header is what stands just above such lines.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mainsmeter_tools.errors import UserError

from ..headings import Kind, is_familiar, is_unit
from ..table import MAX_COLUMNS
from .cells import REMARK, SPACES, Grid, number, quantity, split, without_unit
from .text import Encoding, read_lines

_HEAD_LINES = 1000
_SIDE_TITLE_CELLS = 3
_DELIMITERS = [",", ";", "\t", "|", SPACES]
_TITLE_KEY = re.compile(r"(?=.*[^\W\d]{4})(?!.*\d[.,]\d).*")  # a word, and no decimals
_PAGE_HEADER = re.compile(r"Index {3}time {12}")
_HEXADECIMAL = re.compile(r"[+-]?(0x|\$|#|&h)?[0-9a-f]{1,8}h?", re.I)
# A setting: "Sample rate: 7200 / s" is one however it is split, and so is "Interval,1 ms".
_KEY_AND_NUMBER = re.compile(r"[^\d:]*[^\W\d]{4}[^\d:]*:[\s,;|\"]*[+-]?\d[^:]*")
_AMOUNT = re.compile(r"[+-]?\d[\d.,]*(e[+-]?\d+)?\s*(.?hz|.?sps|.?s|\w*\s*(/|per )\s*s\w*)", re.I)
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,]\d{3})?")


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def pick(self, columns: list[int]) -> list[str]:
        return [self.cell(index) for index in columns]


_NO_ROW = Row(0, "", [])


@dataclass(frozen=True)
class Layout:
    above: list[Row]  # the title and the header
    names: Row
    units: Row
    data: list[Row]  # the first rows only
    numeric: list[int]  # the columns that hold numbers
    grid: Grid


def find_layout(path: Path, encoding: Encoding) -> Layout:
    head = _read_head(path, encoding)
    sample = max(1, min(len(head) // 4, 100))
    # ngspice prints in pages, under a ruled header that has spaces where its rows have tabs.
    page_header = next((text for _, text in head if _PAGE_HEADER.match(text)), None)
    delimiters = [SPACES] if page_header else _DELIMITERS
    delimiter = max(delimiters, key=lambda delimiter: _score(head[-sample:], delimiter))
    rows = [Row(line, text, split(text, delimiter)) for line, text in head]
    if cell_units := _cell_units(rows[-sample:]):
        rows = [row._replace(cells=list(map(without_unit, row.cells))) for row in rows]
    tail = rows[-sample:]
    width = sorted(len(row.cells) for row in tail)[sample // 2]
    if width > MAX_COLUMNS:
        raise UserError(f"row {tail[0].line} has more than the limit of {MAX_COLUMNS} columns")
    numeric = [
        index
        for index in range(width)
        if 2 * sum(_is_value(row.cell(index)) for row in tail) >= sample
    ]
    hexadecimal = _hexadecimal(rows[len(rows) // 2 :], width)
    if hexadecimal and set(numeric) <= set(hexadecimal):
        raise UserError(next(iter(hexadecimal.values())))
    start = _find_start(rows, numeric)
    above, data = [_spaced_names(row, width) for row in rows[:start]], rows[start:]
    names, units = _find_header(above, numeric)
    for index in numeric:
        _refuse_thousands(data, index)
    marks = "".join(cell for row in data for cell in row.pick(numeric))
    grid = Grid(
        path,
        encoding,
        delimiter,
        first_row=data[0].line,
        min_cells=numeric[-1] + 1,
        max_cells=max(width, len(names.cells)),
        decimal_comma="," in marks or "." not in marks,
        cell_units=cell_units,
        hexadecimal=hexadecimal,
        page_header=page_header,
    )
    return Layout(above, names, units, data, numeric, grid)


def _read_head(path: Path, encoding: Encoding) -> list[tuple[int, str]]:
    filled = (
        (row, text)
        for lines in read_lines(path, encoding)
        for row, text in zip(lines.rows, lines.texts, strict=True)
        # A comment may hold a title or a header; other remarks cannot.
        if text.strip(' \t\xa0,;|"#') and (text.startswith("#") or not REMARK.match(text))
    )
    head = list(islice(filled, _HEAD_LINES))
    if not head:
        raise UserError("the file is empty")
    return head


def _cell_units(rows: list[Row]) -> dict[int, Kind]:
    """What each column measures, of those whose cells have units."""
    found = Counter(
        (index, value[1])
        for row in rows
        for index, value in enumerate(map(quantity, row.cells[:MAX_COLUMNS]))
        if value
    )
    return {index: kind for (index, kind), count in found.items() if 2 * count > len(rows)}


def _hexadecimal(rows: list[Row], width: int) -> dict[int, str]:
    """A refusal for each such column. Their sign cannot be told, nor 1E3 from a thousand."""
    found = {}
    for index in range(width):
        cells = {row.cell(index): row.line for row in reversed(rows) if row.cell(index)}
        lettered = list(filter(_is_lettered_code, cells))
        if len(lettered) > 2 and all(map(_HEXADECIMAL.fullmatch, cells)):
            cell = min(lettered, key=cells.__getitem__)
            found[index] = (
                f"column {index + 1} is in hexadecimal, such as {cell!r} in row {cells[cell]}; "
                "save its codes as decimal numbers"
            )
    return found


def _is_lettered_code(cell: str) -> bool:
    """Such as 0x7F or 82B, but neither 820 nor the word "face"."""
    return bool(_HEXADECIMAL.fullmatch(cell)) and not cell.isalpha() and not _is_number(cell)


def _is_number(cell: str) -> bool:
    return number(cell) is not None


def _is_value(cell: str) -> bool:
    """A number, or one in a form that will be refused by its row, such as (1.5) or 1,234.5."""
    return _is_number(cell) or bool(re.fullmatch(r"\W?\d[\d.,]*\W?", cell))


def _score(lines: list[tuple[int, str]], delimiter: str) -> tuple[int, int]:
    """The right delimiter gives the most numbers and, after that, the fewest leftovers."""
    cells = [cell for _, text in lines for cell in split(text, delimiter)[:MAX_COLUMNS] if cell]
    numbers = sum(_is_number(without_unit(cell)) or _is_lettered_code(cell) for cell in cells)
    return numbers, numbers - len(cells)


def _find_start(rows: list[Row], numeric: list[int]) -> int:
    """The place of the first row of data, even a damaged one, which must not pass for a title."""
    # Yokogawa indents its data by one cell, under a title that has numbers in the same columns.
    indented = numeric[:1] == [1] and not rows[-1].cells[0]
    could_be_data = [not (indented and row.cell(0)) and "=" not in row.text for row in rows]
    whole = (
        place
        for place, row in enumerate(rows)
        if numeric and could_be_data[place] and all(map(_is_value, row.pick(numeric)))
    )
    start = next(whole, None)
    if start is None:
        raise UserError(
            f"found no rows of numbers up to row {rows[-1].line}, which is {rows[-1].text[:60]!r}; "
            "export the waveform as CSV, one sample a row"
        )
    earliest = start
    while earliest and could_be_data[earliest - 1] and _has_values(rows[earliest - 1], numeric):
        earliest -= 1
    if earliest and is_familiar(rows[earliest - 1].cell(numeric[0])):
        return earliest
    # With no header to end the title, a row like "Record Length,6000" belongs to it. But a title
    # that stands to the left of the samples shares their rows.
    left = numeric[0] if numeric[0] >= _SIDE_TITLE_CELLS else 0
    while start > earliest and not any(map(_TITLE_KEY.fullmatch, rows[start - 1].cells[left:])):
        start -= 1
    return start


def _spaced_names(row: Row, width: int) -> Row:
    """A comment may part its names by spaces, whatever parts the numbers."""
    if row.text.startswith("# ") and len(row.cells) != width:
        words = split(row.text.replace("\t", " "), SPACES)
        if len(words) == width and all(map(is_familiar, words)):
            return row._replace(cells=words)
    return row


def _has_values(row: Row, numeric: list[int]) -> bool:
    cells = row.pick(numeric)
    # Keysight's channels are called 1 and 2, so the first cell decides.
    if is_familiar(cells[0]) or row.text.startswith("# "):
        return False
    return any(map(_is_value, cells))


def _find_header(above: list[Row], numeric: list[int]) -> tuple[Row, Row]:
    """The row of names and the row of units; either may be missing."""
    # NumPy writes its header as a comment; other comments may stand between header and data.
    rows = [row for row in above if not row.text.startswith("# ") or _is_header(row, numeric)]
    upper, lower = [_NO_ROW, _NO_ROW, *rows][-2:]
    if not _is_header(lower, numeric):
        if sum(map(is_familiar, lower.cells)) > 1 and len(lower.cells) <= numeric[-1]:
            raise UserError(
                f"row {lower.line} names {len(lower.cells)} columns, but the rows below have "
                f"{numeric[-1] + 1}; if commas also mark decimals, save it with semicolons"
            )
        return _NO_ROW, _NO_ROW
    cells = lower.pick(numeric)
    if any(map(is_unit, cells)):
        # V is a unit, but in "t,V,I" it is a name. Rigol has Sequence in its row of units.
        are_units = not any(is_familiar(cell) and not is_unit(cell) for cell in cells[1:])
        are_units &= cells[0].casefold() != "i"
    else:
        are_units = not any(map(is_familiar, cells)) and all(map(is_familiar, upper.pick(numeric)))
    return (upper, lower) if are_units and _is_header(upper, numeric) else (lower, _NO_ROW)


def _is_header(row: Row, numeric: list[int]) -> bool:
    cells = [cell for cell in row.pick(numeric) if cell]
    if len(cells) < min(2, len(numeric)) or len(row.cells) <= numeric[-1] or "=" in cells[0]:
        return False
    if cells[0] == "Waveform Data":  # the last line of a GW Instek title
        return False
    if _KEY_AND_NUMBER.fullmatch(row.text):
        return False
    if row.text.startswith("# "):
        familiar = is_familiar(cells[0]) or sum(map(is_familiar, cells)) > 1
        return len(row.cells) <= numeric[-1] + 2 and familiar
    return is_familiar(cells[0]) or not any(_is_number(c) or _AMOUNT.fullmatch(c) for c in cells)


def _refuse_thousands(data: list[Row], index: int) -> None:
    """Stop where 1,234 may mean a thousand: beside 12.5, or beside 999 and no other decimals."""
    cells = {row.cell(index): row.line for row in reversed(data) if _is_number(row.cell(index))}
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    has_hundreds = any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells)
    grouped = has_hundreds and all(map(_GROUPED.fullmatch, cells))
    if (commas and points) or (grouped and (commas or points)):
        cell = min(commas or points, key=cells.__getitem__)
        raise UserError(
            f"row {cells[cell]}, column {index + 1}: cannot tell whether {cell!r} has decimals or "
            "thousands; save it with one decimal mark and no thousands separator"
        )

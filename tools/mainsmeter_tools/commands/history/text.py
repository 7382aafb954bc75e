"""The history as tables for a terminal, and as CSV."""

import csv
from collections.abc import Iterator
from datetime import datetime
from itertools import compress, zip_longest
from pathlib import Path

from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from mainsmeter_tools.display.tables import table
from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.errors import UserError

from .calendar import Step, label
from .sheet import TOTAL, Cost, Line, Sheet

PARTIAL = "*"  # before the Wh of a circuit that lacks a part
_FIRST_COLUMNS = 32  # the width of the time and of how much was measured
_PADDING = 3


def tables(sheet: Sheet, width: int) -> Iterator[Table]:
    """As many as it takes to fit the circuits into `width` characters."""
    fitting: list[list[str]] = []
    used = _FIRST_COLUMNS
    for column in _columns(sheet):
        needs = _PADDING + max(cell_len(part) for cell in column for part in cell.split("\n"))
        if fitting and used + needs > width:
            yield _table(sheet, fitting)
            fitting, used = [], _FIRST_COLUMNS
        fitting.append(column)
        used += needs
    yield _table(sheet, fitting)


def remarks(sheet: Sheet, in_table: bool) -> Iterator[str]:
    """What the marks mean."""
    if in_table and any(line.missing_s for line in sheet.lines):
        yield f"Some figures ({PARTIAL}) lack the time in which a sensor had failed."
    if any(line.estimated for line in sheet.lines):
        yield "Some steps (~) are estimated: shared out of longer ones, or with a guessed date."
    if in_table and sheet.costs and sheet.lacks(TOTAL):
        yield f"Some costs ({PARTIAL}) are partial: they leave out time that was not measured."
    if any(cost.estimated for cost in sheet.costs):
        yield "Some costs (~) are estimated, as where the rows are too coarse for the periods."
    if sheet.costs:
        yield "Today's tariff is applied to all history."


def write_csv(sheet: Sheet, path: Path) -> None:
    """A step that was not measured has empty cells, not zeros."""
    names = [
        _as_text(name) + " (circuit)" * (name == "total" and kind != "total")
        for kind, name in sheet.circuits
    ]
    figures = [f"{name} {figure}" for name in names for figure in ("import_wh", "export_wh")]
    lacking = [any(c in line.missing_s for line in sheet.lines) for c in sheet.circuits]
    figures += [f"{name} missing_s" for name in compress(names, lacking)]
    figures += ["cost", "cost_estimated", "cost_partial"] * bool(sheet.costs)
    try:
        # Without the byte-order mark, Excel takes the names for another encoding.
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["local_time", "unix_time", "seconds", "estimated", *figures])
            for line, cost in zip_longest(sheet.lines, sheet.costs):
                pairs = (line.energy.get(circuit, ("", "")) for circuit in sheet.circuits)
                when = f"{datetime.fromtimestamp(line.start):%Y-%m-%d %H:%M}", line.start
                cells = [wh for pair in pairs for wh in pair] + [
                    line.missing_s.get(circuit, 0) if circuit in line.energy else ""
                    for circuit in compress(sheet.circuits, lacking)
                ]
                if cost:
                    amount = "" if cost.amount is None else f"{cost.amount:z.4f}"
                    cells += [amount, int(cost.estimated), int(cost.partial)]
                writer.writerow([*when, line.seconds, int(line.estimated), *cells])
    except OSError as error:
        raise UserError(
            f"cannot write {path} ({error.strerror}); give --csv another path"
        ) from None


def _columns(sheet: Sheet) -> Iterator[list[str]]:
    """A heading, the steps' cells and their sum. A direction in which nothing flowed has none."""
    if sheet.costs:
        yield _costs(sheet)
    for circuit in sheet.circuits:
        pairs = sheet.column(circuit)
        imports = [pair.imported if pair else None for pair in pairs]
        exports = [pair.exported if pair else None for pair in pairs]
        headings = sheet.words.get(circuit) or ("import", "export")
        for heading, figures in zip(headings, (imports, exports), strict=True):
            if any(figures) or (figures is imports and not any(exports)):
                marks = [PARTIAL * (circuit in line.missing_s) for line in sheet.lines]
                cells = [
                    "" if wh is None else f"{mark}{wh:,}"
                    for mark, wh in zip(marks, figures, strict=True)
                ]
                whole = sum(filter(None, figures))
                yield [
                    f"{printable(circuit.name, 24)}\n{heading} Wh",
                    *cells,
                    f"{max(marks)}{whole:,}",
                ]


def _costs(sheet: Sheet) -> list[str]:
    places = 3 if sheet.step == Step.minutes else 2
    amounts = [cost.amount for cost in sheet.costs if cost.amount is not None]
    estimated = any(cost.estimated for cost in sheet.costs)
    whole = Cost(sum(amounts) if amounts else None, estimated, sheet.lacks(TOTAL))
    return [f"{sheet.currency}\ncost"] + [
        "" if amount is None else f"{'~' * estimated}{PARTIAL * partial}{amount:z,.{places}f}"
        for amount, estimated, partial in [*sheet.costs, whole]
    ]


def _table(sheet: Sheet, columns: list[list[str]]) -> Table:
    made = table("From", "measured")
    for column in columns:
        made.add_column(Text(column[0]), justify="right", no_wrap=True)
    for at, line in enumerate(sheet.lines, 1):
        made.add_row(label(line.start, sheet.step), _measured(line), *(c[at] for c in columns))
    made.add_section()
    made.add_row("In all", "", *(column[-1] for column in columns))
    return made


def _measured(line: Line) -> str:
    if not line.energy:
        return "missing"
    return "~" * line.estimated + f"{100 * line.seconds // (line.end - line.start)} %"


def _as_text(name: str) -> str:
    """A spreadsheet takes `=1+1` for a formula, unless it follows a quote."""
    name = printable(name)
    return name if name[0].isalpha() else "'" + name

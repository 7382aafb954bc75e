"""The live view's table: a row for each circuit, in as much detail as the terminal has room for."""

from typing import Any

from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from mainsmeter_tools.display.terminal import printable

from .update import Reading, shown

Row = dict[str, Any]
# By heading: the key, its decimal places, and the width that a terminal needs to get the column.
_COLUMNS = {
    "V": ("vrms", 1, 0), "A": ("irms", 3, 0), "W": ("watts", 1, 0), "VA": ("va", 1, 100),
    "var": ("var", 1, 76), "PF": ("pf", 3, 66), "import Wh": ("import_wh", 0, 56),
    "export Wh": ("export_wh", 0, 56), "net Wh": ("net_wh", 2, 100),
}  # fmt: skip
MARKS = {"derived": "~", "assumed": "?"}  # before volts that were not measured
_LEAST_HALF = 38  # characters, for two tables side by side
_LEAST_WIDE = 84
_BETWEEN = 4
_MOST_NAME = 24


def rows(energy: dict[str, Any], latest: Reading | None) -> list[Row]:
    """The currents, the sums and the total, unless that would only repeat the one current."""
    figures = {c["name"]: c for c in latest["channels"] + latest["sums"]} if latest else {}
    made = [c | figures.get(c["name"], {}) for c in energy["channels"] + energy["sums"]]
    if len(made) > 1:
        made.append(energy["total"] | ({"watts": latest["watts"]} if latest else {}))
    return made


def table(circuits: list[Row], width: int, height: int, style: str) -> Table:
    """In two halves side by side, if one is too tall."""
    half_width, split = (width - _BETWEEN) // 2, (len(circuits) + 1) // 2
    if len(circuits) < max(height, 4) or half_width < _LEAST_HALF:
        return _part(circuits, width, style)
    halves = Table.grid(padding=(0, _BETWEEN))
    halves.add_row(
        *(_part(part, half_width, style) for part in (circuits[:split], circuits[split:]))
    )
    return halves


def _part(circuits: list[Row], width: int, style: str) -> Table:
    gap = 1 if width < _LEAST_WIDE else 2
    made = Table(box=None, padding=(0, 0, 0, gap), pad_edge=False, width=width, header_style="dim")
    made.add_column(ratio=1, no_wrap=True)  # so that names are cut, and never figures
    headings = [heading for heading, (*_, least) in _COLUMNS.items() if width >= least]
    longest = max(cell_len(printable(row["name"], _MOST_NAME)) for row in circuits)
    share = (width - longest) // len(headings) - gap - 2
    for heading in headings:
        made.add_column(heading, justify="right", no_wrap=True, min_width=max(5, share))
    for row in circuits:
        name = Text(printable(row["name"], _MOST_NAME), "bold", overflow="ellipsis")
        made.add_row(name, *(_cell(row, heading) for heading in headings), style=style)
    return made


def _cell(row: Row, heading: str) -> str:
    key, places, _ = _COLUMNS[heading]
    if key not in row:
        return ""
    mark = MARKS.get(row["voltage"], "") if key == "vrms" else ""
    return mark + shown(row[key], f"z,.{places}f")

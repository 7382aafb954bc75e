"""The meter's totals and events, for a terminal."""

from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from .terminal import out, printable

_NAME_WIDTH = 32


def table(first: str, *numbers: str) -> Table:
    """A table with a column of names and then columns of numbers."""
    made = Table(first, box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in numbers:
        made.add_column(heading, justify="right", no_wrap=True)
    return made


def show(made: Table | Text) -> None:
    """Print it wider than the terminal if need be, since a figure must never be cut short."""
    if isinstance(made, Table):
        made.columns[0].max_width, made.columns[0].overflow = _NAME_WIDTH, "fold"
        made.width = out.measure(made, options=out.options.update_width(1000)).maximum
    out.print(made, crop=False)


def counters(energy: dict[str, Any]) -> list[dict[str, Any]]:
    """The currents', the sums' and the total's, from `meter.energy()`, each with its `name`."""
    return [*energy["channels"], *energy["sums"], energy["total"] | {"name": "total"}]


def energy_table(energy: dict[str, Any]) -> Table:
    made = table("Energy", "import Wh", "export Wh", "net Wh")
    for row in counters(energy):
        figures = f"{row['import_wh']:,}", f"{row['export_wh']:,}", f"{row['net_wh']:z,.3f}"
        made.add_row(Text(printable(row["name"])), *figures)
    return made


def events_table(events: list[dict[str, Any]]) -> Table | Text:
    if not events:
        return Text("No dips, swells or interruptions.")
    made = table("Event", "at s", "for s", "worst V")
    for event in events:
        figures = event["start_us"] / 1e6, event["duration_s"]
        made.add_row(event["kind"], *(f"{s:,.3f}" for s in figures), f"{event['vrms']:.1f}")
    return made

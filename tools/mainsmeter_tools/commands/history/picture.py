"""The history as a picture: a panel for each circuit."""

from datetime import datetime
from itertools import cycle
from math import ceil

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mainsmeter_tools.display.canvas import CURRENT_COLOURS, SUM_COLOURS
from mainsmeter_tools.display.terminal import printable

from .calendar import Step, label
from .sheet import Circuit, Sheet

_MOST_IN_A_COLUMN = 8


def draw(sheet: Sheet, figure: Figure) -> None:
    count = len(sheet.circuits)
    columns = ceil(count / _MOST_IN_A_COLUMN)
    rows = ceil(count / columns)
    figure.set_size_inches(5 + 5 * columns, 1.2 + 1.5 * rows)
    step = "5 minutes" if sheet.step == Step.minutes else sheet.step
    first, last = (label(line.start, sheet.step) for line in (sheet.lines[0], sheet.lines[-1]))
    figure.suptitle(f"Energy by {step}, {first} to {last}")
    figure.supxlabel(
        "Export is below the line. Grey: not measured. Pale grey: measured in part.", size=9
    )
    colours = {
        "total": cycle(["#404040"]),
        "channels": cycle(CURRENT_COLOURS),
        "sums": cycle(SUM_COLOURS),
    }
    edges = _edges(sheet)
    for place, circuit in enumerate(sheet.circuits, 1):
        axes = figure.add_subplot(rows, columns, place)
        _panel(axes, sheet, circuit, edges, next(colours[circuit.kind]))


def _edges(sheet: Sheet) -> NDArray[np.float64]:
    """In local time, which stands still for the hour that autumn repeats."""
    times = [line.start for line in sheet.lines] + [sheet.lines[-1].end]
    local = np.array([datetime.fromtimestamp(time) for time in times], "datetime64[s]")
    return np.maximum.accumulate(local.astype(np.float64) / 86_400)


def _panel(
    axes: Axes, sheet: Sheet, circuit: Circuit, edges: NDArray[np.float64], colour: str
) -> None:
    pairs = sheet.column(circuit)
    imported, exported = np.array([pair or (0, 0) for pair in pairs]).T / 1000
    axes.stairs(imported, edges, fill=True, color=colour)
    axes.stairs(-exported, edges, fill=True, color=colour, alpha=0.55)
    missing = np.array([pair is None for pair in pairs])
    whole_s = np.array([line.seconds - line.missing_s.get(circuit, 0) for line in sheet.lines])
    short = whole_s < 0.98 * np.array([line.end - line.start for line in sheet.lines])
    for where, shade in ((missing, "#cfcfcf"), (short & ~missing, "#eeeeee")):
        axes.fill_between(
            edges, 0, np.append(where, 0), step="post", color=shade, linewidth=0, zorder=0,
            transform=axes.get_xaxis_transform(),
        )  # fmt: skip
    axes.set_title(printable(circuit.name, 40))
    forth, back = sheet.words.get(circuit) or ("in", "out")
    axes.set_title(
        f"{imported.sum():,.2f} kWh {forth}, {exported.sum():,.2f} {back}",
        loc="right",
        weight="normal",
        size=9,
    )
    axes.set_ylabel("kWh")
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]

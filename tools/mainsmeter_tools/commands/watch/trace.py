"""Power against time, in block characters: import above the line and export below."""

import math
from collections.abc import Sequence

from rich.text import Text

COLUMN_S = 0.25
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_LABEL = 11  # characters to the left of the bars
_LEAST_W = 10  # a full scale under this would magnify noise


def trace(watts: Sequence[float | None], width: int, height: int) -> Text:
    """The latest values that fit, newest at the right. None marks a hole."""
    columns = max(1, width - _LABEL - 1)
    shown = list(watts)[-columns:]
    known = [0.0, *(value for value in shown if value is not None)]
    row_w, below = _scale(min(known), max(known), height - 1)
    text = Text(no_wrap=True, overflow="crop")
    top = height - 2 - below
    for row in range(top, -below - 1, -1):
        # A label stands level with the foot of its row.
        labelled = row % 2 == 0
        text.append(f"{row * row_w:,.0f} W ".rjust(_LABEL) if labelled else " " * _LABEL, "dim")
        text.append("│" + " " * (columns - len(shown)), "dim")
        for value in shown:
            text.append(*_cell(value, row, row_w))
        text.append("\n")
    ago = f"{columns * COLUMN_S:.0f} s ago"
    return text.append(" " * _LABEL + f"└ {ago} ".ljust(columns - 3, "─") + " now", "dim")


def _scale(least: float, most: float, rows: int) -> tuple[float, int]:
    """Round watts a row at which both extremes fit, and the rows that go below zero."""
    decade = 10 ** math.floor(math.log10(max(most - least, _LEAST_W, rows) / rows))
    while True:
        for row_w in (decade * step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)):
            below = math.ceil(round(-8 * least / row_w) / 8)
            if below + max(1, math.ceil(most / row_w)) <= rows:
                return row_w, below
        decade *= 10


def _cell(value: float | None, row: int, row_w: float) -> tuple[str, str]:
    if value is None:
        return "┊", "red"
    eighths = max(0, min(8, round(8 * (value / row_w - row))))
    if row >= 0:
        return _EIGHTHS[eighths], "yellow"
    if eighths in (0, 8):
        return _EIGHTHS[8 - eighths], "green"
    # There are no blocks that hang from the top, so draw the empty part and swap the colours.
    return _EIGHTHS[eighths], "green reverse"

"""Delimited text: the project's own format, bare columns, and scopes' and simulators' exports."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..headings import Heading, Kind, fold, parse_heading
from ..table import Table, Values
from .cells import number
from .layout import Layout, find_layout
from .text import file_encoding
from .title import Title

_SYMBOLS = {"voltage": "v", "current": "a", "time": "s"}


def open_csv(path: Path, need_rate: bool, code_page: str | None) -> Table:
    encoding = file_encoding(path, code_page)
    layout = find_layout(path, encoding)
    title = Title(layout)
    headings = _headings(layout, title)
    numeric = [heading for heading in headings if heading.index in layout.numeric]
    times = [heading for heading in numeric if heading.kind == "time"]
    counters = [heading for heading in numeric if heading.kind == "counter"]
    if not times:
        headings = [replace(h, gain=title.step_size(h.index) or 1.0) for h in headings]
    return Table(
        headings,
        replace(layout.grid, time_column=times[0].index if times else None).read,
        clock=next(iter(times + counters), None),
        rate_hz=title.setting("rate_hz") if need_rate else None,
        title_rate_hz=title.rate_hz(),
        title_start_s=title.start_s(),
        count_bits=title.count_bits(),
        skew_us=title.setting("skew_us") or 0.0,
        guessed_encoding=encoding.name * encoding.is_guess,
        notes=list(_doubts(layout, numeric)),
        unread=_unread(layout, headings),
    )


def _unread(layout: Layout, headings: list[Heading]) -> dict[str, str]:
    row, causes = layout.data[-1], dict(layout.grid.hexadecimal)
    for index in sorted(set(range(len(row.cells))) - {heading.index for heading in headings}):
        found = repr(row.cell(index)[:40]) if row.cell(index) else "nothing"
        cause = f"column {index + 1} does not hold plain numbers: row {row.line} has {found} there"
        causes.setdefault(index, f"{cause}; save it as numbers, or choose another")
    return {key: causes[k] for k in causes for key in (str(k + 1), layout.names.cell(k))}


def _doubts(layout: Layout, numeric: list[Heading]) -> Iterator[str]:
    """A spreadsheet that parts cells by commas writes a thousand as 1,000; by semicolons, 1.000."""
    mark = {",": ",", ";": r"\."}.get(layout.grid.delimiter)
    for heading in (each for each in numeric if mark and not each.is_clock):
        cells = [row.cell(heading.index) for row in layout.data]
        if all(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{mark}\d{{3}}", cell) for cell in cells):
            yield (
                f"In {heading.label}, {cells[0]} is read as a number with decimals. If that marks "
                "thousands, save the file with no thousands separator."
            )


def _headings(layout: Layout, title: Title) -> list[Heading]:
    headings: list[Heading] = []
    for index in range(layout.grid.max_cells):
        heading = _as_headed(layout, index)
        # A named signal with no numbers stays, to be reported as damaged.
        if index not in layout.numeric and heading.kind not in ("voltage", "current"):
            continue
        if heading.is_time_by_unit_alone and _swings(layout, index):
            heading = replace(heading, kind=None, unit="")  # such as "s", or "counts/s"
        # X may be seconds or a count, and i a current or a count.
        if heading.name in ("x", "i") or (index == layout.numeric[0] and not heading.kind):
            heading = replace(heading, kind=_clock_kind(layout, heading))
        elif not heading.kind and _repeats_the_time(layout, headings, index):
            heading = replace(heading, kind="time")
        headings.append(
            replace(
                heading,
                name=heading.name or ("" if heading.is_clock else fold(title.source(index))),
                unit=heading.unit or title.unit(index, heading.is_clock),
                position=sum(not earlier.is_clock for earlier in headings),
            )
        )
    return headings


def _as_headed(layout: Layout, index: int) -> Heading:
    text = layout.names.cell(index).removeprefix("#").strip()
    measures = layout.grid.cell_units.get(index)
    return parse_heading(index, text, _SYMBOLS[measures] if measures else layout.units.cell(index))


def _repeats_the_time(layout: Layout, earlier: list[Heading], index: int) -> bool:
    """ngspice and GW Instek give each signal its own copy of the times."""
    return any(
        all(row.cell(index) == row.cell(heading.index) for row in layout.data)
        for heading in earlier
        if heading.kind == "time"
    )


def _steps(layout: Layout, index: int) -> Values:
    cells = (number(row.cell(index)) for row in layout.data)
    return np.diff([value for value in cells if value is not None and abs(value) < 1e30])


def _swings(layout: Layout, index: int) -> bool:
    """Whether a column falls about as often as it rises."""
    steps = _steps(layout, index)
    return bool(min(sum(steps < 0), sum(steps > 0)) > max(8, len(steps) / 4))


def _clock_kind(layout: Layout, heading: Heading) -> Kind | None:
    """Whether a column that its header does not explain climbs as times or sample numbers do."""
    if heading.measures:
        return heading.kind
    steps = _steps(layout, heading.index)
    if len(steps) < 8 or steps.min() < 0 or not steps.any():
        return heading.kind
    if np.median(steps) == 1:
        return "counter"
    # Only the typical step is judged, so that a hole is reported rather than overlooked.
    rises = steps[steps > 0]
    is_even = np.mean(np.abs(rises / np.median(rises) - 1) < 0.5) > 0.5
    is_simulated = len(rises) > max(50, 0.9 * len(steps))
    is_time = (is_even and len(rises) > 2) or is_simulated
    return "time" if is_time and not heading.kind else heading.kind

"""Asking a running meter for its history."""

from itertools import groupby, pairwise
from typing import Any

from ..errors import UserError
from ..link import Link
from ..terminal import printable, progress, warn

# The meter takes in the time that it has just been given at its next chore, within a second.
_AWAIT_DATE = """
_until = _service.counted_us + 3000000
_service.wait(lambda: _meter.status()['history']['dated'] or _service.counted_us > _until)
"""
_COUNTERS_AT_ONCE = 60  # a board has little heap for the JSON


def await_date(link: Link) -> bool:
    """After `find_meter`, let the history take in the time. Returns False if none is kept."""
    kept = bool(link.ask("'history' in _meter.status()"))
    if kept:
        link.run(_AWAIT_DATE)
    return kept


def fetch(link: Link, edges: list[int]) -> list[dict[str, Any]]:
    """The rows of `meter.history` for the steps between `edges`."""
    link.find_meter()
    if not await_date(link):
        raise UserError('this meter keeps no history; add "history": {} to its config and deploy')
    if problem := link.ask("_meter.status()['problems'].get('history')"):
        warn(printable(problem))
    counters = link.ask("1 + len(_service.view.settings.names + _service.view.settings.sum_names)")
    some = f"[_row for _, _row in zip(range({_COUNTERS_AT_ONCE // counters}), _rows)]"
    rows: list[dict[str, Any]] = []
    with progress("Reading") as advance:
        for step_s, alike in groupby(pairwise(edges), lambda step: step[1] - step[0]):
            steps = list(alike)
            link.run(f"_rows = _meter.history({steps[0][0]}, {steps[-1][1]}, {step_s})")
            while more := link.ask(some):
                rows += more
                advance((rows[-1]["time"] - edges[0]) / (edges[-1] - edges[0]))
    link.run("_rows = None")
    return rows

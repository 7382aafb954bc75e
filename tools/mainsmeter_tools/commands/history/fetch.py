"""Asking a running meter for its history, by cable or over HTTP."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mainsmeter_tools.board import link as cable
from mainsmeter_tools.board.remote import Remote, is_address
from mainsmeter_tools.display.terminal import printable, progress, warn
from mainsmeter_tools.errors import UserError

from .house import House
from .sheet import Line, Span, line_of
from .tariff import Tariff

Row = dict[str, Any]  # as `meter.history` gives it

# As the page's /_context has them.
_SETUP = """(lambda s: {
    'names': s.names + s.sum_names, 'tariff': s['tariff'], 'kinds': s['kinds'],
    'parts': [each.parts for each in [s.total] + s.sums],
})(_service.view.settings)"""
_NO_HISTORY = 'this meter keeps no history; add "history": {} to its config and deploy'
_COUNTERS_AT_ONCE = 60  # a board has little heap for the JSON
_MOST_ROWS = 288  # in one query
_SLOT_S = 300  # a stored row's length


@dataclass
class Source:
    """A meter that keeps history."""

    house: House
    tariff: Tariff | None
    tiers: list[dict[str, Any]]
    query: Callable[[int, int, int], Iterator[Line]]  # from a start to an end, by a step

    def kept_since(self, step_s: int) -> float:
        """When its rows that are no longer than this begin."""
        dates = [tier["since"] for tier in self.tiers if tier["step_s"] <= step_s]
        return min(filter(None, dates), default=math.inf)

    def lines(self, spans: Sequence[Span], task: str = "Reading") -> list[Line]:
        """One for each span, which is empty if nothing was measured."""
        found: dict[int, Line] = {}
        with progress(task) as advance:
            for run in _runs(spans):
                for line in self.query(*run):
                    found[line.start] = line
                    advance((line.end - spans[0][0]) / (spans[-1][1] - spans[0][0]))
        return [found.get(start) or Line(start, end, 0, False, {}) for start, end in spans]


@contextlib.contextmanager
def reach(port: str) -> Iterator[Source]:
    if is_address(port):
        yield _by_http(Remote(port))
        return
    with cable.connect(port) as link:
        yield _by_cable(link)
        link.run("_rows = None")


def _by_cable(link: cable.Link) -> Source:
    link.find_meter()
    if not link.await_date():
        raise UserError(_NO_HISTORY)
    setup = link.ask(_SETUP)
    count = _COUNTERS_AT_ONCE // (1 + len(setup["names"]))

    def query(start: int, end: int, step_s: int) -> Iterator[Line]:
        link.run(f"_rows = _meter.history({start}, {end}, {step_s})")
        while rows := link.ask(f"[_row for _, _row in zip(range({count}), _rows)]"):
            yield from _lines(rows, end, step_s)

    return _source(setup, link.ask("_meter.status()"), query)


def _by_http(remote: Remote) -> Source:
    def query(start: int, end: int, step_s: int) -> Iterator[Line]:
        with remote.understood():
            rows = remote.get(f"/api/history?start={start}&end={end}&step_s={step_s}")
            yield from _lines(rows, end, step_s)

    with remote.understood():
        now = remote.get("/api/now")
        if "history" not in now["status"]:
            raise UserError(_NO_HISTORY)
        if not now["status"]["history"]["dated"]:
            warn(
                "The meter does not know the date, so its latest energy is left out. "
                "Give it wifi.ntp, or run this once by cable."
            )
        currents, sums = now["energy"]["channels"], now["energy"]["sums"]
        # Earlier releases have no kinds, and so nothing needs their parts.
        setup = {"tariff": None, "kinds": "-" * len(currents), "parts": [0] * (1 + len(sums))}
        setup |= remote.get("/_context") | {"names": [each["name"] for each in currents + sums]}
        return _source(setup, now["status"], query)


def _source(
    setup: dict[str, Any], status: dict[str, Any], query: Callable[[int, int, int], Iterator[Line]]
) -> Source:
    if problem := status["problems"].get("history"):
        warn(printable(problem))
    house = House(setup["names"], setup["kinds"], setup["parts"])
    tariff = Tariff(setup["tariff"]) if setup["tariff"] else None
    return Source(house, tariff, status["history"]["tiers"], query)


def _lines(rows: list[Row], end: int, step_s: int) -> Iterator[Line]:
    return (line_of(row, min(end, row["time"] + step_s)) for row in rows)


def _runs(spans: Sequence[Span]) -> list[list[int]]:
    """A query has one step, but its last may be shorter if it ends where a stored row does."""
    runs: list[list[int]] = []
    for start, end in spans:
        if runs and runs[-1][1] == start:
            first, _, step_s = runs[-1]
            rows, rest = divmod(start - first, step_s)
            fits = end - start == step_s or (end - start < step_s and not end % _SLOT_S)
            if fits and not rest and rows < _MOST_ROWS:
                runs[-1][1] = end
                continue
        runs.append([start, end, end - start])
    return runs

"""The history as a grid: a line for each step, and a column for each circuit."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from .calendar import Step


class Circuit(NamedTuple):
    kind: str  # "total", "channels" or "sums", since a current may be named "total"
    name: str


_TOTAL = Circuit("total", "total")
_JITTER_S = 2


class Wh(NamedTuple):
    imported: int
    exported: int


@dataclass
class Line:
    """A circuit that was not measured in this step is not in `energy`."""

    start: int
    end: int
    seconds: int
    estimated: bool
    energy: dict[Circuit, Wh]
    missing_s: dict[Circuit, int] = field(default_factory=dict)  # in which a part of it had failed


@dataclass
class Sheet:
    step: Step
    circuits: list[Circuit]
    lines: list[Line]

    def column(self, circuit: Circuit) -> list[Wh | None]:
        return [line.energy.get(circuit) for line in self.lines]


def arrange(rows: list[dict[str, Any]], edges: list[int], step: Step) -> Sheet:
    """From rows of `meter.history`. Steps with none become empty lines, except before the first."""
    by_time = {row["time"]: row for row in rows}
    lines = [
        _line(start, end, by_time.get(start))
        for start, end in pairwise(edges)
        if start >= rows[0]["time"]
    ]
    circuits = dict.fromkeys(circuit for line in lines for circuit in line.energy)
    return Sheet(step, list(circuits), lines)


def _line(start: int, end: int, row: dict[str, Any] | None) -> Line:
    if row is None:
        return Line(start, end, 0, False, {})
    entries = {_TOTAL: row["total"]} | {
        Circuit(kind, entry["name"]): entry for kind in ("channels", "sums") for entry in row[kind]
    }
    energy = {key: Wh(entry["import_wh"], entry["export_wh"]) for key, entry in entries.items()}
    missing_s = {key: entry["missing_s"] for key, entry in entries.items() if "missing_s" in entry}
    if energy[_TOTAL] == (0, 0) and missing_s.get(_TOTAL, -math.inf) >= row["seconds"] - _JITTER_S:
        del energy[_TOTAL], missing_s[_TOTAL]  # the meter leaves any other such circuit out itself
    return Line(start, end, row["seconds"], row.get("estimated", False), energy, missing_s)

"""The history as a grid: a line for each step, and a column for each circuit."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from .calendar import Step


class Circuit(NamedTuple):
    kind: str  # "total", "channels" or "sums", since a current may be named "total"
    name: str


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
    entries = {Circuit("total", "total"): row["total"]} | {
        Circuit(kind, entry["name"]): entry for kind in ("channels", "sums") for entry in row[kind]
    }
    energy = {key: Wh(entry["import_wh"], entry["export_wh"]) for key, entry in entries.items()}
    return Line(start, end, row["seconds"], row.get("estimated", False), energy)

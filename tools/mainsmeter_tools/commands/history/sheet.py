"""The history as a grid: a line for each step, and a column for each circuit."""

import math
from dataclasses import dataclass, field
from itertools import dropwhile
from typing import Any, NamedTuple

from .calendar import Step


class Circuit(NamedTuple):
    kind: str  # "total", "channels" or "sums", since a current may be named "total"
    name: str


Span = tuple[int, int]  # a start and an end, in Unix time
TOTAL = Circuit("total", "total")
JITTER_S = 2
_MOST_MISSING_S = 300  # a restart or two leave a month whole
_LEEWAY_S = 120  # the meter's clock may be behind, so the newest minutes are not missing


class Wh(NamedTuple):
    imported: int
    exported: int


class Cost(NamedTuple):
    amount: float | None  # if anything was measured
    estimated: bool
    partial: bool


@dataclass
class Line:
    """A circuit that was not measured in this step is not in `energy`."""

    start: int
    end: int
    seconds: int
    estimated: bool
    energy: dict[Circuit, Wh]
    missing_s: dict[Circuit, int] = field(default_factory=dict)  # in which a part of it had failed

    def wh(self, circuit: Circuit) -> Wh:
        return self.energy.get(circuit, Wh(0, 0))

    def lacks(self, circuit: Circuit, now: int) -> bool:
        """Whether time is missing from a circuit's figures, of what has passed by `now`."""
        past_s = max(0, min(self.end, now - _LEEWAY_S) - self.start)
        measured_s = self.seconds if circuit in self.energy else 0
        missing_s = max(0, past_s - measured_s) + self.missing_s.get(circuit, 0)
        return missing_s > min(_MOST_MISSING_S, 0.02 * max(past_s, self.seconds))


@dataclass
class Sheet:
    step: Step
    circuits: list[Circuit]
    lines: list[Line]
    now: int
    begins_late: bool  # after the start that was asked for
    words: dict[Circuit, tuple[str, str] | None] = field(default_factory=dict)  # by their kinds
    costs: list[Cost] = field(default_factory=list)  # one a line, with a tariff
    currency: str = ""

    def column(self, circuit: Circuit) -> list[Wh | None]:
        return [line.energy.get(circuit) for line in self.lines]

    def lacks(self, circuit: Circuit) -> bool:
        return self.begins_late or any(line.lacks(circuit, self.now) for line in self.lines)


def arrange(lines: list[Line], step: Step, now: int) -> Sheet:
    """Empty lines stay, except before the first that is not."""
    kept = list(dropwhile(lambda line: not (line.seconds or line.energy), lines))
    circuits = dict.fromkeys(circuit for line in kept for circuit in line.energy)
    return Sheet(step, list(circuits), kept, now, len(kept) < len(lines))


def line_of(row: dict[str, Any], end: int) -> Line:
    """From a row of `meter.history`."""
    entries = {TOTAL: row["total"]} | {
        Circuit(kind, entry["name"]): entry for kind in ("channels", "sums") for entry in row[kind]
    }
    energy = {key: Wh(entry["import_wh"], entry["export_wh"]) for key, entry in entries.items()}
    missing_s = {key: entry["missing_s"] for key, entry in entries.items() if "missing_s" in entry}
    if energy[TOTAL] == (0, 0) and missing_s.get(TOTAL, -math.inf) >= row["seconds"] - JITTER_S:
        del energy[TOTAL], missing_s[TOTAL]  # the meter leaves any other such circuit out itself
    return Line(row["time"], end, row["seconds"], row.get("estimated", False), energy, missing_s)

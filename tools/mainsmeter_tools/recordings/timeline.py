"""Cuts a file's rows into runs, wherever its time jumps or its samples are too far apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mainsmeter_tools.errors import UserError

from .headings import Heading
from .table import Values
from .timebase import Step, Timebase

MIN_RATE_HZ = 400
LEAST_UNEVEN_HZ = 360  # a relay that takes 8 samples a cycle follows the mains down
_LEAST_JUMP_S = 0.02  # in an even file, a hole shorter than a cycle is taken for lost rows
_LEAST_ROWS = 4
_MAX_RUNS = 500
_MAX_DIGITS = 15
_JUMPS_LISTED = 10


@dataclass(frozen=True)
class Run:
    first: int  # how many rows of numbers come before it
    count: int
    start_s: float = 0.0  # after the file's first sample
    seconds: float = 0.0  # from its first sample to its last
    step_s: float | None = None  # the mean; None if the times do not tell
    is_even: bool = True


@dataclass
class _Part:
    """A run that is being read. Its rows are numbered as in the file, for messages."""

    first: int
    first_row: int
    last_row: int
    times: Timebase


class Timeline:
    """Give `add` every time in the file, and then ask for the `runs`."""

    def __init__(self, column: Heading) -> None:
        self.first_time = 0.0  # in the column's unit
        self._is_time = column.kind == "time"
        self._name = "time" if self._is_time else "sample number"
        self._unit_s = column.factor
        self._rounding = _Rounding()
        self._parts: list[_Part] = []
        self._count = 0
        self._last = 0.0

    def add(self, times: Values, rows: Sequence[int]) -> None:
        if not self._count:
            self.first_time = self._last = float(times[0])
        joined = np.concatenate([[self._last], times])
        steps, rounding = np.diff(joined), self._rounding.of(joined)
        if steps.min() < 0:
            at = int(np.argmax(steps < 0))
            raise Step(steps[at], rows[at], joined[at], joined[at + 1]).error(self._name)
        steps_s = (steps - np.maximum(rounding[:-1], rounding[1:])) * self._unit_s
        begins = (steps_s > 1 / LEAST_UNEVEN_HZ) & self._is_time
        begins[0] |= not self._count
        edges = np.unique([0, *np.flatnonzero(begins), len(times)])
        # The first and the last pieces may be parts of longer runs.
        wanted = (np.diff(edges) >= _LEAST_ROWS) | (edges[:-1] == 0) | (edges[1:] == len(times))
        for start, stop in zip(edges[:-1][wanted], edges[1:][wanted], strict=True):
            if begins[start]:
                self._begin(self._count + int(start), rows[start], float(times[start]))
            self._parts[-1].times.add(times[start:stop], rounding[1:][start:stop], rows[start:stop])
            self._parts[-1].last_row = rows[stop - 1]
        self._count += len(times)
        self._last = float(times[-1])

    def mean_rate_hz(self) -> float:
        return (self._count - 1) / ((self._last - self.first_time) * self._unit_s)

    def runs(self, notes: list[str]) -> list[Run]:
        """Adds each jump to `notes`. There are no runs if the whole file is too slow."""
        if self._parts[-1].times.count < min(_LEAST_ROWS, self._count):
            self._parts.pop()
        runs = list(map(self._run, self._parts))
        if all(run.is_even for run in runs):
            self._refuse_short_holes()
        else:  # a short run of an uneven file may look even by chance
            runs = [replace(run, is_even=run.step_s is None) for run in runs]
        jumps = self._jumps() if runs else []
        notes += jumps[:_JUMPS_LISTED]
        if len(jumps) > _JUMPS_LISTED:
            notes.append(f"There are {len(jumps) - _JUMPS_LISTED} more gaps like these.")
        return runs

    def _begin(self, first: int, row: int, time: float) -> None:
        if self._parts and self._parts[-1].times.count < _LEAST_ROWS:
            self._parts.pop()
        if len(self._parts) == _MAX_RUNS:
            raise UserError(
                f"row {row}: the time jumps more than the limit of {_MAX_RUNS} times; "
                "cut the file there, or give --rate HZ to take the rows as even"
            )
        self._parts.append(_Part(first, row, row, Timebase(self._name, time)))

    def _run(self, part: _Part) -> Run:
        times, step = part.times, part.times.step()
        return Run(
            part.first,
            times.count,
            start_s=(times.first - self.first_time) * self._unit_s,
            seconds=(times.last - times.first) * self._unit_s,
            step_s=step * self._unit_s if step and self._is_time else None,
            is_even=times.is_even(),
        )

    def _refuse_short_holes(self) -> None:
        for before, after in pairwise(self._parts):
            hole = after.times.first - before.times.last
            if hole * self._unit_s < _LEAST_JUMP_S:
                step = Step(hole, after.first_row, before.times.last, after.times.first)
                raise step.error(self._name)

    def _jumps(self) -> list[str]:
        slow = f"are left out, as they are slower than {MIN_RATE_HZ} a second"
        first, last = self._parts[0], self._parts[-1]
        jumps = [f"The samples before row {first.first_row} {slow}."] if first.first else []
        for before, after in pairwise(self._parts):
            hole_s = (after.times.first - before.times.last) * self._unit_s
            if after.first == before.first + before.times.count:
                cause = f"At row {after.first_row} the time jumps"
            else:
                cause = f"Rows {before.last_row + 1} to {after.first_row - 1} {slow}"
            jumps.append(f"{cause}: a gap of {hole_s:.4g} s, with no readings and no energy.")
        if last.first + last.times.count < self._count:
            jumps.append(f"The samples after row {last.last_row} {slow}.")
        return jumps


class _Rounding:
    """The size of each time's last digit, whether printed as 0.0012 or as 1.2e-3."""

    def __init__(self) -> None:
        self._decimals = self._digits = 0

    def of(self, times: Values) -> Values:
        decade = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-30)))
        self._decimals = _places(times, self._decimals)
        self._digits = _places(times / decade, self._digits)
        last_digit: Values = decade * 10.0**-self._digits
        return np.maximum(last_digit, 10.0**-self._decimals)


def _places(values: Values, known: int) -> int:
    """How many decimal places these values need, and at least `known`."""
    for places in range(known, _MAX_DIGITS):
        scaled = values * 10.0**places
        if np.allclose(scaled, np.rint(scaled), rtol=2e-15, atol=0):
            return places
    return _MAX_DIGITS

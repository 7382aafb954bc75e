"""Finds the step of a run of times or sample numbers, and whether it is even.

Times are often printed with fewer digits than their step needs. So the step comes from a line
fitted to every row, and a row may stray from it by as much as the rounding explains.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mainsmeter_tools.errors import UserError

from .table import Values

_MAX_ANCHORS = 1024
_JITTER = 0.5  # of a step: halfway to a lost or a repeated row
_WANDER = 0.02  # of a step, where neighbouring rows stray together
_COARSE_DRIFT = 2e-4  # of the whole run, where the times are too coarse to resample by
_MIN_TICKS = 20  # a column that changes fewer times is too coarse to give the rate


class Step(NamedTuple):
    size: float  # with the rounding counted in its favour
    row: int = 0
    before: float = 0.0
    after: float = 0.0

    def error(self, name: str) -> UserError:
        return _error(
            self.row,
            f"the {name} goes from {self.before:.12g} to {self.after:.12g}, "
            "so rows are missing, repeated or out of order",
        )


class Timebase:
    """A run of rows whose times never go back. `name` is "time" or "sample number"."""

    def __init__(self, name: str, first: float) -> None:
        self.count = 0
        self.first = self.last = first
        self._name = name
        self._ticks = 0
        self._sum = self._moment = 0.0
        self._longest, self._shortest = Step(-math.inf), Step(math.inf)
        self._kinds = _StepKinds()
        # Count, row, time and rounding of rows spread over the run, to show a change of rate.
        self._anchors = np.empty((0, 4))
        self._stride = 1

    def add(self, times: Values, rounding: Values, rows: Sequence[int]) -> None:
        counts = np.arange(self.count, self.count + len(times))
        self._sum += float(np.sum(times - self.first))
        self._moment += float(np.sum(counts * (times - self.first)))
        skip = 0 if self.count else 1  # the first row has no step
        if len(times) > skip:
            joined = np.concatenate([[self.last], times])
            slack = np.maximum(rounding, np.concatenate([rounding[:1], rounding[:-1]]))
            self._add_steps(joined[skip:], slack[skip:], rows[skip:])
        self._add_anchors(np.column_stack([counts, rows, times, rounding]))
        self.count += len(times)
        self.last = float(times[-1])

    def step(self) -> float | None:
        """The mean, in the column's unit; None if the times have too few digits to tell."""
        n = self.count
        if self._ticks < min(_MIN_TICKS, max(n - 1, 1)):
            return None
        return (self._moment - self._sum * (n - 1) / 2) / (n * (n * n - 1) / 12)

    def is_even(self) -> bool:
        """False if the rows must be resampled by their times. Raises if they cannot be."""
        step = self.step()
        if step is None:
            return True
        coarse = self._name != "time" or self._ticks < 0.75 * (self.count - 1)
        too_long = self._longest.size > step * (1 + _JITTER)
        if too_long or self._shortest.size < step * (1 - _JITTER):
            if coarse or self._kinds.are_lost_rows(self.count):
                raise (self._longest if too_long else self._shortest).error(self._name)
            return False
        bend = self._bend(step, coarse)
        if bend and coarse:
            raise _error(bend, "the sample rate changes, and the times are too coarse to follow it")
        return not bend

    def _bend(self, step: float, coarse: bool) -> int | None:
        """The row at which the rate changes, if the times stray from their line."""
        n = self.count
        counts, rows, times, rounding = self._anchors.T
        strays = times - (self.first + self._sum / n + (counts - (n - 1) / 2) * step)
        if coarse:
            allowed = _JITTER + _COARSE_DRIFT * n
        else:  # A jittery stamp strays alone. If its neighbours do too, the samples have moved.
            allowed = _WANDER if np.diff(strays).std() < strays.std() else _JITTER
        if np.all(np.abs(strays) <= rounding + step * allowed):
            return None
        chord = self.first + counts * (self.last - self.first) / (n - 1)
        return int(rows[np.abs(times - chord).argmax()])

    def _add_steps(self, times: Values, slack: Values, rows: Sequence[int]) -> None:
        def step_at(sizes: Values, at: np.intp) -> Step:
            return Step(float(sizes[at]), rows[int(at)], float(times[at]), float(times[at + 1]))

        steps = np.diff(times)
        self._ticks += int(np.count_nonzero(steps))
        # Steps that are all alike are exact, however short their digits: 0.001, 0.002, 0.004
        # has a hole.
        usual = float(np.median(steps))
        alike = np.mean(np.abs(steps - usual) < usual / 100)
        if self._name != "time" or (len(steps) >= 100 and alike >= 0.99):
            slack[slack < usual * 1.01] = 0
        low, high = steps - slack, steps + slack
        self._longest = max(self._longest, step_at(low, low.argmax()))
        self._shortest = min(self._shortest, step_at(high, high.argmin()))
        self._kinds.add(low, high, usual)

    def _add_anchors(self, candidates: Values) -> None:
        anchors = np.concatenate([self._anchors, candidates])
        while (self.count + len(candidates)) > self._stride * _MAX_ANCHORS:
            self._stride *= 2
        self._anchors = anchors[anchors[:, 0] % self._stride == 0]


class _StepKinds:
    """Tells an even file that has lost or repeated a few rows from one that is uneven by nature."""

    def __init__(self) -> None:
        self._faults = self._slow_runs = self._irregular = 0

    def add(self, low: Values, high: Values, usual: float) -> None:
        """Each step is between `low` and `high`."""
        long = low > usual * (1 + _JITTER)
        faults = long | ((low + high == 0) & (high < usual * (1 - _JITTER)))
        unusual = (low > usual * 1.25) | (high < usual * 0.75)
        self._faults += int(faults.sum())
        self._slow_runs += int(np.sum(long[1:] & long[:-1]))
        self._irregular += int(np.sum(unusual & ~faults))

    def are_lost_rows(self, rows: int) -> bool:
        return not self._irregular and 2 * self._slow_runs < self._faults < rows / 5


def _error(row: int, cause: str) -> UserError:
    return UserError(
        f"row {row}: {cause}; cut the file there, or give --rate HZ to take the rows as even"
    )

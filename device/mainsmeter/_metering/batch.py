"""A run of ordinary cycles, kept as integers until somebody needs figures.

Floats for every cycle would take more of an RP2040's time than all the rest of the meter.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING
from .record import Record

if TYPE_CHECKING:
    from .._kernel.kernel import Kernel
    from .circuits import Circuits
    from .record import Integrals


class Batch:
    """It has room for `rows` windows. A row that is counted never changes.

    `start`, `cycle` and `first` are the time, the cycles and the count of records before it.
    """

    def __init__(
        self, circuits: "Circuits", kernel: "Kernel", rows: int, start: int, cycle: int, first: int
    ) -> None:
        self.width = circuits.width
        self.rows = array("i", bytes(4 * self.width * rows))
        self.used = 0  # slots in the counted rows
        self._weights = circuits.weights
        self._kernel = kernel
        self._start = start
        self._cycle = cycle
        self._first = first

    def record(self, number: int, most: int) -> "Record":
        """The record of this number, with those after it that are here, up to `most` in all."""
        row = number - self._first
        at = row * self.width
        count = min(most, (self.used - at) // self.width)
        period_ps = self._kernel.frames.sampler.period_ps
        start = self._start + sum(self.rows[k] for k in range(0, at, self.width)) * period_ps
        total = self.total(at, at + count * self.width)
        duration_s = total[0] * (period_ps / 1.024e15)
        cycle = self._cycle + row + count
        return Record(cycle, start, duration_s, duration_s / count, 0, self.integrals(total, 0))

    def total(self, start: int, stop: int) -> "array[int]":
        """The sum of the rows between two slots, as one row."""
        total = array("i", bytes(4 * self.width))
        self._kernel.add_rows(self.rows, total, self.width, start, stop)
        return total

    def integrals(self, rows: "array[int]", at: int) -> "list[Integrals]":
        return [weights.integrals(rows, at) for weights in self._weights]

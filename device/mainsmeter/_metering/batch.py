"""A run of ordinary cycles, kept as integers until somebody needs figures.

Floats for every cycle would take more of an RP2040's time than all the rest of the meter.
"""

from array import array

from .._kernel.sums import LENGTH, OFFSET
from .._kernel.window import PENDING
from .._runtime.compat import TYPE_CHECKING
from .record import Record

if TYPE_CHECKING:
    from .._kernel.kernel import Kernel
    from .channel import Weights
    from .record import Integrals


class Batch:
    """It takes cycles until they have the `length`, or their `total` has no room for more.

    It begins at the time `start`. Its record of number 0 would be the cycle after `cycle`.
    """

    def __init__(
        self, kernel: "Kernel", weights: "list[Weights]", length: int, start: int, cycle: int
    ) -> None:
        self.total = array("i", bytes(4 * kernel.width))
        self.weights = weights
        self._kernel = kernel
        self._length = length
        self._start = start
        self._cycle = cycle

    def add(self, rows: "array[int]", row: int) -> bool:
        """Count the latest window in, from its row. Returns whether the batch is complete."""
        total, kernel = self.total, self._kernel
        window = kernel.window
        rows[row + LENGTH], rows[row + OFFSET] = window[PENDING], total[LENGTH]
        window[PENDING] = 0
        return kernel.add_row(total, rows, row, len(total)) > 0 or total[LENGTH] >= self._length

    def integrals(self, total: "array[int]") -> "list[Integrals]":
        return [weights.integrals(total, 0) for weights in self.weights]

    def record(self, total: "array[int]", offset: int, number: int, count: int) -> "Record":
        """For `count` of its cycles, which begin at an `offset` with the record of this number."""
        period_ps = self._kernel.frames.sampler.period_ps
        duration_s = total[LENGTH] * (period_ps / 1.024e15)
        cycle, start = self._cycle + number + count, self._start + offset * period_ps
        return Record(cycle, start, duration_s, duration_s / count, 0, self.integrals(total))

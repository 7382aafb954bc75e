"""A run of ordinary cycles, kept as integers until somebody needs figures.

Floats for every cycle would take more of an RP2040's time than all the rest of the meter.
"""

from array import array

from .._kernel.sums import RESULTS, add_rows
from .._runtime.compat import TYPE_CHECKING, const
from .channel import integrate
from .record import Record

if TYPE_CHECKING:
    from .channel import Channel
    from .record import Integrals

BATCH_US = const(250_000)
_ROWS = const(19)  # that long at 70 Hz, and the window after


class Batch:
    """A row holds a window's length and each channel's results. Once counted, it never changes."""

    def __init__(
        self, channels: "list[Channel]", period_ps: int, before: "tuple[int, int, int]"
    ) -> None:
        self.width = 1 + RESULTS * len(channels)
        self.rows = array("i", bytes(4 * self.width * _ROWS))
        self.used = 0  # slots in the counted rows
        self._weights = [channel.weights for channel in channels]
        self._before = before  # the owner's time, cycles and count of records
        self._period_ps = period_ps

    def record(self, number: int) -> "Record":
        """The owner's record of this number, from 0."""
        start, cycles, first = self._before
        row = number - first
        at = row * self.width
        start += sum(self.rows[k] for k in range(0, at, self.width)) * self._period_ps
        duration_s = self.rows[at] * (self._period_ps / 1.024e15)
        return Record(cycles + row + 1, start, duration_s, duration_s, 0, self.integrals(at))

    def integrals(self, at: int, rows: "array[int] | None" = None) -> "list[Integrals]":
        integrals = []
        for weights in self._weights:
            integrals.append(integrate(weights, rows or self.rows, at + 1))
            at += RESULTS
        return integrals

    def total(self) -> "tuple[int, list[Integrals]]":
        """The time that the counted rows span, and their integrals."""
        total = array("i", bytes(4 * self.width))
        add_rows(self.rows, total, self.width, self.used)
        return total[0] * self._period_ps, self.integrals(0, total)

"""The latest records, by number."""

from array import array

from .._kernel.sums import OFFSET
from .._runtime.compat import TYPE_CHECKING
from .batch import Batch

if TYPE_CHECKING:
    from .._kernel.kernel import Kernel
    from .record import Record


class Recent:
    """Only the background adds to it. The prompt may read at any time.

    Each record, or the batch that can make it from its row of sums, is at its number modulo the
    length. The next window is added up in the oldest place, so one record fewer can be read.
    """

    def __init__(self, kernel: "Kernel", most: int) -> None:
        self.count = 0  # of records so far: one that bridges a gap stands for several cycles
        self.length = 2
        self.rows = array("i", bytes(8 * kernel.width))
        self.row = 0  # where the next window's begins
        self._kept: list[Record | Batch | None] = [None, None]
        self._kernel = kernel
        self._width = kernel.width
        self._most = most  # the length, once somebody follows every record

    def add(self, kept: "Record | Batch") -> None:
        count, length = self.count, self.length
        self._kept[count % length] = kept
        self.row = (count + 1) % length * self._width
        self.count = count + 1

    def lengthen(self) -> None:
        length, width = self._most, self._width
        if self.length < length:
            rows, kept = array("i", range(length * width)), self._kept[:1] * length
            # No jump from here on, so no callback can come in between.
            old, new = (self.count - 1) % 2 * width, (self.count - 1) % length * width
            rows[new : new + width] = self.rows[old : old + width]
            kept[new // width] = self._kept[old // width]
            self.rows, self._kept, self.length = rows, kept, length
            self.row = self.count % length * width

    def record(self, number: int, most: int = 1) -> "Record | None":
        """The record of this number, from 0, if it is still kept.

        Ordinary cycles that follow it in its batch come with it, up to `most` in all.
        """
        length, width, rows = self.length, self._width, self.rows
        kept = self._kept[number % length]
        total, count = array("i", bytes(4 * width)), 0
        offset = rows[number % length * width + OFFSET]
        while count < min(most, self.count - number) and isinstance(kept, Batch):
            place = (number + count) % length
            if self._kept[place] is not kept:
                break
            count += 1
            if self._kernel.add_row(total, rows, place * width, width):
                break
        # Checked after taking it, since a callback may overwrite it at any moment.
        if not 0 < self.count - number < length:
            return None
        return kept.record(total, offset, number, count) if isinstance(kept, Batch) else kept

"""The latest records, by number."""

from .._runtime.compat import TYPE_CHECKING
from .batch import Batch

if TYPE_CHECKING:
    from .record import Record


class Recent:
    """Only the background adds to it. The prompt may read at any time."""

    def __init__(self, most: int) -> None:
        self.count = 0  # of records so far: one that bridges a gap stands for several cycles
        self.length = 2
        self._most = most  # to keep, once somebody follows every record
        # Each record, or the batch that holds it, is at its number modulo the length.
        self._kept: list[Record | Batch | None] = [None, None]

    def add(self, kept: "Record | Batch") -> None:
        self._kept[self.count % self.length] = kept
        self.count += 1

    def lengthen(self) -> None:
        length = self._most
        if self.length < length:
            longer: list[Record | Batch | None] = [None] * length
            last = self.count - 1  # no jump from here on, so no callback can come in between
            longer[last % length] = self._kept[last % self.length]
            self._kept, self.length = longer, length

    def record(self, number: int, most: int = 1) -> "Record | None":
        """The record of this number, from 0, if it is still kept. See `Batch.record`."""
        kept = self._kept[number % self.length]
        # Checked after taking it, since a callback may overwrite it at any moment.
        if not 0 < self.count - number <= self.length:
            return None
        return kept.record(number, most) if isinstance(kept, Batch) else kept

"""Following every record. Its memory is spent only once somebody wants that."""

from .._kernel.flags import GAP
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .recent import Recent
    from .record import Record


class Cursor:
    def __init__(self, recent: "Recent") -> None:
        recent.lengthen()
        self._recent = recent
        self._next = recent.count

    def take(self, most: int = 1) -> "Record | None":
        """The next record, if it is there yet. After any that were overwritten, it has `gap`.

        Up to `most` ordinary cycles may come as one record.
        """
        recent, skipped = self._recent, False
        while self._next < recent.count:
            record = recent.record(self._next, most)
            if record:
                self._next += 1 if record.flags else round(record.duration_s / record.cycle_s)
                return record.flagged(GAP) if skipped else record
            self._next, skipped = recent.count - recent.length // 2, True
        return None

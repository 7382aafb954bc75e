"""Following every record. Its memory is spent only once somebody wants that."""

from .._kernel.flags import GAP
from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .recent import Recent
    from .record import Record

_KEPT = const(96)  # over a second's worth


class Cursor:
    def __init__(self, recent: "Recent") -> None:
        recent.lengthen(_KEPT)
        self._recent = recent
        self._next = recent.count

    def take(self, most: int = 1) -> "Record | None":
        """The next record, if it is there yet. After any that were overwritten, it has `gap`."""
        recent, skipped = self._recent, False
        while self._next < recent.count:
            record = recent.record(self._next)
            if record:
                self._next += 1
                return record.flagged(GAP) if skipped else record
            self._next, skipped = recent.count - _KEPT // 2, True
        return None

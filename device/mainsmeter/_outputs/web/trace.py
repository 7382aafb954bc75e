"""The total power of the last minutes, so that the page opens with its chart already drawn."""

from array import array

from ..._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._view import View

_POINTS = const(120)
_POINT_S = const(5)


class Trace:
    """Each point is a mean over 5 s, or over one `report_s` if that is longer."""

    def __init__(self, view: "View") -> None:
        self._view = view
        # Of averages shorter than a second only some are taken, since each costs some floats.
        self._stride = max(1, int(1 / view.settings["report_s"]))
        self._taken = 0
        self._ends_s = array("i", bytes(4 * _POINTS))
        self._watts = array("f", bytes(4 * _POINTS))
        self._gaps = bytearray(_POINTS)
        self._count = self._last_end_s = 0
        self._begin_point()

    def _begin_point(self) -> None:
        self._sum, self._terms, self._any_gap = 0.0, 0, False

    def follow(self) -> None:
        """Take the latest average. Until there is a new one, this needs no heap."""
        view = self._view
        reading = view.averages >= self._taken + self._stride and view.average()
        if not reading:
            return
        self._taken = view.averages
        self._sum += reading.watts
        self._terms += 1
        self._any_gap = self._any_gap or "gap" in reading.flags
        end_s = (reading.start_us + int(reading.duration_s * 1e6) + 500_000) // 1_000_000
        if end_s - self._last_end_s >= _POINT_S:
            at = self._count % _POINTS
            self._ends_s[at] = self._last_end_s = end_s
            self._watts[at] = self._sum / self._terms
            self._gaps[at] = self._any_gap
            self._count += 1
            self._begin_point()

    def points(self) -> "Iterator[tuple[int, int, int]]":
        """Oldest first: each one's end in seconds of uptime, its watts, and 1 if it has a gap."""
        for number in range(max(0, self._count - _POINTS), self._count):
            at = number % _POINTS
            if self._count - number <= _POINTS:  # or else it was replaced during the reply
                yield self._ends_s[at], round(self._watts[at]), self._gaps[at]

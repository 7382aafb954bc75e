"""Adding windows up into one record that spans them all."""

from .._kernel.flags import GAP
from .record import TICKS_PER_US, Integrals, Record


def accumulate(sums: "list[Integrals]", more: "list[Integrals]") -> None:
    for total, part in zip(sums, more):
        total.add(part)


class Average:
    """Its owner accumulates into `sums`, and notes each record that may have flags.

    `count` is the owner's count of records, at the start and at the close.
    """

    def __init__(self, start: int, count: int, channels: int) -> None:
        self.start = start
        self.sums: list[Integrals] = [Integrals() for _ in range(channels)]
        self._count = count
        self._flags = 0
        self._untimed_s = self._patched_s = 0.0

    def note(self, record: Record, bridged: bool) -> None:
        self._flags |= record.flags if bridged else record.flags & ~GAP
        if record.flags & GAP:
            self._patched_s += record.duration_s
        if record.cycle_s != record.duration_s:  # it says nothing of the frequency
            self._count += 1
            self._untimed_s += record.duration_s

    def close(self, cycle: int, end: int, count: int) -> Record:
        duration_s = (end - self.start) // (TICKS_PER_US // 1000) / 1e9
        timed = count - self._count
        cycle_s = (duration_s - self._untimed_s) / timed if timed else 0
        # A short hole in a cycle or two hardly moves the average of many.
        flags = self._flags | (GAP if 20 * self._patched_s > duration_s else 0)
        return Record(cycle, self.start, duration_s, cycle_s, flags, self.sums)

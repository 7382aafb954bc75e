"""Adding windows up into one record that spans them all."""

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
        self._untimed_s = 0.0

    def note(self, record: "Record") -> None:
        duration_s, cycle_s, flags = record.duration_s, record.cycle_s, record.flags
        self._flags |= flags
        if cycle_s != duration_s:  # it is not one cycle, so it says nothing of the frequency
            self._count += 1
            self._untimed_s += duration_s

    def close(self, cycle: int, end: int, count: int) -> "Record":
        duration_s = (end - self.start) // (TICKS_PER_US // 1000) / 1e9
        timed = count - self._count
        cycle_s = (duration_s - self._untimed_s) / timed if timed else 0
        return Record(cycle, self.start, duration_s, cycle_s, self._flags, self.sums)

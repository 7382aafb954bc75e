"""What is known of a stretch of time, before anybody asks for its figures."""

from array import array

from .._kernel import GAP
from .._runtime.compat import TYPE_CHECKING, const
from .circuits import KIND, UNTIMED, WATCHED

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._kernel.sums import Sums
    from .circuits import Circuits

    Integrals = tuple[float, float, float, float]  # volts2_s, amps2_s, joules and var_s

TICKS_PER_US = const(1_024_000_000)  # times count picoseconds, with 10 fraction bits
JOULES = const(2)  # their place in a current's integrals

_BRIDGE_S = const(60)  # past this, the last power says too little about the missing time
_SHOWN = const(15)  # the flags that users see

# What is noted before each row that is kept, counted back from it.
_FLAGS = const(1)
_LENGTH = const(2)
_OFFSET = const(3)  # from the start of its batch
_NOTES = const(3)


def added(a: "Integrals", b: "Integrals") -> "Integrals":
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


class Record:
    """A cycle, a bridged gap or an average. It never changes, so the prompt may read it."""

    def __init__(
        self, cycle: int, start: int, duration_s: float, cycle_s: float, flags: int,
        integrals: "list[Integrals]",
    ) -> None:  # fmt: skip
        self.cycle = cycle  # the number of its last cycle
        self.start = start  # in TICKS_PER_US
        self.duration_s = duration_s
        self.cycle_s = cycle_s  # 0 if the frequency is not known
        self.flags = flags & _SHOWN
        self.integrals = integrals

    def flagged(self, flags: int) -> "Record":
        """A copy with these flags as well."""
        flags |= self.flags
        return Record(self.cycle, self.start, self.duration_s, self.cycle_s, flags, self.integrals)

    def bridge(self, cycle: int, start: int, duration_s: float) -> "tuple[Record, float]":
        """A record that follows `cycle`, and fills time without samples with this one's figures.

        Also gives for how many seconds this one's current may stand in.
        """
        since_s = (start - self.start) // TICKS_PER_US / 1e6
        loaded_s = max(0, min(duration_s, _BRIDGE_S - since_s))
        times, loaded = duration_s / self.duration_s, loaded_s / self.duration_s
        integrals = [
            (v * times, i * loaded, p * loaded, q * loaded) for v, i, p, q in self.integrals
        ]
        cycle += max(1, round(times))
        return Record(cycle, start, duration_s, self.cycle_s, self.flags | GAP, integrals), loaded_s


class Batch:
    """A run of windows of one kind, kept as integers until somebody needs figures.

    It begins at the time `start`, and takes windows until they have the length `limit`. The
    record of number 0 would be the cycle after `cycle`.
    """

    def __init__(self, circuits: "Circuits", start: int, limit: int, cycle: int) -> None:
        self.start = start
        self.limit = limit
        self.total: array[int] | None = None  # of its rows
        self.length = self.windows = self.flags = 0
        self.patched = 0  # the length of those windows that have GAP
        self._circuits = circuits
        self._weights = circuits.weights
        self._sums = circuits.kernel.sums
        self._cycle = cycle

    def add(self, rows: "array[int]", row: int, length: int, flags: int) -> bool:
        """Add a window's row, unless it is of another kind or there is no room for it."""
        if not self.total:
            self.total = rows[row : row + self._sums.row_size]
        elif (flags ^ self.flags) & KIND or not self._sums.add_row(
            self.total, rows, row, self._sums.width
        ):
            return False
        self.length += length
        self.windows += 1
        if flags:
            self.flags |= flags
            self.patched += length * (flags & GAP > 0)
        return True

    def seconds(self, length: int) -> float:
        return length * (self._circuits.kernel.frames.sampler.period_ps / 1.024e15)

    def integrals(self) -> "Iterator[Integrals]":
        if not self.total:
            return iter(())
        total = self.total[:]  # a callback may add to it meanwhile
        return self._circuits.integrals(self._weights, total, self.flags, self.seconds(self.length))

    def again(self) -> "Batch":
        """An empty one with the same weights, in which to add up some of its windows."""
        part = Batch(self._circuits, self.start, 0, self._cycle)
        part._weights = self._weights
        return part

    def record(self, offset: int, number: int) -> Record:
        """If its windows begin at an `offset`, with the record of this number."""
        duration_s = self.seconds(self.length)
        start = self.start + offset * self._circuits.kernel.frames.sampler.period_ps
        cycle_s = 0 if self.flags & UNTIMED else duration_s / self.windows
        cycle = self._cycle + number + self.windows
        return Record(cycle, start, duration_s, cycle_s, self.flags, list(self.integrals()))


class Average:
    """Adding stretches up into one record that spans them all."""

    def __init__(self, start: int) -> None:
        self.start = start
        self._integrals: list[Integrals] = []
        self._flags = self._cycles = 0
        self._timed_s = self._patched_s = 0.0

    def add(self, integrals: "list[Integrals]", batch: "Batch | None", flags: int) -> None:
        """Those of a batch, or else of a bridge. If it fails, nothing has changed."""
        if self._integrals:
            integrals = [added(a, b) for a, b in zip(self._integrals, integrals)]
        if batch:
            timed = not flags & UNTIMED
            timed_s = self._timed_s + batch.seconds(batch.length * timed)
            self._patched_s += batch.seconds(batch.patched)
            self._timed_s = timed_s
            self._cycles += batch.windows * timed
            flags &= ~GAP
        self._integrals = integrals
        self._flags |= flags

    def close(self, cycle: int, end: int) -> Record:
        duration_s = (end - self.start) // (TICKS_PER_US // 1000) / 1e9
        cycle_s = self._timed_s / self._cycles if self._cycles else 0
        # A short hole in a cycle or two hardly moves the average of many.
        flags = self._flags | (GAP if 20 * self._patched_s > duration_s else 0)
        return Record(cycle, self.start, duration_s, cycle_s, flags, self._integrals)


class Recent:
    """The latest records, by number. Only the background adds to it; the prompt may read.

    Each record, or the batch that can make it from its row, is at its number modulo the length.
    The next window is added up in the oldest place, so one record fewer can be read.
    """

    def __init__(self, sums: "Sums", most: int) -> None:
        self.count = 0  # of records so far: one that bridges a gap stands for several cycles
        self.length = 2
        self._stride = _NOTES + sums.row_size
        self.rows = array("i", range(2 * self._stride))
        self.row = _NOTES  # where the next window's begins
        self._kept: list[Record | Batch | None] = [None, None]
        self._most = most  # the length, once somebody follows every record

    def add(self, kept: "Record | Batch") -> None:
        self._kept[self.count % self.length] = kept
        self.count += 1
        self.row = self.count % self.length * self._stride + _NOTES

    def add_window(self, batch: Batch, length: int, flags: int) -> bool:
        """Add the next row to a batch and keep it, if the batch takes it."""
        row = self.row
        self.rows[row - _FLAGS], self.rows[row - _LENGTH] = flags, length
        self.rows[row - _OFFSET] = batch.length
        if not batch.add(self.rows, row, length, flags):
            return False
        self.add(batch)
        return True

    def lengthen(self) -> None:
        length, stride = self._most, self._stride
        if self.length < length:
            rows, kept = array("i", range(length * stride)), self._kept[:1] * length
            # No jump from here on, so no callback can come in between.
            old, new = (self.count - 1) % 2 * stride, (self.count - 1) % length * stride
            rows[new : new + stride] = self.rows[old : old + stride]
            kept[new // stride] = self._kept[old // stride]
            old, new = stride - old, self.count % length * stride  # a row may be waiting there
            rows[new : new + stride] = self.rows[old : old + stride]
            self.rows, self._kept, self.length = rows, kept, length
            self.row = new + _NOTES

    def record(self, number: int, most: int = 1) -> "Record | None":
        """The record of this number, from 0, if it is still kept.

        If it has no flags, cycles like it that follow in its batch come with it, up to `most`.
        """
        length, rows, end = self.length, self.rows, min(number + most, self.count)
        kept = part = self._kept[number % length]
        offset = rows[number % length * self._stride + _NOTES - _OFFSET]
        if isinstance(kept, Batch):
            part = kept.again()
            for place in (each % length for each in range(number, end)):
                row = place * self._stride + _NOTES
                flags = rows[row - _FLAGS] & ~WATCHED
                if part.windows and (flags | part.flags or self._kept[place] is not kept):
                    break
                if not part.add(rows, row, rows[row - _LENGTH], flags):
                    break
        # Checked after taking it, since a callback may overwrite it at any moment.
        if not 0 < self.count - number < length or end <= number:
            return None
        return part.record(offset, number) if isinstance(part, Batch) else part


class Cursor:
    """Following every record. The memory for that is spent only once somebody wants it."""

    def __init__(self, recent: Recent) -> None:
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

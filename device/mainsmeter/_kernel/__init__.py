"""The kernel: cuts a sampler's frames into windows that join exactly. Integers only.

Frames wait in one plane per input until a whole window is there. That lets the kernel look to
both sides of a crossing, shift the current against the voltage, and measure the bias before the
first cycle without losing it.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING, const
from . import crossing, planes
from .crossing import END, FILLED, FOUND, NONE, NOT_YET, PERIOD, START, next_crossing

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._samplers.base import Sampler
    from .running_filter import RunningFilter

# What `windows` yields: one of the first two, or the flags of a window.
IDLE = const(-1)  # every frame so far is dealt with
BUSY = const(-2)  # no window yet; ask again
NO_VOLTAGE = const(1)
CLIPPED = const(2)
GAP = const(4)
PARTIAL = const(8)  # not a whole number of cycles
SKIPPED = const(16)  # `skipped` is its length, and it has no samples to add up

_STARVED = const(-3)
_SETTLING_ROUNDS = const(4)


class Kernel:
    """`voltage` and `current` are the columns whose crossings may be followed."""

    def __init__(
        self, sampler: "Sampler", voltage: "int | None", current: int, offset_filter: str,
        shared_bias: bool,
    ) -> None:  # fmt: skip
        rate = int(sampler.rate_hz)
        step = max(1, (rate + 1000) // 2000)
        self._sampler = sampler
        self._rate = rate
        self._voltage = voltage
        self._current = current
        self._columns = len(sampler.pins)
        self._shortest = rate // 70
        self._longest = rate // 42 + 1
        self._margin = max(rate // 168 + 1, 6 * step) + 2  # a quarter cycle of history
        self._settling_frames = self._margin + 2 * self._longest + 6 * step + 3
        self.size = rate // 8 + 2 * self._margin
        self.usual_period = (rate << 10) // 50  # to tune for, until one is measured
        self.shift = 1  # see sums.py; the longest window is 113 ms
        while rate > 66 << self.shift:
            self.shift += 1
        self.raw = self.samples = array("H", bytes(2 * self.size * self._columns))
        self.search = array("i", bytes(4 * crossing.SLOTS))
        self.search[crossing.STEP] = step
        self.biases = array("i", bytes(4 * self._columns))  # 4 fraction bits
        self.shared = (current if voltage is None else voltage) if shared_bias else None
        self.filter: RunningFilter | None = None
        if offset_filter != "cycle":
            from . import running_filter

            self.filter = running_filter.RunningFilter(
                offset_filter, rate, self._columns, self.shared
            )
            self.samples = array("H", self.raw)
            self._estimates = array("i", self.biases)
            for column in range(self._columns):
                self.biases[column] = running_filter.LEVEL << 4
        self.skipped = self._unreported = self._hole = self._rounds = 0
        self.restart()

    def restart(self, length: int = 0) -> None:
        """Give up the frames in hand. Their time, and `length`, come back as a SKIPPED window."""
        search = self.search
        self._unreported += length + ((search[FILLED] + self._hole) << 10)
        if not self._rounds:
            self._unreported -= search[END]
        search[END] = search[FILLED] = self._hole = 0
        self._clipped_to = self._patched_from = self._patched_to = 0
        self._rounds = _SETTLING_ROUNDS
        self._following: int | None = None
        self._steady = False

    def windows(self) -> "Iterator[int]":
        samples, search, biases = self.samples, self.search, self.biases
        sampler, fill = self._sampler, self._fill
        while True:
            # Nearly every window comes from here: locked on the voltage, with nothing to flag.
            found = NONE
            if self._steady:
                while (found := next_crossing(samples, 0, search, biases)) == FOUND:
                    yield 0
            step = _STARVED if found == NOT_YET else self._step()
            if step != _STARVED:
                yield step
            elif sampler.caught_up:  # the few frames that came meanwhile can wait
                sampler.caught_up = False
                yield IDLE
            else:
                yield fill()

    def clipping(self, column: int) -> int:
        """`planes.clipping` of a column over the latest window."""
        at = column * self.size + 1
        low, high = self._sampler.limits
        start, end = self.search[START] >> 10, self.search[END] >> 10
        return planes.clipping(self.raw, low, high, at + start, at + end)

    def _step(self) -> int:
        search = self.search
        if self._rounds:
            if search[FILLED] >= self._settling_frames:
                return self._settle()
            if self._unreported >> 10 > self._rate:
                return self._report_skipped()  # readings go on through a long gap
        else:
            flags = self._next_window()
            if flags != _STARVED:
                return flags | self._marks()
        return _STARVED

    def _next_window(self) -> int:
        """Follow the voltage, or else the current, or else run free."""
        search = self.search
        self._steady = False
        free = search[PERIOD] >> 3 or (self._rate << 10) // 10
        for column in range(2):
            flags = NO_VOLTAGE if column else 0
            source = self._current if column else self._voltage
            if source is None:
                continue
            if self._following == source:
                found = self._find(source, self._shortest, self._longest, 1)
                if found >= NOT_YET:
                    return flags if found else _STARVED
                self._following = None
            # Each of these stretches begins where the last one ended, so no crossing is missed.
            nearest = self._rate // 83
            found = self._find(source, nearest, nearest + (free >> 10) + 1, 0)
            if found == NOT_YET:
                return _STARVED
            if found == FOUND:
                self._following = source
                return NO_VOLTAGE | PARTIAL
        search[START] = search[END]
        search[END] += free
        return NO_VOLTAGE

    def _find(self, column: int, nearest: int, farthest: int, whole: int) -> int:
        search = self.search
        search[crossing.PLANE] = column * self.size
        search[crossing.COLUMN] = column if self.shared is None else self.shared
        # A current is less like a sine, and following it matters less.
        search[crossing.SWING] = self._sampler.swing << (column != self._voltage)
        search[crossing.NEAREST] = nearest
        search[crossing.FARTHEST] = farthest
        search[crossing.WHOLE] = whole
        found = next_crossing(self.samples, 0, search, self.biases)
        if found == NONE and column == self._voltage:
            search[crossing.LENIENT] = 1  # a spoilt crossing is better than a lost cycle
            found = next_crossing(self.samples, 0, search, self.biases)
            search[crossing.LENIENT] = 0
        return found

    def _marks(self) -> int:
        """The flags that the latest window earns from what happened to its frames."""
        search = self.search
        start, end = search[START] >> 10, search[END] >> 10
        flags = 0
        if start < self._patched_to and end + 1 >= self._patched_from:
            flags = GAP
        if start < self._clipped_to:
            flags |= CLIPPED  # a suspicion: `clipping` says which columns, if any
        self._steady = (
            self._following is not None
            and self._following == self._voltage
            and search[crossing.WHOLE] == 1
            and end >= max(self._clipped_to, self._patched_to)
        )
        return flags

    def _fill(self) -> int:
        search, sampler = self.search, self._sampler
        # Early, so that one read can take all that a poll has brought.
        if not self._rounds and (
            search[END] >> 9 > self.size or search[FILLED] + self._hole >= self.size
        ):
            self._make_room()
        filled, hole = search[FILLED], self._hole
        frames = sampler.read(self.raw, self.size, filled + hole)
        if frames <= 0:
            self._hole -= frames
            if frames and (self._hole > self._rate // 1000 or not filled):
                self.restart()
            return BUSY if frames else IDLE
        stop = search[FILLED] = filled + hole + frames
        if hole:  # a millisecond or less: a line across it costs less than a lost cycle
            for column in range(self._columns):
                at = column * self.size + filled
                planes.interpolate(self.raw, at - 1, at + hole)
            if self._patched_to <= search[END] >> 10:
                self._patched_from = filled
            self._patched_to = filled + hole
            self._hole = 0
            self._steady = False
        if sampler.clipped:
            self._clipped_to = stop
            self._steady = False
        if self.filter and not self._rounds:
            self.filter.apply(self.raw, self.samples, filled, stop)
        return BUSY

    def _make_room(self) -> None:
        search = self.search
        frames = (search[END] >> 10) - self._margin
        for column in range(self._columns):
            at = column * self.size
            planes.move_back(self.raw, at + frames, frames, at + search[FILLED])
            if self.filter:
                planes.move_back(self.samples, at + frames, frames, at + search[FILLED])
        search[FILLED] -= frames
        search[END] -= frames << 10
        if self._clipped_to or self._patched_to:
            self._clipped_to = max(0, self._clipped_to - frames)
            self._patched_from = max(0, self._patched_from - frames)
            self._patched_to = max(0, self._patched_to - frames)

    def _settle(self) -> int:
        """One round of measuring the bias over the first cycle, which moves the cycle in turn."""
        search, first = self.search, self._rounds == _SETTLING_ROUNDS
        if first or self._following is not None:
            start = 0 if first else (search[START] >> 10) + 1
            stop = self._settling_frames if first else (search[END] >> 10) + 1
            self._measure_biases(start, stop, first)
        self._following = None
        if not self._find_first_cycle(self._voltage):
            self._find_first_cycle(self._current)
        self._rounds -= 1
        if self._rounds:
            return BUSY
        search[END] = self._margin << 10 if self._following is None else search[START]
        self._unreported += search[END]
        return self._report_skipped()

    def _measure_biases(self, start: int, stop: int, first: bool) -> None:
        for column in range(self._columns):
            at = column * self.size
            level = planes.mean(self.raw if first else self.samples, at + start, at + stop)
            if self.filter:
                if not first:  # what the filter let through is the error of its preload
                    level += self._estimates[column] - (self.biases[column] >> 4)
                self._estimates[column] = level
                self.filter.preload(column, level)
            else:
                self.biases[column] = level << 4
        if self.filter:
            self.filter.apply(self.raw, self.samples, 0, self.search[FILLED])

    def _find_first_cycle(self, column: "int | None") -> bool:
        self.search[END] = self._margin << 10
        if (
            column is None
            or self._find(column, 3 * self.search[crossing.STEP] >> 1, self._longest, 0) != FOUND
            or self._find(column, self._shortest, self._longest, 1) != FOUND
        ):
            return False
        self._following = column
        self.search[PERIOD] = (self.search[END] - self.search[START]) << 3  # not earlier rounds'
        return True

    def _report_skipped(self) -> int:
        self.skipped, self._unreported = self._unreported, 0
        return SKIPPED | GAP

"""Cutting a sampler's frames into windows that join exactly, and adding each one up."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const
from . import bias, sums
from .crossing import next_crossing
from .flags import BUSY, GAP, IDLE, NO_CROSSING, REVIEW, SKIPPED, STARVED
from .frames import Frames
from .lane import RESULTS, make_lane
from .lock import Lock
from .window import END, PENDING, READY, START

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._samplers.base import Sampler

# A voltage's bias is looked at every 6 cycles, which keeps watts right while a divider's capacitor
# charges. A current's block is 5 of those, since most patterns of bursts divide 30.
_CYCLES_IN_A_BLOCK = const(6)
_SHORT_BLOCKS = const(5)


class Kernel:
    """`voltages` and `currents` are columns. running_filter.py and wide.py have subclasses."""

    results = RESULTS  # slots of a row for each lane

    def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
        self.frames = frames = Frames(sampler, currents)
        self.window = frames.window
        self.biases = array("i", [8192 << 10] * (len(frames.raw) // frames.size))
        self.lock = Lock(frames, self.biases, voltages, currents[0])
        self.lanes = [
            make_lane(column, sums.HEAD + k * self.results)
            for k, column in enumerate(voltages + currents)
        ]
        self.width = sums.HEAD + self.results * len(self.lanes)  # of a row
        self.add_row = sums.add_row
        self.skipped = 0  # the length of a SKIPPED window, until its owner writes 0
        self.ended = False  # set when no more frames will come
        self._voltages = len(voltages)
        self._blocks = self._unreported = 0
        self._settled = self._begun = False

    def windows(self) -> "Iterator[int]":
        """Work for ever, yielding each window's flags, and BUSY or IDLE in between.

        The owner calls `add_up` once for each window that is not SKIPPED.
        """
        frames, window, biases, lock = self.frames, self.window, self.biases, self.lock
        x, left, review, steady = frames.raw, _CYCLES_IN_A_BLOCK, REVIEW, False
        while True:
            # Nearly every window comes from this line.
            flags = next_crossing(x, 0, window, biases, 0) if steady else NO_CROSSING
            if flags == NO_CROSSING:
                flags, review = self._next_window(), REVIEW
                steady = lock.steady and not frames.marked
                if window[PENDING] >> 11 > lock.longest:
                    left = 1  # so that a block's sums fit 32 bits
            if flags == STARVED:
                yield self._wait()
                steady = steady and lock.steady and not frames.marked
            elif flags & SKIPPED:
                yield flags
            else:
                yield flags | review
                left, review = left - 1, 0
                if not left:
                    self._close_blocks()
                    left, review = _CYCLES_IN_A_BLOCK, REVIEW

    def add_up(self, rows: "array[int]", row: int) -> int:
        """Write the latest window's results into a row. Returns 1 if a voltage is unusual."""
        return sums.add_window(self.lanes, self.frames.raw, self.window, self.biases, rows, row)

    def response(self, column: int, step: float) -> "tuple[float, float]":
        """A column's gain and lead for a sine of `step` radians a frame, for the meter to undo."""
        return 1, 0

    def restart(self) -> None:
        """Give up the frames in hand. Their time comes back as a SKIPPED window."""
        frames, window = self.frames, self.window
        self._unreported += self.skipped + ((frames.filled + frames.missing) << 10)
        if self._begun:
            self._unreported -= window[END] - window[PENDING]
        self.skipped = 0
        self._begun = self.lock.steady = False
        frames.clear()

    def _wait(self) -> int:
        """Get more frames if there are any. Returns BUSY or IDLE."""
        frames = self.frames
        if frames.sampler.caught_up or self.ended:  # the few frames that came since can wait
            frames.sampler.caught_up = False
            return IDLE
        state = frames.fill()
        if state != SKIPPED:
            return state
        if not self._settled:
            self._settle()  # for its period, with which the next hole can be filled
        self.restart()
        return BUSY

    def _next_window(self) -> int:
        if not self._begun:
            return self._begin()
        flags = self.lock.next_window()
        return flags if flags == STARVED else flags | self.frames.marks()

    def _begin(self) -> int:
        """Find the first window's start. Returns the time before it as SKIPPED, or STARVED."""
        window, rate = self.window, self.frames.rate
        if not self._settled and (self.ended or window[READY] >= rate // 10):
            self._settled = self._settle()
        begun = self._settled and self.lock.begin()
        window[PENDING] = 0
        if not begun:
            window[END] = 0
            if self._unreported >> 10 <= rate:  # else readings go on through a long gap
                return STARVED
        self.skipped, self._unreported, self._begun = self._unreported + window[END], 0, begun
        return SKIPPED | GAP

    def _settle(self) -> bool:
        """Find the biases from the first 100 ms, so that the first reading is right."""
        window, lock = self.window, self.lock
        if not lock.begin():
            return False
        window[START], window[END] = lock.back << 10, (window[READY] - lock.lead) << 10
        self._guess_biases(0)
        for _ in range(2):  # better biases move the crossings, or show that there are some
            lock.begin()
            for number in range(3):
                if lock.follow():
                    break
                self._guess_biases(number)
        return True

    def _guess_biases(self, number: int) -> None:
        self.add_up(array("i", bytes(4 * self.width)), 0)
        for lane in self.lanes:
            bias.guess(lane, self.biases, number)

    def _close_blocks(self) -> None:
        # It counts to 10 and then goes round from 6, so each kind's first block comes only once.
        self._blocks = blocks = self._blocks + 1 - _SHORT_BLOCKS * (self._blocks == 10)
        for k in range(self._voltages if blocks % _SHORT_BLOCKS else len(self.lanes)):
            first = blocks == (1 if k < self._voltages else _SHORT_BLOCKS)
            bias.close_block(self.lanes[k], self.biases, first)

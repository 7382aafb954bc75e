"""Cutting a sampler's frames into windows that join exactly, and adding each one up."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const
from . import sums
from .bias import Tracker
from .flags import BUSY, GAP, IDLE, PARTIAL, SKIPPED, STARVED
from .frames import Frames
from .lock import Lock
from .sums import add_edges, add_frames
from .window import END, START

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._samplers.base import Sampler

# Cycles in a block of the bias. Most burst patterns divide 30. A voltage has no such patterns,
# so its bias is followed faster, which keeps watts right while a divider's capacitor charges.
VOLTAGE_BLOCK = const(6)
CURRENT_BLOCK = const(30)


class Kernel:
    """`voltages` and `currents` are columns. running_filter.py and wide.py have subclasses."""

    results = sums.RESULTS  # slots that `add_up` writes
    boosted = False  # see wide.py

    def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
        self.frames = frames = Frames(sampler, currents)
        self.window = frames.window
        self._biases = biases = array("i", [8192 << 10] * (len(frames.raw) // frames.size))
        self.lock = Lock(frames, biases, voltages, currents[0])
        self._voltages = Tracker(frames, biases, voltages, VOLTAGE_BLOCK)
        self._currents = Tracker(frames, biases, currents, CURRENT_BLOCK)
        self._samples, self._levels = frames.raw, biases  # what the sums are made of
        self.add_rows = sums.add_rows
        self.skipped = 0  # the length of the latest SKIPPED window
        self.ended = False  # set when no more frames will come
        self._unreported = 0
        self._settled = self._begun = False

    def windows(self) -> "Iterator[int]":
        """Work for ever, yielding each window's flags, and BUSY or IDLE in between."""
        frames, next_window = self.frames, self.lock.next_window
        sampler = frames.sampler
        while True:
            flags = next_window() if self._begun else self._begin()
            if flags != STARVED:
                yield flags if flags & SKIPPED else self._prepare(flags)
            elif sampler.caught_up or self.ended:  # the few frames that came meanwhile can wait
                sampler.caught_up = False
                yield IDLE
            elif (flags := frames.fill(self.lock.period >> 3)) == SKIPPED:
                if not self._settled:
                    self._settle()  # for its period, with which the next hole can be filled
                self.restart()
                yield BUSY
            else:
                yield flags

    def add_up(self, pair: "array[int]", out: "array[int]", at: int) -> int:
        """Write a pair's results for the latest window from out[at], and return SQUARES."""
        add_edges(self._samples, pair, self.window, self._levels)
        return add_frames(0, 0, self._samples, pair, self.window, self._levels, out, at)

    def response(self, column: int, step: float) -> "tuple[float, float]":
        """A column's gain and lead for a sine of `step` radians a frame, for the meter to undo."""
        return 1, 0

    def restart(self, length: int = 0) -> None:
        """Give up the frames in hand. Their time, and `length`, come back as a SKIPPED window."""
        frames = self.frames
        self._unreported += length + ((frames.filled + frames.missing) << 10)
        if self._begun:
            self._unreported -= self.window[END]
        self._begun = False
        frames.clear()

    def _prepare(self, flags: int) -> int:
        """Do what each window needs once, before its pairs are added up."""
        self._voltages.add()
        self._currents.add()
        return flags | self.frames.marks()

    def _begin(self) -> int:
        """Find the first window's start. Returns the time before it as SKIPPED, or STARVED."""
        if not self._settled and (self.ended or self.frames.filled >= self.frames.rate // 10):
            self._settled = self._settle()
        self._begun = self._settled and self.lock.begin()
        if self._begun:
            self._unreported += self.window[END]
        elif self._unreported >> 10 <= self.frames.rate:  # else readings go on through a long gap
            return STARVED
        self.skipped, self._unreported = self._unreported, 0
        return SKIPPED | GAP

    def _settle(self) -> bool:
        """Find the biases from the first 100 ms, so that the first reading is right."""
        if not self.lock.begin():
            return False
        self.window[START], self.window[END] = 0, (self.frames.filled - 2) << 10
        self._sample_biases(0)
        for _ in range(2):  # better biases move the crossings, or show that there are some
            self.lock.begin()
            for number in range(3):
                flags = self.lock.next_window()
                if flags == STARVED or flags & PARTIAL:
                    break
                self._sample_biases(number)
        return True

    def _sample_biases(self, number: int) -> None:
        self._voltages.sample(number)
        self._currents.sample(number)

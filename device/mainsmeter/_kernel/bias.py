"""Tracking the level on which each input rides. A bias has 10 fraction bits.

One cycle's mean is not the bias: a hob that draws one half cycle in three, or an inrush, has a
mean that is real current. So means are taken over blocks of cycles, and a bias moves only as far
as three blocks in a row agree.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32
from .window import END, START

if TYPE_CHECKING:
    from .frames import Frames

_START = const(0)  # as in window.py
_END = const(1)
_SIZE = const(2)


@micropython.viper
def add_remainders(
    x: ptr16, n: int, window: ptr32, planes: ptr32, count: int, biases: ptr32, totals: ptr32
) -> object:
    """Add to `totals` what each of `planes` holds over the window, less its whole bias.

    A block has under 2**16 frames, so a total stays under 2**30. `n` is scratch.
    """
    start = window[_START]
    end = window[_END]
    while count:
        count -= 1
        plane = planes[count]
        level = (biases[plane] + 512) >> 10
        n = plane * window[_SIZE] + (start >> 10)
        last = (end >> 10) - (start >> 10) + n
        # The edges fall between frames, so a part of a frame is added or taken at each.
        total = (x[last] + x[last + 1] - 2 * level) * ((end & 1023) - 512) + 1024
        total -= (x[n + 0] + x[n + 1] - 2 * level) * ((start & 1023) - 512)
        total = (total >> 11) - (last - n) * level
        while n < last:
            n += 1
            total = x[n + 0] + total
        totals[count] += total


class Tracker:
    """It keeps the `biases` of some columns. A block is so many `windows`, or 0.7 s."""

    def __init__(
        self, frames: "Frames", biases: "array[int]", columns: "list[int]", windows: int
    ) -> None:
        self._frames = frames
        self._biases = biases
        self._columns = columns
        self._planes = array("i", columns)
        self._totals = array("i", bytes(4 * len(columns)))
        self._means = array("i", bytes(12 * len(columns)))  # each column's latest three
        self._windows = windows
        self._longest = frames.rate * 717  # with 10 fraction bits
        self._length = self._added = self._blocks = 0
        self._guessed = True

    def add(self) -> None:
        """Count the latest window in."""
        self._add()
        if self._added == self._windows or self._length > self._longest:
            self._close_block()

    def sample(self, number: int) -> None:
        """At the start, take a bias from up to three windows alone: the median of their means."""
        self._add()
        means = self._means
        for k, column in enumerate(self._columns):
            at = 3 * k
            means[at + number] = self._take_mean(k)
            if not number:
                means[at + 1] = means[at + 2] = means[at]
            self._biases[column] = sorted(means[at : at + 3])[1]
        self._length = self._added = 0

    def _add(self) -> None:
        frames, planes = self._frames, self._planes
        window = frames.window
        add_remainders(frames.raw, 0, window, planes, len(planes), self._biases, self._totals)
        self._length += window[END] - window[START]
        self._added += 1

    def _close_block(self) -> None:
        means, biases = self._means, self._biases
        at = 0
        for column in self._columns:
            mean = self._take_mean(at // 3)
            if self._guessed:  # a block is better, unless it holds an inrush that came since
                biases[column] = self._agreed(mean, at)
            means[at + self._blocks] = mean
            biases[column] = self._agreed(biases[column], at)
            at += 3
        self._blocks = (self._blocks + 1) % 3
        self._length = self._added = 0
        self._guessed = False

    def _agreed(self, level: int, at: int) -> int:
        """The nearest to `level` that is within the range of a column's three means."""
        means = self._means
        a, b, c = means[at], means[at + 1], means[at + 2]
        return max(min(a, b, c), min(level, max(a, b, c)))

    def _take_mean(self, k: int) -> int:
        """The mean of the k-th plane over the block, whose total then starts again."""
        total, frames = self._totals[k], (self._length + 512) >> 10
        self._totals[k] = 0
        whole = ((self._biases[self._planes[k]] + 512) >> 10) + total // frames
        return (whole << 10) + (total % frames << 10) // frames

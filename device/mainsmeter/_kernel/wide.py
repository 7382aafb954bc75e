"""The kernel for converters of up to 24 bits. Loaded only for one.

Such a sampler gives the top 14 bits of each sample as any other does, and the low 10 in a plane
of their own. A current's bias keeps all 24. For each window, the current less its bias is raised
by as many of the low bits as its peak leaves room for: its boost. That gives 14-bit samples
again, so the same loop adds them up, within the same bounds. What is still rounded off a sample
is carried into the next, so the sums keep it too. A voltage is never small, and needs no boost.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32
from . import sums
from .bias import Tracker
from .crossing import peak
from .kernel import CURRENT_BLOCK, Kernel
from .window import END, START

if TYPE_CHECKING:
    from .._samplers.base import Sampler
    from .frames import Frames

_BOOST = const(4)  # the result after those of sums.py
_RESULTS = const(5)
_LOW_BITS = const(10)
_ROOM = const(6144)  # for a boosted peak: even a square wave of that height is not LOUD
_ZERO = const(1 << 29)


@micropython.viper
def _boost(x: ptr16, n: int, stop: int, to_low: int, to_out: int, bias: int, drop: int) -> object:
    """Write x[n:stop] less `bias` and without `drop` bits. No value reaches 2**25."""
    mask = (1 << drop) - 1
    rest = mask >> 1
    while n < stop:
        rest = (x[n + 0] << _LOW_BITS) + x[n + to_low] + (rest & mask) - bias
        x[n + to_out] = rest >> drop
        n += 1


@micropython.viper
def add_rows(rows: ptr32, total: ptr32, width: int, start: int, stop: int) -> object:
    """As in sums.py, but first bring each pair's results down to the least of its boosts."""
    n = start
    while n < stop:
        total[0] += rows[n]  # a row begins with its window's length
        n += width
    at = 1
    while at < width:
        least = _LOW_BITS
        n = start + at
        while n < stop:
            if rows[n + _BOOST] < least:
                least = rows[n + _BOOST]
            n += width
        total[at + _BOOST] = least
        n = start + at
        while n < stop:
            result = 0
            while result < _BOOST:
                down = rows[n + _BOOST] - least
                if result == 0:  # squares
                    down *= 2
                # This keeps the sign on 64-bit ports, which load a slot unsigned.
                value = ((rows[n + result] + _ZERO) & (_ZERO - 1 + _ZERO)) - _ZERO
                total[at + result] += (value + (1 << down >> 1)) >> down
                result += 1
            n += width
        at += _RESULTS


class _WideTracker(Tracker):
    """It adds the mean of a current's low bits to that of its high ones."""

    def __init__(self, frames: "Frames", biases: "array[int]", columns: "list[int]") -> None:
        super().__init__(frames, biases, columns, CURRENT_BLOCK)
        for column in columns:
            self._planes.append(frames.columns + column)
            self._totals.append(0)
            biases[frames.columns + column] = 512 << 10

    def _take_mean(self, k: int) -> int:
        return super()._take_mean(k) + (super()._take_mean(len(self._columns) + k) + 512 >> 10)


class WideKernel(Kernel):
    results = _RESULTS
    boosted = True

    def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
        super().__init__(sampler, voltages, currents)
        self._currents = _WideTracker(self.frames, self._biases, currents)
        self._voltage_columns = voltages
        self.add_rows = add_rows

    def add_up(self, pair: "array[int]", out: "array[int]", at: int) -> int:
        column = pair[sums.COLUMN]
        if column in self._voltage_columns:
            return Kernel.add_up(self, pair, out, at)
        out[at + _BOOST] = self._boost(column)
        try:
            pair[sums.COLUMN] = 2 * self.frames.columns
            return Kernel.add_up(self, pair, out, at)
        finally:
            pair[sums.COLUMN] = column

    def _boost(self, column: int) -> int:
        """Put a current's window into the spare plane, and return its boost."""
        frames, bias = self.frames, self._biases[column]
        plane, spare = column * frames.size, 2 * frames.columns
        start, stop = plane + (self.window[START] >> 10), plane + (self.window[END] >> 10) + 2
        height = peak(frames.raw, start, stop, bias >> 10) + 1
        boost = _LOW_BITS
        while boost and height << boost > _ROOM:
            boost -= 1
        # The samples must stay positive, and near mid-scale the loop is fastest.
        level = 8192 if boost else (bias >> 10) + 1
        self._biases[spare] = level << 10
        drop = _LOW_BITS - boost
        _boost(
            frames.raw, start, stop, frames.columns * frames.size, spare * frames.size - plane,
            bias - (level << drop), drop,
        )  # fmt: skip
        return boost

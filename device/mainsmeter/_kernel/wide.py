"""The kernel for converters of up to 24 bits. Loaded only for one.

Such a sampler gives the top 14 bits of each sample as any other does, and the low 10 in a plane
of their own. A current's bias keeps all 24. For each window, the current less its bias is raised
by as many of the low bits as its peak leaves room for: its boost. That gives 14-bit samples
again, so the same loop adds them up, within the same bounds. What is still rounded off a sample
is carried into the next, so the sums keep it too. A voltage is never small, and needs no boost.
"""

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32
from .kernel import Kernel
from .sums import add_edges, add_frames

if TYPE_CHECKING:
    from array import array

    from .._samplers.base import Sampler

BOOST = const(4)  # a lane's fifth result
_RESULTS = const(5)
_LOW_BITS = const(10)
_ROOM = const(8000)  # for a boosted peak

_REMAINDER = const(4)  # as in lane.py
_COLUMN = const(5)
_AT = const(9)
_BLOCK_SUM = const(12)
_ZERO = const(1 << 29)
_START = const(0)  # as in window.py
_END = const(1)
_SIZE = const(3)
_LENGTH = const(0)  # as in sums.py
_HEAD = const(2)


@micropython.viper
def _add_window(
    lanes: object, x: ptr16, window: ptr32, biases: ptr32, rows: ptr32, row: int, voltages: int
) -> int:
    """As in sums.py. Each current in turn is boosted into the last plane, and added up there."""
    size = window[_SIZE]
    columns = int(len(lanes))  # type: ignore[arg-type]
    spare = 2 * columns
    unusual = k = 0
    while k < columns:
        lane = ptr32(lanes[k])  # type: ignore[index]
        column = lane[_COLUMN]
        bias = biases[column]
        boost = 0
        if k >= voltages:
            start = column * size + (window[_START] >> 10)
            stop = column * size + (window[_END] >> 10) + 2
            height = int(_height(start, 0, x, stop, bias >> 10))
            while boost < _LOW_BITS and height << (boost + 1) <= _ROOM:
                boost += 1
            # The samples must stay positive, and near mid-scale the loop is fastest.
            level = 8192 if boost else (bias >> 10) + 1
            biases[spare] = level << 10
            drop = _LOW_BITS - boost
            offset = bias - (level << drop)
            _boost(start, 0, x, stop, columns * size, (spare - column) * size, offset, drop)
            lane[_COLUMN] = spare
        add_edges(x, lane, window, biases)
        unusual |= int(add_frames(0, 0, x, lane, window, biases, rows, row))
        lane[_COLUMN] = column
        rows[row + lane[_AT] + BOOST] = boost
        if k >= voltages:
            # The block needs a remainder that is not boosted, and is from the whole bias.
            boosted = lane[_REMAINDER] - _ZERO
            fraction = ((bias + 512) & 1023) - 512
            plain = (boosted + (1 << boost >> 1)) >> boost
            plain += (((window[_END] - window[_START]) >> 4) * fraction + 32768) >> 16
            lane[_BLOCK_SUM] = lane[_BLOCK_SUM] + (plain - boosted)
        k += 1
    return unusual


@micropython.viper
def _height(n: int, distance: int, x: ptr16, stop: int, level: int) -> int:
    """More than x[n:stop] gets from `level`, and under about twice that. `distance` is scratch."""
    bits = 0
    while n - stop:
        distance = x[n + 0] - level
        bits = (distance >> 31) ^ distance | bits
        n += 1
    return bits + 2


@micropython.viper
def _boost(
    n: int, rest: int, x: ptr16, stop: int, to_low: int, to_out: int, bias: int, drop: int
) -> object:
    """Write x[n:stop] less `bias` and without `drop` bits. No value reaches 2**25.

    `rest`, which carries what is rounded off, is an argument only to get a register.
    """
    mask = (1 << drop) - 1
    rest = mask >> 1
    while n - stop:
        rest = (x[n + 0] << _LOW_BITS) + x[n + to_low] + (rest & mask) - bias
        x[n + to_out] = rest >> drop
        n += 1


@micropython.viper
def _add_row(total: ptr32, rows: ptr32, row: int, width: int) -> int:
    """As in sums.py, but first bring the total or the row down to the lesser of their boosts."""
    full = 0
    at = _HEAD
    while at < width:
        lower = total[at + BOOST] - rows[row + at + BOOST]  # bits by which the total must fall
        if lower > 0 or not total[_LENGTH]:
            total[at + BOOST] = rows[row + at + BOOST]
        if not total[_LENGTH]:
            lower = 0
        result = 0
        while result < BOOST:
            kept = total[at + result]
            lowered = rows[row + at + result]
            if lower:
                bits = lower if result else 2 * lower  # squares have the boost twice
                if lower > 0:
                    kept = lowered
                    lowered = total[at + result]
                else:
                    bits = 0 - bits
                if lowered >> 31 > 0:  # a 64-bit port has loaded a negative slot unsigned
                    lowered = ((lowered >> 16) - 65536) << 16 | lowered & 65535
                lowered = ((lowered >> (bits - 1)) + 1) >> 1
            total[at + result] = kept + lowered
            result += 1
        if ((total[at] >> 28) + 1) & 15 > 5:
            full = 1
        at += _RESULTS
    total[_LENGTH] += rows[row + _LENGTH]
    return full


class WideKernel(Kernel):
    results = _RESULTS

    def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
        super().__init__(sampler, voltages, currents)
        self.add_row = _add_row

    def add_up(self, rows: "array[int]", row: int) -> int:
        return _add_window(
            self.lanes, self.frames.raw, self.window, self.biases, rows, row, self._voltages
        )

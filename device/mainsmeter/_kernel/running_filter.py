"""The kernel with the low-pass or the high-pass. Loaded only when one is configured."""

from array import array
from math import atan2, sqrt, tan

from .. import filters
from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16
from .frames import move_back
from .kernel import Kernel
from .lane import BLOCK_SUM, COLUMN
from .sums import add_window
from .window import END, START

if TYPE_CHECKING:
    from .._samplers.base import Sampler

_LEVEL = const(32768)  # where the filtered samples are centred
_TIME_CONSTANT_MS = const(2048)  # a faster filter would eat a current that comes in bursts
_LEASH = const(1 << 10)  # one unit, with a bias's fraction bits
_MOST_APART = const(256 << 10)  # shared biases, of which sums.py has room for no more


@micropython.viper
def _taken(raw: ptr16, n: int, filtered: ptr16, stop: int, level: int) -> int:
    """The sum of what a filter has taken from raw[n:stop], less `level` from each sample."""
    total = (n - stop) * (level - _LEVEL)
    while n < stop:
        total += raw[n + 0] - filtered[n + 0]
        n += 1
    return total


class FilteringKernel(Kernel):
    """A running filter takes any inrush for bias, and then shows false amps for seconds. So the
    bias is tracked as well, and the filter is brought back whenever its estimate strays from that.
    """

    def __init__(
        self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]", name: str,
        shared_bias: bool,
    ) -> None:  # fmt: skip
        super().__init__(sampler, voltages, currents)
        self._high = name == "highpass"
        self._run = filters.highpass if self._high else filters.lowpass
        self._shift = 1  # past 16, the state would overflow
        while 1400 << self._shift < self.frames.rate * _TIME_CONSTANT_MS and self._shift < 16:
            self._shift += 1
        columns = voltages + currents
        self._filtered = columns[:1] if shared_bias else columns  # each has a state
        self._sharing = columns[1:] if shared_bias else []
        self._states = [filters.state(0, self._shift, _LEVEL) for _ in self._filtered]
        self._samples = array("H", self.frames.raw)
        self._levels = array("i", [_LEVEL << 10] * self.frames.columns)  # their biases
        self._done = self._dropped = 0  # frames filtered, and `frames.dropped` at the time

    def add_up(self, rows: "array[int]", row: int) -> int:
        if not self._begun:  # the biases are being found
            return super().add_up(rows, row)
        self._follow_frames()
        self._filter((self.window[END] >> 10) + self.lock.lead)
        for column in self._sharing:  # inputs on one bias still differ by the ADC's offsets
            apart = self.biases[column] - self.biases[self._filtered[0]]
            self._levels[column] = (_LEVEL << 10) + max(-_MOST_APART, min(apart, _MOST_APART))
        unusual = add_window(self.lanes, self._samples, self.window, self._levels, rows, row)
        for k in range(len(self.lanes)):
            self._track(k)
        return unusual

    def response(self, column: int, step: float) -> "tuple[float, float]":
        if column in self._sharing:
            return 1, 0
        # H = (1 - 1/z) / (1 - (1 - loss)/z), arranged so that single floats do not cancel.
        loss = 1 / (1 << self._shift)
        real, imaginary = 1 - loss / 2, loss / 2 / tan(step / 2)
        gain = (1 - loss if self._high else 1) / sqrt(real * real + imaginary * imaginary)
        return gain, atan2(imaginary, real)

    def _begin(self) -> int:
        flags = super()._begin()
        self._done, self._dropped = 0, self.frames.dropped
        for k in range(len(self._states)):
            self._set_estimate(k, self.biases[self._filtered[k]])
        return flags

    def _follow_frames(self) -> None:
        """Move the filtered samples as the raw ones have moved."""
        frames = self.frames
        count = frames.dropped - self._dropped & 0xFFFF
        if count:
            count = min(count, self._done)  # before the first window, none is filtered
            move_back(self._samples, 0, count, self._done, frames.size, frames.columns)
            self._done -= count
            self._dropped = frames.dropped

    def _filter(self, stop: int) -> None:
        raw, size, start = self.frames.raw, self.frames.size, self._done
        for k in range(len(self._states)):
            at = self._filtered[k] * size
            self._run(raw, self._samples, self._states[k], at + start, at + stop, self._shift)
        at = self._filtered[0] * size
        for column in self._sharing:
            filters.share_bias(raw, self._samples, at + start, at + stop, column * size + start)
        self._done = stop

    def _track(self, k: int) -> None:
        """Give a lane's block what the filter hid from it, and bring a stray estimate back."""
        lane, window = self.lanes[k], self.window
        column = lane[COLUMN]
        bias, at = self.biases[column], column * self.frames.size + 1
        start, stop = at + (window[START] >> 10), at + (window[END] >> 10)
        level = (bias + 512 >> 10) - (self._levels[column] + 512 >> 10) + _LEVEL
        hidden = _taken(self.frames.raw, start, self._samples, stop, level)
        lane[BLOCK_SUM] += hidden
        if k < len(self._states):
            strayed = (hidden * 4 // (stop - start) << 8) + (level << 10) - bias
            if abs(strayed) > _LEASH:
                self._set_estimate(k, (self._states[k][0] >> self._shift - 6 << 4) - strayed)

    def _set_estimate(self, k: int, bias: int) -> None:
        self._states[k][0] = max(0, min(bias, 16383 << 10)) >> 4 << self._shift - 6

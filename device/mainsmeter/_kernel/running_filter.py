"""The kernel with the low-pass or the high-pass. Loaded only when one is configured."""

from array import array
from math import atan2, sqrt, tan

from .. import filters
from .._runtime.compat import TYPE_CHECKING, const
from .bias import add_remainders
from .frames import move_back
from .kernel import Kernel
from .window import END, START

if TYPE_CHECKING:
    from .._samplers.base import Sampler

_LEVEL = const(32768)  # where the filtered samples are centred
_TIME_CONSTANT_MS = const(2048)  # a faster filter would eat a current that comes in bursts
_LEASH = const(1 << 10)  # one unit, with a bias's fraction bits
_MOST_APART = const(256 << 10)  # shared biases, of which sums.py has room for no more


class FilteringKernel(Kernel):
    """A running filter takes any inrush for bias, and then shows false amps for seconds. So after
    each window its estimate is brought back, if its mean has strayed from the tracked bias.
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
        self._filtered = array("i", columns[:1] if shared_bias else columns)
        self._sharing = columns[1:] if shared_bias else []
        self._states = [filters.state(0, self._shift, _LEVEL) for _ in self._filtered]
        self._samples = array("H", self.frames.raw)
        self._levels = array("i", [_LEVEL << 10] * self.frames.columns)
        self._raw_totals = array("i", self._filtered)
        self._filtered_totals = array("i", self._filtered)
        self._done = self._dropped = 0  # frames filtered, and `frames.dropped` at the time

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
            self._states[k][0] = self._scaled(self._biases[self._filtered[k]])
        return flags

    def _prepare(self, flags: int) -> int:
        flags = super()._prepare(flags)
        self._follow_frames()
        self._filter((self.window[END] >> 10) + self.lock.lead)
        self._leash()
        first = self._filtered[0]
        for column in self._sharing:  # inputs on one bias still differ by the ADC's offsets
            apart = self._biases[column] - self._biases[first]
            self._levels[column] = (_LEVEL << 10) + max(-_MOST_APART, min(apart, _MOST_APART))
        return flags

    def _follow_frames(self) -> None:
        """Move the filtered samples as the raw ones have moved."""
        frames = self.frames
        count = frames.dropped - self._dropped & 0xFFFF
        if count:
            for column in range(frames.columns):
                at = column * frames.size
                move_back(self._samples, at + count, count, at + self._done)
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

    def _leash(self) -> None:
        window, columns, count = self.window, self._filtered, len(self._filtered)
        raw, filtered = self._raw_totals, self._filtered_totals
        for k in range(count):
            raw[k] = filtered[k] = 0
        add_remainders(self.frames.raw, 0, window, columns, count, self._biases, raw)
        add_remainders(self._samples, 0, window, columns, count, self._levels, filtered)
        frames = (window[END] - window[START]) >> 10
        for k in range(count):
            bias = self._biases[columns[k]]
            # What the filter took from the samples is its estimate.
            strayed = (raw[k] - filtered[k]) // frames << 10
            strayed += ((raw[k] - filtered[k]) % frames << 10) // frames
            strayed += (bias + 512 & ~1023) - bias
            if abs(strayed) > _LEASH:
                state = self._states[k]
                state[0] = self._scaled((state[0] >> self._shift - 6 << 4) - strayed)

    def _scaled(self, bias: int) -> int:
        """A bias in the form of a filter's state."""
        return max(0, min(bias, 16383 << 10)) >> 4 << self._shift - 6

"""The low-pass or the high-pass, run over every plane. Loaded only when one is configured."""

from array import array
from math import atan2, sqrt, tan

from .. import filters
from .._runtime.compat import const

LEVEL = const(32768)  # where the filtered samples are centred


class RunningFilter:
    def __init__(self, name: str, rate_hz: float, columns: int, shared: "int | None") -> None:
        self._high = name == "highpass"
        self._run = filters.highpass if self._high else filters.lowpass
        # About 64 ms and 2 s at any rate; past 16, the state would overflow.
        samples = rate_hz * (0.064 if self._high else 2.048)
        self._shift = 1
        while 1.4 * (1 << self._shift) < samples and self._shift < 16:
            self._shift += 1
        self._states = [filters.state(0, self._shift, LEVEL) for _ in range(columns)]
        self._shared = shared

    def preload(self, column: int, bias: int) -> None:
        self._states[column][0] = max(0, min(bias, 16383)) << self._shift

    def apply(self, src: "array[int]", dst: "array[int]", start: int, stop: int) -> None:
        columns, shared = len(self._states), self._shared
        size = len(src) // columns
        for column in range(columns):
            if shared is None or column == shared:
                at = column * size
                self._run(src, dst, self._states[column], at + start, at + stop, self._shift)
        if shared is not None:
            at = shared * size
            for column in range(columns):
                if column != shared:
                    filters.share_bias(src, dst, at + start, at + stop, column * size + start)

    def response(self, column: int, step: float) -> "tuple[float, float]":
        """A column's gain and lead for a sine of `step` radians a frame, for the meter to undo."""
        if self._shared is not None and column != self._shared:
            return 1, 0
        # H = (1 - 1/z) / (1 - (1 - loss)/z), arranged so that single floats do not cancel.
        loss = 1 / (1 << self._shift)
        real, imaginary = 1 - loss / 2, loss / 2 / tan(step / 2)
        gain = (1 - loss if self._high else 1) / sqrt(real * real + imaginary * imaginary)
        return gain, atan2(imaginary, real)

"""CPU cycles per sample for each filter, for the kernel, and for floats in plain MicroPython."""

import gc
import math
import time
from array import array

import machine

from mainsmeter import filters
from mainsmeter._config import check
from mainsmeter._kernel import UNFOUND
from mainsmeter._kernel.kernel import Kernel
from mainsmeter._kernel.wide import WideKernel
from mainsmeter._metering.pipeline import Pipeline
from mainsmeter._samplers import Sampler, choose

_POLL_US = 50_000
# 50 Hz at 4 kHz
_WAVE = array("H", [8192 + round(5200 * math.sin(k * math.pi / 40 + 0.3)) for k in range(2000)])


def _cycles(elapsed_us: int, count: int) -> float:
    return float(elapsed_us * (machine.freq() / 1e6) / count)


class _FloatMeter:
    """The arithmetic of Arduino's EmonLib, which keeps its state in fields: the baseline."""

    def __init__(self) -> None:
        self.v_offset = self.i_offset = 2048.0
        self.v = self.sum_vv = self.sum_ii = self.sum_vi = 0.0
        self.above = False

    def run(self, codes: "array[int]", phase: float) -> int:
        crossings = 0
        for code in codes:
            last_v = self.v
            self.v_offset += (code - self.v_offset) / 4096
            self.v = code - self.v_offset
            self.sum_vv += self.v * self.v
            self.i_offset += (code - self.i_offset) / 4096
            self.i = code - self.i_offset
            self.sum_ii += self.i * self.i
            self.sum_vi += (last_v + phase * (self.v - last_v)) * self.i
            was_above, self.above = self.above, code > 8192
            if was_above != self.above:
                crossings += 1
        return crossings

    def run_further_current(self, codes: "array[int]", phase: float) -> None:
        last_v = self.v
        for code in codes:
            self.i_offset += (code - self.i_offset) / 4096
            self.i = code - self.i_offset
            self.sum_ii += self.i * self.i
            self.sum_vi += (last_v + phase * (self.v - last_v)) * self.i


def baseline(further: bool = False) -> float:
    codes, meter = _WAVE[:400], _FloatMeter()
    gc.collect()
    began = time.ticks_us()
    (meter.run_further_current if further else meter.run)(codes, 1.7)
    return _cycles(time.ticks_diff(time.ticks_us(), began), len(codes))


def each_filter() -> "dict[str, float]":
    count = len(_WAVE)
    offset = (_WAVE, array("h", bytes(2 * count)), filters.state(8192, 8), 0, count, 8)
    smooth = (_WAVE, array("i", bytes(4 * count)), 0, 0, count, 6)
    costs = {}
    for name, arguments in (
        ("highpass", offset), ("lowpass", offset), ("once_a_cycle", offset),
        ("smooth_wide", smooth), ("smooth", smooth), ("smooth_between", smooth + (7,)),
    ):  # fmt: skip
        function = getattr(filters, name)
        began = time.ticks_us()
        function(*arguments)
        costs[name] = _cycles(time.ticks_diff(time.ticks_us(), began), count)
    return costs


class _Steady(Sampler):
    """It has the same wave in every column, and takes no time once the planes are full."""

    period_ps = 250_000_000

    def __init__(self, columns: int, wide: bool) -> None:
        scale = {"full_scale_v": 3.3, "usable_mv": (0, 3300), "noise_mv": 6.5}
        super().__init__(list(range(columns)), scale, False)
        self.wide = wide

    def read(self, planes: "array[int]", size: int, at: int) -> int:
        for number in range(len(self.pins)):
            planes[number * size + at : (number + 1) * size] = _WAVE[at:size]
        return size - at


def _kernel(currents: int, wide: bool) -> float:
    """For each frame: look for outliers, find the cycles and add up."""
    inputs = list(range(currents + 1))
    made = (WideKernel if wide else Kernel)(_Steady(len(inputs), wide), inputs[:1], inputs[1:])
    for number in inputs[1:]:
        made.sums.link(number, 0, 0, 20)
    row = array("i", bytes(4 * made.sums.row_size))
    made.fill()
    for _ in range(3):  # the start, and two cycles
        made.find()
        made.accept()
    first, add_up, accept = made.start, made.add_up, made.accept
    gc.collect()
    began = time.ticks_us()
    made.frames.outliers.mend(0, 4 * 80, False)
    for _ in range(4):
        add_up(row, 0, UNFOUND)
        accept()
    elapsed_us = time.ticks_diff(time.ticks_us(), began)
    return _cycles(elapsed_us, (made.start - first) >> 10)


def kernel() -> float:
    return _kernel(1, False)


def whole_way() -> float:
    """For each frame of the board's usual sampler: from its buffer to the batch."""
    settings = check({})
    sampler = choose(settings)
    steps, polls_us = Pipeline(settings, sampler, None).steps(), []
    sampler.start(lambda: False)
    try:
        began = time.ticks_us()
        for poll in range(1, 17):
            time.sleep_us(max(0, poll * _POLL_US - time.ticks_diff(time.ticks_us(), began)))
            polled = time.ticks_us()
            while next(steps):
                pass
            polls_us.append(time.ticks_diff(time.ticks_us(), polled))
    finally:
        sampler.stop()
    return _cycles(sum(polls_us[-10:]), round(10 * _POLL_US * sampler.rate_hz / 1e6))


def further_current() -> "dict[str, float]":
    """What one more current adds to each frame."""
    return {
        "floats": baseline(further=True),
        "kernel": (_kernel(5, False) - _kernel(1, False)) / 4,
        "kernel, 24 bits": (_kernel(5, True) - _kernel(1, True)) / 4,
    }

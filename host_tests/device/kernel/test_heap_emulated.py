"""Measuring under a locked heap, on MicroPython with viper and on the emulated Pico."""

UNDER_HEAP_LOCK = """
import math, micropython
from array import array
from mainsmeter._kernel.flags import IDLE
from mainsmeter._kernel.kernel import Kernel
from mainsmeter._kernel.lane import AT, NOW, VOLTAGE
from mainsmeter._kernel.running_filter import FilteringKernel
from mainsmeter._kernel.wide import WideKernel
from mainsmeter._samplers.base import Sampler

wave = array("H", [8192 + round(5000 * math.sin(k * math.pi / 10)) for k in range(20)])

class Faulty(Sampler):
    period_ps = 1_000_000_000
    now = until = 0
    def _take(self, planes, size, at):
        if self.now == self.until:
            return 0
        self.now += 1
        if self.now % 301 == 0 and not self.wide:
            return -1
        planes[at] = wave[self.now % 20]
        planes[size + at] = 0 if self.now % 203 == 0 else 7000 + wave[self.now % 20] // 8
        return 1

def measure(name):
    sampler = Faulty([0, 1], {"full_scale_v": 3.3, "usable_mv": (0, 3300), "noise_mv": 6}, False)
    sampler.wide = name == "wide"
    if name.endswith("pass"):
        kernel = FilteringKernel(sampler, [0], [1], name, False)
    else:
        kernel = (WideKernel if sampler.wide else Kernel)(sampler, [0], [1])
    kernel.lanes[1][VOLTAGE] = 0
    row, cycles = array("i", bytes(4 * kernel.width)), 0
    windows, sampler.until = kernel.windows(), 110
    while next(windows) != IDLE:
        pass
    sampler.until = 750
    micropython.heap_lock()
    try:
        while (flags := next(windows)) != IDLE:
            if flags >= 0:
                kernel.add_up(row, 0)
                cycles += 1
    finally:
        micropython.heap_unlock()
    return [cycles, row[kernel.lanes[1][AT] + NOW] > 0, kernel.frames.outliers.mended]

answer = [measure(name) for name in ("cycle", "lowpass", "highpass", "wide")]
"""


def test_once_started_the_kernel_allocates_nothing(run):
    """The run is long enough for a block of the bias, and has holes and outliers."""
    assert run(UNDER_HEAP_LOCK) == [[32, True, 3]] * 4

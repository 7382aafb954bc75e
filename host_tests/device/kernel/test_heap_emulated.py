"""Measuring under a locked heap, on MicroPython with viper and on the emulated Pico."""

UNDER_HEAP_LOCK = """
import math, micropython
from array import array
from mainsmeter._kernel import Kernel, sums
from mainsmeter._samplers import ticks
from mainsmeter._samplers.base import Sampler

wave = array("H", [32768 + round(20000 * math.sin(k * math.pi / 40)) for k in range(80)])
now = array("i", [0])
class time:
    ticks_us = staticmethod(lambda: now[0] * 250)
ticks.time = time
ring, codes = ticks.make_ring(2, 250, 2)
ticks.clear(ring, 2)
tick = ticks.portable_tick(ring, codes, [lambda: wave[now[0] % 80]] * 2)

class Ticks(Sampler):
    period_ps = 250_000_000
    def _take(self, planes, size, at):
        return ticks.drain(ring, 0, codes, planes, size, at, size) - at

def measure(name):
    profile = {"full_scale_v": 3.3, "usable_mv": (0, 3300), "noise_mv": 6, "erratum_e11": True}
    kernel = Kernel(Ticks([0, 1], profile, True), 0, 1, name, False)
    pair = array("i", (0, kernel.size, 0, 1, 20, kernel.shift, 0, 0))
    windows, out, cycles = kernel.windows(), array("i", bytes(20)), 0
    next(windows)
    micropython.heap_lock()
    try:
        for _ in range(4):
            for _ in range(200):
                tick(None)
                now[0] += 1
            while (flags := next(windows)) != -1:
                if flags == 0:
                    sums.add_up(0, 0, kernel.samples, pair, kernel.search, kernel.biases, 1, out, 0)
                    cycles += 1
    finally:
        micropython.heap_unlock()
    return [cycles, out[2] > 0]

answer = [measure(name) for name in ("cycle", "lowpass", "highpass")]
"""


def test_callback_and_kernel_allocate_nothing(run):
    assert all(cycles >= 8 and power for cycles, power in run(UNDER_HEAP_LOCK))

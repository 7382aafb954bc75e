"""Measuring makes no garbage, on MicroPython with viper and on the emulated Pico."""

import pytest

SCRIPT = """
import math, micropython
from array import array
from mainsmeter._config import check
from mainsmeter._metering.pipeline import Pipeline
from mainsmeter._samplers import Sampler

class Playing(Sampler):
    period_ps = rate_hz = now = until = holes = 0
    def _take(self, planes, size, at):
        if self.now == self.until:
            return 0
        self.now += 1
        if self.holes and self.now %% 301 == 0:
            return -1
        planes[at] = self.volts[self.now %% 20]
        planes[size + at] = 0 if self.holes and self.now %% 203 == 0 else self.amps[self.now %% 40]
        return 1

def wave(peak, bias=8192, on=40):
    swings = [round(peak * math.sin(k * math.pi / 10)) * (k < on) for k in range(40)]
    return [min(16383, bias + swing) for swing in swings]

def play(sampler, steps, frames):
    sampler.until += frames
    while next(steps):
        pass

def measure(volts=5000, amps=wave(600), wide=False, holes=False, **keys):
    sampler = Playing([0, 1], {"full_scale_v": 3.3, "usable_mv": (10, 3290), "noise_mv": 6}, False)
    sampler.period_ps, sampler.rate_hz, sampler.wide = 1_000_000_000, 1000, wide
    sampler.volts, sampler.amps, sampler.holes = wave(volts), amps, holes
    inputs = {"voltages": [{"pin": 0, "cal": 323}], "currents": [{"pin": 1}], "nominal_volts": 230}
    pipeline = Pipeline(check(dict(inputs, **keys), None, False), sampler, None)
    steps = pipeline.steps()
    play(sampler, steps, 250)
    cycles, total = pipeline.cycles, getattr(micropython, "mem_total", lambda: 0)
    # Only the unix port counts frames, and only the usual ways keep them off the heap.
    locked = not total() or holes or keys.get("offset_filter")
    before = total()
    if locked:
        micropython.heap_lock()
    try:
        play(sampler, steps, 700)
    finally:
        if locked:
            micropython.heap_unlock()
    garbage = 0 if locked else total() - before
    flags = pipeline.latest().flags & 31
    return [pipeline.cycles - cycles, flags, garbage, len(pipeline.events.latest)]

answer = measure(%s)
"""

# The arguments of `measure`, the flags that they give, and how many events.
CASES = {
    "healthy": ("", 0, 0),
    "a hob": ("amps=wave(3000, on=10)", 0, 0),
    "24 bits": ("wide=True", 0, 0),
    "holes and outliers": ("holes=True", 0, 0),
    "the low-pass": ("offset_filter='lowpass'", 0, 0),
    "the high-pass": ("offset_filter='highpass'", 0, 0),
    "no adapter": ("volts=0", 1, 1),
    "assumed volts": ("volts=0, assumed_volts=230", 1, 1),
    "an input at 0 V": ("amps=wave(0, 0)", 18, 0),
    "a clipped current": ("amps=wave(6000, 11000)", 2, 0),
    "a supply at 85 %": ("volts=4250", 0, 1),
}
ALWAYS = ("healthy", "24 bits", "no adapter")  # on the emulator


@pytest.mark.parametrize("case", CASES)
def test_windows_allocate_nothing(run, case, request):
    """The run is within one batch, and long enough for a block of each bias."""
    if "1.27" in request.node.name and case not in ALWAYS and not request.config.getoption("slow"):
        pytest.skip("slow; run `make test-all`")
    arguments, flags, events = CASES[case]
    assert run(SCRIPT % arguments) == [35, flags, 0, events]

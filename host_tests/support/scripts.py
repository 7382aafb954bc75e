"""Scripts that must give the same `answer` on every runtime."""

import json

from mainsmeter._kernel import SKIPPED, STARVED

FILTERS = """
from array import array
from mainsmeter import filters
codes, answer = array("H", [k * k * 37 % 16384 for k in range(100)]), []
for run in (filters.highpass, filters.lowpass, filters.once_a_cycle):
    out, state = array("h", bytes(200)), filters.state(9000, 4)
    run(codes, out, state, 0, 40, 4)
    filters.end_cycle(state)
    run(codes, out, state, 40, 50, 4)
    filters.share_bias(codes, out, 0, 50, 50)
    answer.append(list(out))
for run, more in ((filters.smooth_wide, ()), (filters.smooth, ()), (filters.smooth_between, (7,))):
    out = array("i", bytes(400))
    answer.append([run(codes, out, 0, 0, 100, 6, *more), list(out)])
"""

# Triangles from rail to rail, made without floats, which differ between the runtimes.
# A board's compiled library has no names for constants.
SUMS = (
    f"SKIPPED, STARVED = {SKIPPED}, {STARVED}"
    + """
from array import array
from mainsmeter._kernel.kernel import Kernel
from mainsmeter._kernel.running_filter import FilteringKernel
from mainsmeter._kernel.wide import WideKernel
from mainsmeter._samplers import Sampler

class Triangles(Sampler):
    def _take(self, planes, size, at):
        frames = min(size - at, self.left)
        for n in range(at, at + frames):
            self.left -= 1
            for plane, lag in ((0, 0), (size, 29_000)):
                height = abs((self.left * self.stride + lag) % 65536 - 32768)
                planes[plane + n] = max(0, min(16383, height - 7000 + self.left % 7))
            if self.wide:  # a current that grows from a thousandth of the range
                code = (1 << 23) + (height - 16384) * (1 + (600 - self.left) // 4)
                planes[size + n], planes[3 * size + n] = code >> 10, code & 1023
        return frames

answer = []
for rate_hz, name in (
    (1000, "lowpass"), (2000, "highpass"), (4200, "wide"), (8000, "cycle"),
):
    sampler = Triangles([0, 1], {"full_scale_v": 3.3, "usable_mv": (0, 3300), "noise_mv": 6}, False)
    sampler.period_ps, sampler.stride = 10**12 // rate_hz, 65536 * 47 // rate_hz
    sampler.left, sampler.wide = rate_hz // 7, name == "wide"
    if name.endswith("pass"):
        kernel = FilteringKernel(sampler, [0], [1], name, False)
    else:
        kernel = (WideKernel if sampler.wide else Kernel)(sampler, [0], [1])
    kernel.lock.reach(100, 20)
    kernel.sums.link(1, 0, -1, rate_hz // 188)
    row, total = array("i", bytes(4 * kernel.sums.row_size)), None
    while sampler.left:
        kernel.fill()
        while (flags := kernel.find()) != STARVED:
            if not flags & SKIPPED:
                flags = kernel.add_up(row, 0, flags)
                if total:
                    kernel.add_row(total, row, 0, kernel.sums.width)
                total = total or row[:]
                found = list(kernel.biases.levels) + list(kernel.sums.means) + list(row)
                answer.append([flags, kernel.end, kernel.lock.period()] + found)
            kernel.accept()
    answer.append(list(total))
"""
)

# Each pin's conversions climb, so that their mean is known; the second frame is all at full scale.
DECIMATOR = """
from array import array
from mainsmeter._samplers.decimate import make_plan
answer = []
for pins, count in ((1, 24), (2, 12), (2, 64), (2, 20), (3, 8), (3, 40), (2, 3), (3, 2), (5, 7)):
    codes = [700 * (k % pins + 1) + k // pins for k in range(pins * count)]
    planes, (decimate, plan, gain) = array("H", bytes(4 * pins)), make_plan(pins, count)
    decimate(array("H", codes + [4095] * len(codes)), 0, planes, plan, 0, 2, 0, 2)
    answer.append([pins, count, [sample / gain / 4 for sample in planes]])
"""


def on_cpython(script):
    names = {}
    exec(script, names)
    return json.loads(json.dumps(names["answer"]))

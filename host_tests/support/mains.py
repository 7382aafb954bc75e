"""Made-up mains for the rig and for the fake board: 230 V, and 60.6 A per volt."""

from itertools import pairwise

import numpy as np

from mainsmeter_tools.fake import sine
from mainsmeter_tools.simulation.rig import wave

FILTERS = ("cycle", "lowpass", "highpass")
VOLTS, FLAT = wave(230), wave(0)
STEP_A = 3.3 / 4096 * 60.6
PINS = {26: sine(230 / 270), 27: sine(10 / 60.6)}


def config(first_pin=0, voltages=1, currents=({},), **more):
    """Each of `currents` holds what differs from a plain one."""
    return {
        "voltages": [{"pin": first_pin + k, "cal": 270} for k in range(voltages)],
        "currents": [
            {"pin": first_pin + voltages + k, "cal": 60.6} | current
            for k, current in enumerate(currents)
        ],
    } | more


HOUSE = config(26, currents=[{"name": "house"}])


def mean(readings, figure, channel=0):
    values = [getattr(reading.channels[channel], figure) for reading in readings]
    return np.average(values, weights=[reading.duration_s for reading in readings])


def rms(readings, figure):
    squares = [getattr(reading.channels[0], figure) ** 2 for reading in readings]
    return np.average(squares, weights=[reading.duration_s for reading in readings]) ** 0.5


def scaled(made, factor, start_s, end_s):
    return lambda t: made(t) * np.where((t >= start_s) & (t < end_s), factor, 1)


def worst_join_us(readings):
    return max(
        abs(after.start_us - before.start_us - before.duration_s * 1e6)
        for before, after in pairwise(readings)
    )


def waiting(cycles):
    """What `meter.cycles()` has ready."""
    return list(iter(cycles._take, None))

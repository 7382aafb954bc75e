"""Naming wiring faults from a capture."""

import math
import random
import re

import numpy as np
import pytest

import mainsmeter
from mainsmeter_tools.commands.scope import wiring
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.recordings import open_recording
from support import real_mains
from support.calibration import flattened
from support.data import shared
from support.scope import KETTLE, MAINS, captured


def findings(voltage, current, board="pico", rate_hz=1000, **more):
    pins = (34, 35) if board == "esp32" else (26, 27)
    config = {"voltages": [{"pin": pins[0]}], "currents": [{"pin": pins[1]} | more]}
    with FakeBoard(dict(zip(pins, (voltage, current), strict=True)), board=board, noise_steps=3):
        mainsmeter.start(config | {"rate_hz": rate_hz})
        verdicts = wiring.check(captured())
    return {f"{v.probe.column} {f.name}": f.advice for v in verdicts for f in v.findings}


def switching_on(seconds):
    surge = math.exp((0.09 - seconds) * 30)
    return 1.65 if seconds < 0.09 else sine(0.1 + 0.5 * surge)(seconds) + 0.4 * surge


_noise = random.Random(1)
CASES = {
    "good": (MAINS, KETTLE, []),
    "good at 60 Hz": (sine(0.85, 59.7), sine(0.02, 59.7, 60), []),
    "a motor starts": (MAINS, switching_on, []),
    "no load": (MAINS, sine(0), ["i1 no current"]),
    "only reactive": (MAINS, sine(0.1, lag_deg=95), ["i1 direction unknown"]),
    "reversed": (MAINS, sine(0.1, lag_deg=200), ["i1 reversed clamp"]),
    "low bias": (MAINS, sine(0.1, bias_v=1.1), ["i1 bias off centre"]),
    "large current": (MAINS, sine(1.4), ["i1 clipping"]),
    "large voltage": (sine(1.25), KETTLE, ["v1 clipping", "i1 direction unknown"]),
    "flat clamp": (MAINS, flattened(sine(60 / 60.6), 0.65, 2.65), ["i1 sensor saturates"]),
    "flat voltage module": (
        flattened(sine(0.5), 0, 2.1),
        KETTLE,
        ["v1 sensor saturates", "i1 direction unknown"],
    ),
    "no adapter": (sine(0), KETTLE, ["v1 no voltage", "i1 direction unknown"]),
    "clamp to ground": (MAINS, sine(0.3, bias_v=0), ["i1 open input or no bias"]),
    "pin at 3V3": (MAINS, sine(0, bias_v=3.3), ["i1 open input or no bias"]),
    "ghost of a neighbour": (MAINS, sine(0.05, bias_v=0.6), ["i1 open input or no bias"]),
    "drifting": (MAINS, lambda s: sine(0.03)(s) + 0.3 * math.sin(7 * s), ["i1 open input"]),
    "noisy": (MAINS, lambda s: _noise.gauss(1.5, 0.08), ["i1 open input"]),
}


@pytest.mark.parametrize("case", CASES)
def test_wiring_fault_is_named(case):
    voltage, current, expected = CASES[case]
    assert list(findings(voltage, current)) == expected


def test_bias_is_judged_by_the_chips_own_range():
    assert findings(sine(0.7, bias_v=1.32), sine(0.2, bias_v=1.32), "esp32") == {}
    found = findings(sine(0.7), sine(0.2, bias_v=1.32), "esp32")
    assert re.search(r"near 1\.30 V.*1\.5 kΩ to 3V3", found["v1 bias off centre"])
    assert "Centre the bias" in found["v1 clipping"]


def test_reverse_in_the_config_is_minded():
    backwards = sine(0.1, lag_deg=180)
    assert findings(MAINS, backwards, reverse=True) == {}
    assert 'take "reverse" out' in findings(MAINS, KETTLE, reverse=True)["i1 reversed clamp"]
    assert re.search('set "reverse": true.*export', findings(MAINS, backwards)["i1 reversed clamp"])


@pytest.mark.parametrize("name", real_mains.SINGLE_PHASE)
@pytest.mark.slow
def test_real_loads_are_not_taken_for_open_inputs_or_saturation(name):
    recording = open_recording(shared(f"recordings/{name}.csv"))
    codes = np.concatenate(list(recording.blocks())).astype(float)
    volts = 1.65 + (codes - codes.mean(axis=0)) / 4096 * 1.5
    signals = [lambda s, x=x: x[int(s * recording.rate_hz) % len(x)] for x in volts.T]
    assert set(findings(*signals, rate_hz=4000)) <= {"i1 no current"}

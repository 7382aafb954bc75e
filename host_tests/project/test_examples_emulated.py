"""An example, unchanged, as main.py on official MicroPython in the emulator."""

import json

import pytest

from mainsmeter_tools.emulators import server
from mainsmeter_tools.emulators.pico import Pico
from mainsmeter_tools.fake import sine
from mainsmeter_tools.packing import build
from support.data import ROOT


@pytest.mark.slowest
def test_freezer_alarm_lights_its_led_and_leaves_the_prompt_free(image):
    signals = {26: sine(230 / 270), 27: sine(0.5 / 30)}
    config = {
        "voltages": [{"pin": 26, "cal": 270}], "report_s": 0.2,
        "currents": [{"name": "freezer", "pin": 27, "cal": 30}],
    }  # fmt: skip
    files = {
        "main.py": (ROOT / "examples/freezer_alarm.py").read_bytes(),
        "mainsmeter.json": json.dumps(config).encode(),
    }
    pico = Pico(image("1.27"), build.library("pico") | files, server.converter(signals))
    pico.expect(b">>> ")
    pico.exec("LONGEST_REST_S = 0.5")
    pico.run(1)
    led = pico.mcu.gpio[16]
    assert led.value == 0
    signals[27] = sine(0)
    pico.run(1)
    assert led.value == 1
    assert pico.exec("print(meter.status()['problems'])").strip() == "{}"
    pico.exec("led = None")
    pico.run(0.3)
    problem = pico.exec("print(meter.status()['problems']['program'])")
    assert "AttributeError" in problem and "main.py, line" in problem

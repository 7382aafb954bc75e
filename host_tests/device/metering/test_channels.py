"""A channel's figures, from standby to overload."""

import numpy as np
import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.simulation import adc
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import PINS, STEP_A, VOLTS, config, mean, waiting


def test_zero_calibration_removes_phantom_amps():
    with FakeBoard({26: PINS[26], 27: sine(0)}, noise_steps=3) as board:
        meter = mainsmeter.start(config(26))
        assert meter.average().channels[0].irms == pytest.approx(0.146, 0.05)
        meter.calibrate(zero=True)
        cycles = meter.cycles()
        board.run(1.5)
        assert meter.average().channels[0].irms < 0.146 / 3
        assert mean(waiting(cycles), "irms") < 0.146 / 3


@pytest.mark.parametrize(("reverse", "watts"), [(False, -2300), (True, 2300)])
def test_reversed_clamp(reverse, watts):
    rig = Rig(config(currents=[{"reverse": reverse}]))
    assert mean(rig.play(0.2, VOLTS, wave(10, lag_deg=180)), "watts") == pytest.approx(watts, 1e-3)


def test_standby_load_reads_positive():
    rig = Rig(config(currents=[{"phase_deg": 7}]), noise_steps=0.5)
    current = wave(200 / 230, lag_deg=-np.degrees(np.arccos(0.1)) - 7)
    assert mean(rig.play(2, VOLTS, current), "watts") == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("bits", [10, 12, 13, 16])
def test_any_adc_width_gives_the_same_reading(bits):
    readings = Rig(bits=bits).play(0.5, wave(230, 49.9), wave(20, 49.9, 60))
    figures = [mean(readings, figure) for figure in ("vrms", "irms", "watts")]
    assert figures == pytest.approx([230, 20, 2300], 0.001)


def test_cal_that_was_set_to_the_mains_voltage_is_mended():
    with FakeBoard(PINS | {26: sine(431 / 239 / 2)}):  # half the signal, to stay within 3.3 V
        meter = mainsmeter.start(config(26) | {"voltages": [{"pin": 26, "cal": 2 * 239}]})
        assert meter.read().channels[0].vrms == pytest.approx(431, 0.002)
        assert meter.calibrate(volts=239)["voltage_cal"] == pytest.approx(2 * 132.5, 0.002)
        assert meter.average().channels[0].vrms == pytest.approx(239, 0.002)
        assert meter.events() == []


def test_rp2040_gain_is_the_same_at_any_level():
    def gain(steps, correction):
        with FakeBoard(PINS | {27: sine(steps * adc.STEP_V, 50, 20)}, noise_steps=1):
            meter = mainsmeter.start(config(26, adc_correction=correction, report_s=0.3))
            return meter.average().channels[0].irms / (steps * STEP_A)

    assert gain(300, True) == pytest.approx(gain(700, True), 0.002) == pytest.approx(1, 0.002)
    assert gain(300, False) != pytest.approx(gain(700, False), 0.005)


def test_overload_is_flagged_and_nearly_right():
    amps = 1.2 * 1.65 * 60.6 / 2**0.5
    for reading in Rig().play(0.3, VOLTS, wave(amps)):
        assert reading.flags == ["clipped"]
        assert reading.channels[0].watts == pytest.approx(230 * amps, 0.02)

"""Correcting the sensors' phase errors and the delay between pins."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import HOUSE, PINS, VOLTS, config, mean
from support.strategies import angles, mains_hz


def test_power_factor_stays_at_one_with_a_large_lead_and_few_samples():
    rig = Rig(config(currents=[{"phase_deg": 12}]), rate_hz=1000)
    for reading in rig.play(0.3, VOLTS, wave(10, lag_deg=-12)):
        assert reading.channels[0].watts == pytest.approx(2300, 0.002)
        assert 0.9995 < reading.channels[0].pf <= 1


@given(mains_hz, st.floats(-15, 15), angles)
def test_phase_correction_follows_the_frequency_and_keeps_the_gain(hz, lead, lag):
    rig = Rig(config(currents=[{"phase_deg": lead}]))
    readings = rig.play(0.3, wave(230, hz), wave(30, hz, lag - lead))
    assert mean(readings, "va") == pytest.approx(6900, 5e-4)
    assert mean(readings, "watts") == pytest.approx(6900 * math.cos(math.radians(lag)), abs=4)
    assert mean(readings, "var") == pytest.approx(6900 * math.sin(math.radians(lag)), abs=7)


def test_phase_correction_follows_a_generator_that_drifts():
    def turns(t):
        return 2 * np.pi * (48 * t + t * t / 2)

    rig = Rig(config(currents=[{"phase_deg": 12}]))
    readings = rig.play(
        4, lambda t: 325 * np.sin(turns(t)), lambda t: 40 * np.sin(turns(t) - np.radians(48))
    )
    assert readings[-1].hz == pytest.approx(52, abs=0.1)
    assert all(r.channels[0].watts == pytest.approx(3250, 0.005) for r in readings)


def test_delay_between_reading_the_pins_is_corrected():
    with FakeBoard({26: PINS[26], 27: sine(30 / 60.6, lag_deg=90)}, read_us=50):
        assert mainsmeter.start(HOUSE).average()["house"].watts == pytest.approx(0, abs=7)

"""Supplies with more than one phase."""

import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config, scaled


def test_three_phases_each_have_their_own_voltage():
    rig = Rig(config(voltages=3, currents=[{"voltage": k} for k in (0, 1, 2, 2)]), skew_us=20)
    volts = [wave(rms, lag_deg=120 * k) for k, rms in enumerate((230, 220, 240))]
    amps = wave(10), wave(20, lag_deg=180), wave(5, lag_deg=60), wave(8, lag_deg=240)
    reading = rig.play(0.2, *volts, *amps)[-1]
    assert [c.watts for c in reading.channels] == pytest.approx([2300, 2200, -1200, 1920], 0.003)
    assert [c.vrms for c in reading.channels] == pytest.approx([230, 220, 240, 240], 0.001)


def test_split_phase_needs_one_voltage_and_a_reversed_leg():
    rig = Rig(config(currents=[{}, {"reverse": True}]))
    reading = rig.play(0.2, wave(120, 60), wave(10, 60), wave(20, 60, 180))[-1]
    assert [c.watts for c in reading.channels] == pytest.approx([1200, 2400], 0.002)


def test_missing_phase_is_flagged_and_the_others_go_on():
    rig = Rig(config(voltages=2, currents=[{}, {"voltage": 1}]))
    reading = rig.play(0.3, VOLTS, scaled(VOLTS, 0, 0.1, 9), wave(10), wave(10))[-1]
    assert reading.flags == ["no_voltage"]
    assert [c.watts for c in reading.channels] == pytest.approx([2300, 0], 0.002)

"""Samples of more than 16 bits keep their precision."""

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config, mean, rms, scaled


@pytest.mark.parametrize("amps", [60, 1, 60 / 5000, 60 / 50_000])
@pytest.mark.parametrize("bias", [0.5, 0.500037])
def test_watts_are_within_a_thousandth_over_the_whole_range(amps, bias):
    rig = Rig(bits=24, bias=bias)
    readings = rig.play(0.5, wave(230, 49.9), wave(amps, 49.9, 60))
    assert mean(readings, "watts") == pytest.approx(230 * amps / 2, 0.001)
    assert mean(readings, "var") == pytest.approx(230 * amps * 0.75**0.5, 0.002)
    assert rms(readings, "irms") == pytest.approx(amps, 0.002)


def test_one_step_in_20_bits_is_measured():
    amps = 3.3 * 60.6 / 2**20
    readings = Rig(bits=24).play(0.5, wave(230, 49.9), wave(amps, 49.9))
    assert mean(readings, "watts") == pytest.approx(230 * amps, 0.01)


@pytest.mark.parametrize("factor", [3000, 1 / 3000])
def test_average_of_large_and_tiny_cycles_is_their_mean(factor):
    rig = Rig(config(report_s=0.5), bits=24)
    amps = scaled(wave(0.01 if factor > 1 else 30, lag_deg=180), factor, 0.2, 0.3)
    readings = rig.play(0.6, VOLTS, amps)
    average = rig.meter.average()
    within = [r for r in readings if r.cycle <= average.cycle]
    assert average.channels[0].watts == pytest.approx(mean(within, "watts"), 1e-5)
    assert average.channels[0].irms == pytest.approx(rms(within, "irms"), 1e-5)


def test_bias_is_followed_to_its_low_bits():
    rig = Rig(bits=24, rate_hz=2000)
    last = rig.play(3.5, VOLTS, lambda t: wave(0.012)(t) + 0.005 * np.minimum(t, 0.5))[-1]
    assert last.channels[0].irms == pytest.approx(0.012, 0.001)

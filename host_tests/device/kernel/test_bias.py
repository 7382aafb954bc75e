"""Finding the inputs' bias, and taking no real current for it."""

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FILTERS, STEP_A, VOLTS, config, mean, rms


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_first_reading_is_right_with_the_bias_off_centre(offset_filter):
    rig = Rig(config(offset_filter=offset_filter), bias=2540 / 4096)
    first = rig.play(0.1, wave(120), wave(20 * STEP_A))[0]
    assert first.channels[0].irms == pytest.approx(20 * STEP_A, 0.01)
    assert first.channels[0].watts == pytest.approx(120 * 20 * STEP_A, 0.01)


def test_first_reading_is_right_with_a_dead_voltage():
    for reading in Rig(noise_steps=1).play(0.3, wave(0), wave(10, 49.7, 40)):
        assert reading.channels[0].irms == pytest.approx(10, 0.002)


def bursts(t):
    """13 A through one half cycle in three."""
    return wave(13)(t) * (np.floor(t * 100) % 3 == 0)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_hob_that_draws_one_half_cycle_in_three_has_all_its_amps(offset_filter):
    readings = Rig(config(offset_filter=offset_filter), rate_hz=2000).play(2.6, VOLTS, bursts)
    for second in (readings[3:51], readings[-48:]):
        assert rms(second, "irms") == pytest.approx(7.51, 0.01)
        assert mean(second, "watts") == pytest.approx(230 * 13 / 3, 0.005)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_half_wave_load_is_right_as_a_clamp_sees_it(offset_filter):
    def without_dc(t):
        return np.maximum(0, wave(10)(t)) - 10 * 2**0.5 / np.pi

    irms = (10**2 / 2 - 2 * 10**2 / np.pi**2) ** 0.5
    for reading in Rig(config(offset_filter=offset_filter)).play(0.8, VOLTS, without_dc):
        assert reading.channels[0].irms == pytest.approx(irms, 0.003)
        assert reading.channels[0].watts == pytest.approx(1150, 0.003)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_inrush_does_not_drag_the_bias(offset_filter):
    def transformer(t):
        inrush = 40 * np.maximum(0, wave(1)(t)) * np.exp(-np.abs(t - 0.5) / 0.04) * (t > 0.5)
        return wave(0.5)(t) + inrush

    rig = Rig(config(offset_filter=offset_filter), rate_hz=2000, noise_steps=0.3)
    readings = rig.play(2.5, VOLTS, transformer)
    assert max(r.channels[0].irms for r in readings) > 20
    for reading in readings[45:]:
        assert reading.channels[0].irms == pytest.approx(0.5, 0.03)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_bias_that_has_really_moved_is_followed(offset_filter):
    rig = Rig(config(offset_filter=offset_filter), rate_hz=1000, noise_steps=0.3)
    last = rig.play(3.5, VOLTS, lambda t: wave(1)(t) + 2 * (t > 0.3))[-1]
    assert last.channels[0].irms == pytest.approx(1, 0.02)

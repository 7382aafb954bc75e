"""Finding cycles, with a poor voltage or none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FLAT, VOLTS, config, scaled
from support.strategies import mains_hz


def test_readings_go_on_without_the_ac_adapter_and_it_locks_again():
    readings = Rig(noise_steps=3).play(2, scaled(VOLTS, 0, 0.5, 1.5), wave(10))
    without = [r for r in readings if 520_000 < r.start_us < 1_460_000]
    assert len(without) > 40
    for reading in without:
        assert reading.flags == ["no_voltage"] and reading.channels[0].watts == 0
        assert reading.channels[0].irms == pytest.approx(10, 0.01)
    assert all(not r.flags and round(r.hz) == 50 for r in readings if r.start_us > 1_560_000)


@given(mains_hz, st.integers(0, 2**16), st.sampled_from([2000, 4000, 16_000]))
def test_noise_notches_and_dropouts_make_no_false_cycles(hz, seed, rate_hz):
    random = np.random.default_rng(seed)
    notch_at = random.uniform(0.02, 0.3)

    def spoilt(t):
        notched = np.abs(np.mod(t * hz, 0.5) - notch_at) < 0.008
        dropped = (np.rint(t * rate_hz) + seed) % (rate_hz // 70) == 0
        return np.where(
            dropped, random.choice([0, -400, 400]), wave(230, hz)(t) * np.where(notched, -0.1, 1)
        )

    readings = Rig(rate_hz=rate_hz, noise_steps=10).play(0.4, spoilt, FLAT)
    assert len(readings) >= 0.4 * hz - 3
    assert all(not r.flags and r.hz == pytest.approx(hz, 0.1) for r in readings)
    assert np.mean([r.duration_s for r in readings]) == pytest.approx(1 / hz, 0.005)


@pytest.mark.parametrize(("assumed", "watts"), [({"assumed_volts": 240}, 2400), ({}, 0)])
def test_clamp_alone_follows_the_current(assumed, watts):
    readings = Rig(config(voltages=0, **assumed)).play(0.5, wave(10, 57))
    for reading in readings:
        assert (reading.flags, reading.hz, reading.channels[0].var) == (["no_voltage"], 0, 0)
        assert reading.duration_s == pytest.approx(1 / 57, 0.002)
        assert reading.channels[0].watts == pytest.approx(watts, 0.002)
    assert len(readings) >= 26


def test_with_no_signal_at_all_windows_last_100_ms():
    readings = Rig(noise_steps=2).play(1, FLAT, FLAT)
    assert [r.duration_s for r in readings] == [0.1] * 9

"""One adapter for any supply: `voltage_lag_deg` and `voltage_ratio`."""

import math

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import config, mean


@pytest.mark.parametrize(
    ("hz", "rate_hz"), [(45, 4000), (50, 4000), (53.7, 2000), (60, 1000), (65, 4000)]
)
def test_three_phases_from_one_adapter(hz, rate_hz):
    lags = (0, 120, 240)
    currents = [{"voltage_lag_deg": lag, "phase_deg": 2} for lag in lags]
    rig = Rig(config(currents=currents), rate_hz=rate_hz, skew_us=11, noise_steps=0.3)
    readings = rig.play(0.5, wave(230, hz), *(wave(10, hz, lag + 30 - 2) for lag in lags))
    for k in range(3):
        assert mean(readings, "watts", k) == pytest.approx(2300 * 0.75**0.5, 0.001)
        assert mean(readings, "var", k) == pytest.approx(1150, 0.01)


def test_240_volt_circuit_with_one_clamp():
    rig = Rig(config(currents=[{"voltage_ratio": 2}]))
    channel = rig.play(0.2, wave(120, 60), wave(20, 60))[-1].channels[0]
    assert (channel.watts, channel.vrms) == pytest.approx((4800, 240), 0.001)


@pytest.mark.parametrize("lag_deg", [30, -30])
def test_load_between_lines(lag_deg):
    rig = Rig(config(currents=[{"voltage_lag_deg": lag_deg, "voltage_ratio": 1.732}]))
    readings = rig.play(0.3, wave(230), wave(10, lag_deg=lag_deg))
    assert mean(readings, "watts") == pytest.approx(2300 * math.sqrt(3), 0.001)
    assert mean(readings, "var") == pytest.approx(0, abs=10)


def test_delay_follows_a_frequency_that_drifts():
    def drifting(rms, lag_deg):
        return lambda t: wave(rms, 1, lag_deg)(50 * t + 0.05 * t * t)

    rig = Rig(config(currents=[{"voltage_lag_deg": 240}]), rate_hz=2000)
    readings = rig.play(4, drifting(230, 0), drifting(10, 240))
    assert readings[-1].hz == pytest.approx(50.4, abs=0.02)
    assert mean(readings[-50:], "watts") == pytest.approx(2300, 0.001)
    assert np.abs(mean(readings[-50:], "var")) < 23


def test_derived_voltage_is_never_shown_as_measured():
    rig = Rig(config(currents=[{}, {"voltage_lag_deg": 120}, {"voltage_ratio": 2}]))
    reading = rig.play(0.2, *[wave(10)] * 4)[-1]
    assert ["derived_voltage" in c for c in reading.as_dict()["channels"]] == [False, True, True]
    assert ["derived" in line for line in repr(reading).splitlines()[1:]] == [False, True, True]

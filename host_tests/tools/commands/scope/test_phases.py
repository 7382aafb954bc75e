"""Telling which phase a clamp is on."""

import pytest

import mainsmeter
from mainsmeter_tools.commands.scope import wiring
from mainsmeter_tools.fake import FakeBoard, sine
from support.scope import MAINS, PICO, captured


def verdict(lag_deg, hz=50, **current):
    with FakeBoard({26: sine(0.85, hz), 27: sine(0.2, hz, lag_deg)}, noise_steps=3):
        mainsmeter.start(PICO | {"currents": [{"pin": 27} | current], "rate_hz": 1000})
        return wiring.check(captured())[-1]


@pytest.mark.parametrize(
    ("lag_deg", "hz", "current"),
    [
        (120, 45.5, {"voltage_lag_deg": 120}),
        (240 - 44, 64.5, {"voltage_lag_deg": 240, "phase_deg": 44}),
        (120 + 180 + 44, 50, {"voltage_lag_deg": 120, "phase_deg": -44, "reverse": True}),
        (-30, 60, {"voltage_lag_deg": -30, "voltage_ratio": 1.732}),
    ],
)
def test_heater_on_its_configured_phase_is_confirmed(lag_deg, hz, current):
    found = verdict(lag_deg, hz, **current)
    assert found.findings == [] and f"{current['voltage_lag_deg'] % 360}° behind" in found.phase


@pytest.mark.parametrize(
    ("lag_deg", "configured", "name", "cure"),
    [
        (120, 0, "other phase", '(L2, if that is on L1): set "voltage_lag_deg": 120. '),
        (245, 0, "other phase", '(L3, if that is on L1): set "voltage_lag_deg": 240. '),
        (0, 120, "other phase", 'the phase of adapter v1: set "voltage_lag_deg": 0. '),
        (150, 30, "other phase", '"voltage_lag_deg": 150. '),
        (60, 120, "phase unsure", '"voltage_lag_deg": 240, and turn the clamp round'),
        (300, 120, "reversed clamp", 'set "reverse": true'),
    ],
)
def test_heater_elsewhere_gets_the_setting_that_mends_it(lag_deg, configured, name, cure):
    (finding,) = verdict(lag_deg, voltage_lag_deg=configured).findings
    assert finding.name == name and cure in finding.advice
    assert finding.fault == (name != "phase unsure")


@pytest.mark.parametrize("lag_deg", [-45, 45, 60])
def test_motor_or_uncorrected_sensor_on_a_single_phase_is_no_fault(lag_deg):
    found = verdict(lag_deg)
    assert (found.findings, found.phase) == ([], "")


def test_measured_voltage_is_advised_before_a_derived_one():
    with FakeBoard({26: MAINS, 27: sine(0.85, lag_deg=120), 28: sine(0.2, lag_deg=120)}):
        mainsmeter.start({"voltages": [{"pin": 26}, {"pin": 27}], "currents": [{"pin": 28}]})
        (finding,) = wiring.check(captured())[-1].findings
    assert 'the phase of adapter v2: set "voltage": 1. ' in finding.advice


@pytest.mark.parametrize("lag_deg", [120, 240])
@pytest.mark.parametrize("second_leg", [{"voltage_lag_deg": 180}, {"reverse": True}])
def test_split_phase_config_on_two_legs_of_208_volts_is_named(lag_deg, second_leg):
    with FakeBoard({26: sine(120 / 270, 60), 27: sine(0.2, 60, lag_deg)}, noise_steps=3):
        mainsmeter.start(PICO | {"currents": [{"pin": 27} | second_leg], "rate_hz": 1000})
        (finding,) = wiring.check(captured())[-1].findings
    assert "120/208 V" in finding.name and f'"voltage_lag_deg": {lag_deg}' in finding.advice

"""Calibrating against a known load."""

import json
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter import MeterError
from mainsmeter_tools.fake import FakeBoard, sine
from support.calibration import ADAPTER, flattened, kettle
from support.mains import config, waiting


@pytest.fixture
def board():
    with FakeBoard({26: ADAPTER, 27: kettle()}, noise_steps=2) as board:
        yield board


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("before", [{}, {"phase_deg": -6, "reverse": True}])
def test_kettle_gives_cal_phase_and_direction_and_they_are_saved(board, backwards, before):
    board.signals[27] = kettle(lag_deg=180 * backwards)
    given = config(26, currents=[before], report_s=0.5)
    solved = mainsmeter.start(given).calibrate(volts=236, amps=9, seconds=0.5)
    warning = solved.pop("warning", "")
    assert ("reverses the clamp" in warning) == (backwards != bool(before))
    assert solved == {
        "voltage_cal": pytest.approx(250, 0.003),
        "cal": pytest.approx(50, 0.003),
        "phase_deg": pytest.approx(4, abs=0.1),
        "reverse": backwards,
        "noise_a": 0,
    }
    saved = json.loads(Path("mainsmeter.json").read_text())
    assert (saved["version"], saved["report_s"]) == (1, 0.5)
    board.signals[27] = kettle(lag_deg=60 + 180 * backwards)
    assert mainsmeter.start().average().channels[0].watts == pytest.approx(236 * 9 / 2, 0.004)


@pytest.mark.parametrize("lead_deg", [22, 44, -40])
def test_sensor_with_a_large_lead_is_solved_and_corrected(board, lead_deg):
    board.signals[27] = kettle(lag_deg=4 - lead_deg)
    meter = mainsmeter.start(config(26))
    solved = meter.calibrate(volts=236, amps=9, seconds=0.2)
    assert solved["phase_deg"] == pytest.approx(lead_deg, abs=0.1)
    assert meter.read().watts == pytest.approx(236 * 9, 0.004)


@pytest.mark.parametrize(("lag_deg", "backwards"), [(120, False), (240, False), (120, True)])
def test_it_finds_the_phase_that_a_clamp_is_on(board, lag_deg, backwards):
    board.signals[27] = kettle(lag_deg=lag_deg + 180 * backwards)
    meter = mainsmeter.start(config(26))
    solved = meter.calibrate(volts=236, amps=9, seconds=0.2)
    assert (solved["voltage_lag_deg"], solved["reverse"]) == (lag_deg, backwards)
    assert meter.read().watts == pytest.approx(236 * 9, 0.004)


@pytest.mark.slow
def test_zero_takes_crosstalk_out_of_the_watts(board):
    board.signals[27] = sine(0.01 / 60.6, lag_deg=180)
    meter = mainsmeter.start(config(26, report_s=5))
    assert meter.average().watts < -2
    meter.calibrate(zero=True)
    cycles = meter.cycles()
    board.run(1.5)
    assert all(abs(r.watts) <= r.channels[0].va for r in waiting(cycles))
    assert abs(meter.average().watts) < 0.5


def test_clamp_alone_can_be_calibrated(board):
    meter = mainsmeter.start({"currents": [{"pin": 27}], "assumed_volts": 230})
    assert meter.calibrate(amps=9, seconds=0.3)["cal"] == pytest.approx(50, 0.003)
    assert meter.status()["problems"] == {}


def pulses(seconds):
    return kettle(9 if 0.004 < seconds % 0.01 < 0.006 else 0)(seconds)


def flicker(seconds):
    return kettle(9 if seconds % 0.2 < 0.1 else 5)(seconds)


@pytest.mark.parametrize(
    ("signals", "arguments", "message"),
    [
        ({27: kettle(0.3)}, {"amps": 0.3}, "too small to trust"),
        ({27: pulses}, {"amps": 9}, "not resistive"),
        ({27: kettle(70)}, {"amps": 70}, "clipping"),
        ({27: flicker}, {"amps": 9}, "changed"),
        ({26: sine(0)}, {"volts": 236}, "connect the AC adapter"),
        ({27: kettle(0.4)}, {"zero": True}, "a load, not noise"),
        ({}, {}, "give volts="),
        ({}, {"amps": "9"}, "amps: must be a number"),
        ({}, {"amps": 9, "channel": "shed"}, "channel: give one of i1"),
    ],
)
def test_refusal_saves_nothing(board, signals, arguments, message):
    board.signals |= signals
    with pytest.raises(MeterError, match=message):
        mainsmeter.start(config(26)).calibrate(seconds=0.3, **arguments)
    assert not Path("mainsmeter.json").exists()


@pytest.mark.parametrize(
    ("lag_deg", "words"), [(0, ""), (32, "lags by 28 degrees"), (180, "exporting")]
)
def test_motor_or_export_is_still_solved_but_with_a_warning(board, lag_deg, words):
    board.signals[27] = kettle(8, lag_deg)
    meter = mainsmeter.start(config(26))
    solved = meter.calibrate(volts=236, amps=8, seconds=0.2)
    assert words in solved["warning"] if words else "warning" not in solved
    assert meter.read().watts == pytest.approx(236 * 8, 0.005)
    assert "warning" not in Path("mainsmeter.json").read_text()


def test_gain_alone_needs_no_warning(board):
    board.signals[27] = kettle(8, 32)
    solved = mainsmeter.start(config(26)).calibrate(amps=8, resistive=False, seconds=0.2)
    assert set(solved) == {"cal", "noise_a"}


@pytest.mark.parametrize(
    ("signals", "words"),
    [
        ({27: flattened(kettle(50), 0.65, 2.65)}, "the clamp saturates"),
        ({26: flattened(ADAPTER, 0, 2.1)}, "the voltage sensor saturates"),
    ],
)
def test_sensor_that_saturates_is_named(board, signals, words):
    board.signals |= signals
    meter = mainsmeter.start(config(26))
    board.run(1)
    assert words in meter.calibrate(volts=236, amps=9, seconds=0.2)["warning"]

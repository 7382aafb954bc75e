"""A reading is fresh, or it says that it is not."""

import sys

import pytest

import mainsmeter
from mainsmeter import MeterError
from mainsmeter_tools.fake import sine
from support.esp32 import BOARDS, fake, start
from support.mains import HOUSE


def take_timer(number):
    calls = []
    sys.modules["machine"].Timer(number, period=100, callback=calls.append)
    return calls


def lower_load(board):
    board.signals[35] = sine(2 / 60.6, 49.97, 0, 1.3)


@pytest.mark.parametrize("chip", BOARDS)
def test_program_can_have_timer_0(chip):
    with fake(chip) as board:
        meter, calls = start(chip), take_timer(0)
        board.run(0.55)
        assert len(calls) == 5 and meter.status()["cycles"] > 20
        assert (meter.status()["lost_samples"], meter.status()["problems"]) == (0, {})


def test_config_chooses_the_timer():
    with fake() as board:
        meter, calls = start(timer=0), take_timer(3)
        board.run(0.55)
        assert len(calls) == 5 and meter.status()["lost_samples"] == 0


def test_timer_that_the_chip_lacks_is_refused():
    with fake("esp32c3"), pytest.raises(MeterError, match=r"timer: .*Timer\(2\); use 0 to 1"):
        start("esp32c3", timer=2)


def test_timer_number_is_refused_on_a_pico(board):
    with pytest.raises(MeterError, match=r"timer: .* no numbers; remove it"):
        mainsmeter.start(HOUSE | {"timer": 0})


@pytest.mark.parametrize("seconds", [0.3, 30, 1074, 86_400])
def test_timer_that_the_program_took_is_noticed_named_and_taken_back(seconds):
    with fake() as board:
        meter = start()
        board.run(0.5)
        sys.modules["machine"].Timer(3).deinit()
        lower_load(board)
        board.run(seconds)
        reading, status = meter.read(), meter.status()
        assert reading.flags == [] and reading.watts == pytest.approx(460, 0.005)
        assert reading.start_us / 1e6 == pytest.approx(board.seconds, abs=0.1)
        assert "took Timer(3)" in status["problems"]["sampler"]
        assert status["lost_samples"] == pytest.approx(1e6 / 491 * seconds, abs=30)


def test_energy_goes_on_after_the_timer_was_taken():
    with fake() as board:
        meter = start()
        board.run(0.5)
        take_timer(3)
        board.run(5)
        meter.energy()
        board.run(1)
        assert meter.energy()["total"]["net_wh"] == pytest.approx(2300 * 6.5 / 3600, 0.02)


def test_read_straight_after_a_long_stall_is_of_now():
    with fake() as board:
        meter = start()
        board.run(0.5)
        lower_load(board)
        board.stall(0.8)
        board.run(0.001)
        assert meter.read().watts == pytest.approx(460, 0.005)


def test_adc_that_keeps_failing_gives_only_flagged_readings():
    with fake() as board:
        meter = start()
        board.run(1.2)
        board.failing_reads = 10**9
        board.run(0.3)
        for _ in range(3):
            assert meter.read().flags == meter.average().flags == ["gap"]
            assert "ADC read has failed" in meter.status()["problems"]["sampler"]
            board.run(0.4)


@pytest.mark.parametrize("after_ms", range(280, 325, 2))  # at each step of the meter's work
def test_callback_that_holds_the_ticks_up_gets_a_flagged_reading(after_ms):
    def slow_callback(_timer):
        board.stall(0.5)
        readings.append(meter.read())

    with fake() as board:
        meter, readings = start(), []
        sys.modules["machine"].Timer(0, mode=0, period=after_ms, callback=slow_callback)
        board.run(0.4)
        assert [reading.flags for reading in readings] == [["gap"]]
        assert meter.read().flags == []

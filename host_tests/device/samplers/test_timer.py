"""The timer sampler, on the fake board."""

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from support.mains import HOUSE, PINS, config, waiting


def test_ticks_that_wrap_make_no_gap():
    board = FakeBoard({26: PINS[26], 27: sine(1000 / 230 / 60.6)})
    board._ticks_at_zero = (1 << 30) - 1_000_000
    with board:
        meter = mainsmeter.start(config(26))
        cycles = meter.cycles()
        readings = [next(cycles) for _ in range(180)]
        assert not any(reading.flags for reading in readings)
        counted_wh = meter.energy()["total"]["net_wh"] * 180 / meter.status()["cycles"]
        assert counted_wh == pytest.approx(1, 0.003)


@pytest.mark.parametrize(("board", "pin"), [("pico", 26), ("esp32s3", 1)])
def test_callbacks_held_and_then_run_at_once_give_no_wild_frequency(board, pin):
    with FakeBoard({pin: PINS[26], pin + 1: PINS[27]}, board=board) as fake:
        cycles, readings = mainsmeter.start(config(pin)).cycles(), []
        for _ in range(8):
            fake.run(0.213)
            fake.stall(0.01, interrupts=board != "pico")
            readings += waiting(cycles)
    assert ["gap"] in [r.flags for r in readings]
    assert all(r.hz == pytest.approx(50, 0.01) for r in readings)


def test_hard_timer_that_an_exception_stopped_is_started_again(board):
    meter = mainsmeter.start(HOUSE)
    board.run(0.3)
    board.failing_reads = 1
    assert meter.average().flags == ["gap"]
    assert meter.read().flags == [] and meter.status()["lost_samples"] > 700

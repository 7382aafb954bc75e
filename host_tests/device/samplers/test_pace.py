"""The rate of a soft timer follows what the board can keep."""

import pytest

from support.esp32 import fake, start

DEFAULT_HZ = 1e6 / 491


def rates(board, meter, seconds):
    return [board.run(1) or meter.status()["rate_hz"] for _ in range(seconds)]


@pytest.mark.parametrize(("cost", "us", "back_s"), [("read_us", 170, 3), ("callback_us", 600, 11)])
def test_rate_settles_within_5_s_and_comes_back_with_its_message(cost, us, back_s):
    with fake() as board:
        meter, usual = start(), getattr(board, cost)
        board.run(0.3)
        setattr(board, cost, us)
        settled = rates(board, meter, 6)[3:]
        assert len(set(settled)) == 1 and 1000 <= settled[0] < 1500
        assert "cannot keep rate_hz 2037" in meter.status()["problems"]["sampler"]
        assert meter.average().flags == []
        assert meter.average().watts == pytest.approx(2300, 0.005)
        setattr(board, cost, usual)
        assert rates(board, meter, back_s)[-1] == DEFAULT_HZ
        assert meter.status()["problems"] == {}


def test_change_of_rate_costs_no_cycle():
    with fake(read_us=170) as board:
        meter = start()
        assert meter.status()["rate_hz"] < 1500
        meter.read()
        board.read_us, cycles = 35, meter.cycles()
        assert not any(next(cycles).flags for _ in range(130))
        assert meter.status()["rate_hz"] == DEFAULT_HZ


def test_board_too_slow_for_1_khz_says_so_and_leaves_time_for_the_program():
    with fake(read_us=550) as board:
        meter = start()
        board.run(3)
        assert "fewer inputs" in meter.status()["problems"]["sampler"]
        assert meter.status()["rate_hz"] * 2 * 550e-6 < 0.7


def test_long_stalls_are_named_but_do_not_lower_the_rate():
    with fake() as board:
        meter = start()
        for _ in range(20):
            board.run(0.11)
            board.stall(0.09)
        assert meter.status()["rate_hz"] == DEFAULT_HZ
        assert "long prints, blocking calls" in meter.status()["problems"]["sampler"]
        board.run(3)
        assert meter.status()["problems"] == {}

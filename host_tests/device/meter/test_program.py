"""`meter.on_average`."""

import time
from itertools import pairwise

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from support.mains import PINS, config


def start(**more):
    return mainsmeter.start(config(26, rate_hz=1000, **more))


@pytest.mark.parametrize("report_s", [0.02, 0.5])
def test_function_gets_every_average_once_in_order_until_it_is_removed(board, report_s):
    meter, seen = start(report_s=report_s), []
    meter.on_average(seen.append)
    board.run(1)
    board.stall(0.1)
    board.run(1)
    meter.on_average(None)
    count = len(seen)
    board.run(1)
    assert len(seen) == count == pytest.approx(2 / report_s, abs=max(1, 0.1 / report_s))
    for before, after in pairwise(seen):
        assert after.start_us == pytest.approx(before.start_us + 1e6 * before.duration_s, abs=2)
    assert seen[-1].watts == pytest.approx(2300, rel=0.01) and meter.status()["problems"] == {}


def test_second_function_replaces_the_first(board):
    meter, first, second = start(), [], []
    meter.on_average(first.append)
    meter.on_average(second.append)
    board.run(1.5)
    assert (len(first), len(second)) == (0, 1)


@pytest.mark.parametrize("error", [KeyError("oven"), MemoryError(), SystemExit(1), StopIteration()])
def test_what_it_raises_is_named_for_a_minute_and_all_goes_on(board, error):
    meter, calls = start(), []

    def fails_once(average):
        calls.append(average)
        if len(calls) == 1:
            raise error

    meter.on_average(fails_once)
    board.run(2.5)
    status = meter.status()
    assert (
        repr(error) in status["problems"]["program"]
        and "fails_once" in status["problems"]["program"]
    )
    assert (len(calls), status["faults"], status["lost_samples"]) == (2, 0, 0)
    if isinstance(error, KeyError):
        board.run(59)
        assert "program" in meter.status()["problems"]
        board.run(10)
        assert meter.status()["problems"] == {}


def test_slow_one_is_named(board):
    meter = start()
    meter.on_average(lambda _: time.sleep_ms(80))
    board.run(1.5)
    assert "is slow: it took 8" in meter.status()["problems"]["program"]


def test_what_would_never_run_is_refused_or_named(board):
    async def later(average):
        pass

    meter = start()
    with pytest.raises(mainsmeter.MeterError, match="give the function itself"):
        meter.on_average(5)
    meter.on_average(later)
    with pytest.warns(RuntimeWarning):
        board.run(1.5)
    assert "no async" in meter.status()["problems"]["program"]


@pytest.mark.parametrize(("name", "pins"), [("pico", (26, 27)), ("esp32", (34, 35))])
def test_it_may_ask_the_meter_and_even_stop_it(name, pins):
    with FakeBoard(dict(zip(pins, PINS.values(), strict=False)), board=name) as board:
        meter, found = mainsmeter.start(), []

        def ask(average):
            found.append(
                (meter.average().cycle - average.cycle, meter.energy()["total"]["import_wh"])
            )
            meter.status(), meter.read(), meter.set_energy(None, 70)
            if len(found) == 2:
                meter.stop()

        meter.on_average(ask)
        board.run(4)
        status = meter.status()
    assert found == [(0, 0), (0, 70)] and not (status["running"] or status["faults"])
    assert "program" not in status["problems"]

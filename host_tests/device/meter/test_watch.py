"""`meter.watch()`."""

import sys

import pytest

import mainsmeter
from mainsmeter._kernel.kernel import Kernel
from support.esp32 import fake, start
from support.faults import fail_once
from support.mains import HOUSE, waiting, worst_join_us


def test_ctrl_c_inside_a_callback_ends_watch_and_measuring_goes_on(board, capsys, monkeypatch):
    fail_once(monkeypatch, Kernel, "accept", KeyboardInterrupt, 60)
    meter = mainsmeter.start(HOUSE | {"report_s": 0.5})
    cycles = meter.cycles()
    meter.watch()
    assert capsys.readouterr().out.count("house") == 2
    board.run(0.4)
    readings = waiting(cycles)
    assert worst_join_us(readings) <= 1 and readings[-1].start_us > (board.seconds - 0.1) * 1e6
    assert all(r["house"].watts == pytest.approx(2300, 0.003) for r in readings)


def test_watch_on_a_slow_console_loses_no_samples_where_print_does(capsys):
    currents = [{"pin": pin} for pin in (35, 36, 39)]
    with fake(baud=115_200) as board:
        meter = start(report_s=0.2, currents=currents)
        sys.modules["machine"].Timer(0, mode=0, period=1500, callback=lambda _: meter.stop())
        print(meter.average())
        board.run(0.1)
        lost = meter.status()["lost_samples"]
        meter.watch()
        assert lost > 20 and meter.status()["lost_samples"] == lost
    assert capsys.readouterr().out.count("cycle") >= 6

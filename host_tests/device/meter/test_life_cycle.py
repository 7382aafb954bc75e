"""Starting and stopping the meter."""

import pytest

import mainsmeter
from mainsmeter import MeterError
from support.mains import HOUSE


def test_with_no_config_it_runs_and_says_that_it_is_uncalibrated(board, capsys):
    assert mainsmeter.start().read().hz == pytest.approx(50, 0.001)
    assert "uncalibrated, on pins 26, 27" in capsys.readouterr().out


def test_second_start_and_stop_leave_no_timer(board):
    first = mainsmeter.start(HOUSE)
    timers = len(board._scheduler.running)
    second = mainsmeter.start(HOUSE)
    assert len(board._scheduler.running) == timers and second.read().flags == []
    with pytest.raises(MeterError, match="stopped"):
        first.read()
    second.stop()
    second.stop()
    assert board._scheduler.running == [] and not second.status()["running"]

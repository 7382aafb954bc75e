"""Starting and stopping the meter."""

import pytest

import mainsmeter
from mainsmeter import MeterError
from mainsmeter._metering import pipeline
from support.faults import fail_once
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


def test_want_of_memory_at_the_start_is_explained(board, monkeypatch):
    fail_once(monkeypatch, pipeline, "make_kernel", MemoryError(), 0)
    with pytest.raises(MeterError, match="too little memory"):
        mainsmeter.start(HOUSE)
    assert board._scheduler.running == []

"""The date, counted on from the ticks."""

import time

import pytest

from mainsmeter._runtime import clock

NOON, DAY_S = 1_800_014_400, 86_400


@pytest.fixture
def ticks(monkeypatch):
    ms = [2**30 - 5]
    monkeypatch.setattr(time, "ticks_ms", lambda: ms[0] % 2**30, raising=False)
    monkeypatch.setattr(clock, "_mark", None)
    return ms


def test_it_is_unknown_until_it_is_given_and_ignores_the_calendar(ticks, monkeypatch):
    assert clock.now() is None
    monkeypatch.setattr(time, "time", lambda: NOON)
    clock.set_time(NOON)
    monkeypatch.setattr(time, "time", lambda: NOON + 7200)  # as Thonny would set it
    assert clock.now() == NOON
    clock.set_time(None)
    assert clock.now() is None


def test_no_time_is_lost_as_the_ticks_wrap(ticks):
    clock.set_time(NOON)
    for _ in range(1000):
        ticks[0] += DAY_S * 1000 + 700
        clock.now()
    assert clock.now() == NOON + 1000 * DAY_S + 700

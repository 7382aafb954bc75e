"""Ticks that come early or late, on the fake board."""

from itertools import count
from math import copysign, pi, sin
from statistics import mean

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from support.esp32 import fake, start
from support.mains import HOUSE, PINS


def assert_good(meter, watts):
    cycles = meter.cycles()
    readings = [next(cycles) for _ in range(100)]
    assert not any(reading.flags for reading in readings)
    assert [reading.watts for reading in readings] == pytest.approx([watts] * 100, 0.005)
    assert mean(reading.watts for reading in readings) == pytest.approx(watts, 0.0005)
    assert (meter.status()["lost_samples"], meter.status()["problems"]) == (0, {})


@pytest.mark.parametrize("lag_deg", [0, 60])
def test_soft_ticks_200_us_out_still_give_good_cycles(lag_deg):
    with fake(lag_deg=lag_deg, jitter_us=200):
        assert_good(start(), 1150 if lag_deg else 2300)


def test_hard_ticks_200_us_out_still_give_good_cycles():
    with FakeBoard(PINS, board="pico2", jitter_us=200):
        assert_good(mainsmeter.start(HOUSE | {"rate_hz": 2000}), 2300)


@pytest.mark.parametrize("spike_v", [-1, 1])
def test_lone_spike_stays_one_frame_wide_and_is_mended(spike_v):
    with fake(jitter_us=100) as board:
        meter, current, reads = start(rate_hz=2000), board.signals[35], count()
        meter.read()
        board.signals[35] = lambda seconds: current(seconds) + spike_v * (next(reads) % 133 == 50)
        assert_good(meter, 2300)
        assert meter.status()["outliers"] == 30


def test_rectifiers_pulses_read_the_same_with_late_ticks():
    def pulses(seconds):
        wave = sin(2 * pi * 49.97 * seconds)
        return 1.3 + copysign(9 * max(0, abs(wave) - 0.9), wave)

    def watts(jitter_us):
        with fake(jitter_us=jitter_us) as board:
            board.signals[35] = pulses
            return start(report_s=3).average().watts

    assert watts(100) == pytest.approx(watts(0), 0.002)


@pytest.mark.parametrize("hole_ms", [2.5, 7])
def test_hole_of_a_few_milliseconds_is_counted_but_costs_no_cycle(hole_ms):
    with fake() as board:
        meter = start()
        meter.read()
        cycles, readings = meter.cycles(), []
        for _ in range(12):
            readings += [next(cycles) for _ in range(5)]
            board.run(0.0017 * len(readings) % 0.02)
            board.stall(hole_ms / 1000)
        assert meter.average().flags == []
        assert meter.status()["lost_samples"] == pytest.approx(11 * 2 * hole_ms, abs=26)
    assert [r.cycle - readings[0].cycle for r in readings] == list(range(60))
    assert [r.watts for r in readings] == pytest.approx([2300] * 60, 0.005)
    assert not any(reading.flags for reading in readings)

"""The timer sampler on a fake `machine` that behaves as the ESP32 port's source does."""

import pytest

from support.esp32 import fake, start
from support.mains import waiting


@pytest.mark.slow
def test_minute_with_jitter_and_a_stall_each_second():
    with fake(lag_deg=30, jitter_us=100, noise_steps=2) as board:
        meter, watts = start(), 2300 * 0.75**0.5
        cycles, readings = meter.cycles(), []
        for _ in range(60):
            board.run(0.95)
            readings += waiting(cycles)
            board.stall(0.05)
        board.run(0.2)
        assert meter.energy()["total"]["net_wh"] == pytest.approx(
            watts * board.seconds / 3600, 0.005
        )
        assert meter.events() == [] and meter.status()["rate_hz"] == 1e6 / 491
    clean = [r for r in readings if not r.flags]
    assert len(clean) > 2400 and all(45 < r.hz < 65 for r in readings)
    assert all(r.channels[0].watts == pytest.approx(watts, 0.03) for r in clean)


@pytest.mark.parametrize("slow_from_the_start", [True, False])
def test_rate_that_cannot_be_kept_is_lowered_and_it_says_so(slow_from_the_start):
    with fake(read_us=160 if slow_from_the_start else 35) as board:
        meter = start(rate_hz=4000)
        board.read_us = 160
        board.run(12)
        status = meter.status()
        assert status["rate_hz"] < 3200 and "lowered" in status["problems"]["sampler"]
        assert meter.average().flags == []
        assert meter.average().channels[0].watts == pytest.approx(2300, 0.005)


def test_reads_that_fail_are_a_counted_gap():
    with fake() as board:
        meter = start()
        board.run(0.3)
        board.failing_reads = 60
        assert meter.average().flags == ["gap"] and meter.status()["lost_samples"] == 60
        assert meter.average().channels[0].watts == pytest.approx(2300, 0.003)
        assert "read has failed" in meter.status()["problems"]["sampler"]


def test_chip_with_no_factory_calibration_measures_and_says_so():
    with fake(calibrated=False):
        meter = start()
        assert meter.average().watts == pytest.approx(2300, 0.005)
        problem = meter.status()["problems"]["sampler"]
        assert "no factory calibration" in problem and "rate_hz" not in problem


def test_ticks_that_were_queued_before_stop_do_nothing():
    with fake() as board:
        meter = start()
        board.run(0.2)
        board.stall(0.01)
        meter.stop()
        board.failing_reads = 1
        board.run(0.1)
        assert board.failing_reads == 1

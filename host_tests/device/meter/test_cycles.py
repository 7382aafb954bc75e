"""`meter.cycles()`."""

import mainsmeter
from mainsmeter._meter import cycles as cycles_module
from mainsmeter._service import Service
from support.faults import fail_once
from support.mains import HOUSE, worst_join_us


def test_cycles_skips_none_without_a_gap_and_ends_with_the_meter(board):
    meter = mainsmeter.start(HOUSE)
    cycles = meter.cycles()
    readings = [next(cycles) for _ in range(60)]
    assert [r.cycle for r in readings] == list(range(1, 61)) and worst_join_us(readings) <= 1
    board.run(3)
    meter.stop()
    late = list(cycles)
    assert [r.flags for r in late] == [["gap"]] + [[]] * (len(late) - 1)
    assert late[-1].cycle == meter.status()["cycles"]


def test_memory_for_following_is_given_back_and_no_cycle_is_lost_by_that(board):
    meter = mainsmeter.start(HOUSE)
    service, recent = Service(meter), meter._pipeline.recent
    for _ in range(3):
        board.run(0.13)
        latest = meter.read().as_dict()
        waiting = service.follow()
        assert recent.length == 96 and meter.read().as_dict() == latest
        board.run(0.17)
        latest = meter.read().as_dict()
        assert list(waiting())[-1].as_dict() == latest
        service.close()
        assert recent.length == 2 and meter.read().as_dict() == latest
    cycles = meter.cycles()
    meter.calibrate(amps=10, seconds=0.1)
    assert next(cycles).cycle == latest["cycle"] + 1


def test_fewer_cycles_are_kept_in_a_heap_with_no_room_for_all(board, monkeypatch):
    meter = mainsmeter.start(HOUSE)
    fail_once(monkeypatch, cycles_module, "array", MemoryError(), 0)
    cycles = meter.cycles()
    board.run(0.8)
    assert meter._pipeline.recent.length == 48 and next(cycles).cycle == 1

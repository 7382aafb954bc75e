"""`meter.cycles()`."""

import mainsmeter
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

"""Averages over many cycles."""

import pytest

import mainsmeter
from mainsmeter_tools.fake import sine
from support.mains import HOUSE, waiting


@pytest.mark.parametrize("report_s", [0.02, 0.3, 1, 2.5])
def test_average_is_the_mean_of_its_cycles(board, report_s):
    board.signals[27] = lambda t: sine((5 + 4 * t) / 60.6)(t)
    meter = mainsmeter.start(HOUSE | {"report_s": report_s})
    cycles, readings = meter.cycles(), []
    for _ in range(round(report_s / 0.5) + 1):
        board.run(0.6)
        readings += waiting(cycles)
    average = meter.average()
    own = [
        r["house"]
        for r in readings + waiting(cycles)
        if average.start_us <= r.start_us and r.cycle <= average.cycle
    ]
    assert len(own) == round(report_s * 50) and average.hz == pytest.approx(50, 1e-3)
    assert average["house"].watts == pytest.approx(sum(c.watts for c in own) / len(own), 1e-4)
    assert average["house"].irms ** 2 == pytest.approx(sum(c.irms**2 for c in own) / len(own), 1e-4)

"""The work that the meter does in the background."""

import pytest

import mainsmeter
from mainsmeter._metering import events, pipeline
from support.faults import fail_once
from support.mains import HOUSE


@pytest.mark.parametrize(
    ("owner", "name", "after"), [(pipeline, "add_up", 20), (events.Events, "add", 2)]
)
def test_fault_in_the_work_is_reported_and_costs_no_energy(board, monkeypatch, owner, name, after):
    fail_once(monkeypatch, owner, name, MemoryError(), after)
    meter = mainsmeter.start(HOUSE)
    board.run(1.5)
    status = meter.status()
    assert status["faults"] == 1 and "MemoryError" in status["problems"]["fault"]
    assert status["cycles"] >= 72
    assert meter.energy()["total"]["net_wh"] == pytest.approx(status["cycles"] * 46 / 3600, 0.01)

"""The work that the meter does in the background."""

import pytest

import mainsmeter
from mainsmeter._metering import events, pipeline
from mainsmeter._store.ledger import Ledger
from support.esp32 import fake, start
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


def test_chores_and_outputs_get_their_turns_though_the_measuring_is_never_idle(monkeypatch, capsys):
    def never_idle(self):
        for _ in steps(self):
            board.stall(0.0002)
            yield True

    steps, chores = pipeline.Pipeline.steps, []
    monkeypatch.setattr(pipeline.Pipeline, "steps", never_idle)
    monkeypatch.setattr(Ledger, "chore", lambda *_: chores.append(board.seconds))
    with fake() as board:
        meter = start(serial={}, report_s=0.5)
        board.run(2.9)
        assert len(chores) == 2 and meter.status()["faults"] == 0
        assert capsys.readouterr().out.count("P1") >= 3

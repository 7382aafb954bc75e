"""The work that the meter does in the background."""

from itertools import pairwise

import pytest

import mainsmeter
from mainsmeter._kernel.kernel import Kernel
from mainsmeter._metering.events import Events
from mainsmeter._metering.pipeline import Pipeline
from mainsmeter._store.ledger import Ledger
from mainsmeter_tools.simulation.rig import Rig, wave
from support.esp32 import fake, start
from support.faults import fail_once
from support.mains import HOUSE, config


@pytest.mark.parametrize(("owner", "name", "after"), [(Kernel, "add_up", 20), (Events, "add", 2)])
def test_fault_in_the_work_is_reported_and_costs_no_energy(board, monkeypatch, owner, name, after):
    fail_once(monkeypatch, owner, name, MemoryError(), after)
    meter = mainsmeter.start(HOUSE | {"rate_hz": 2000})
    board.run(1.5)
    status = meter.status()
    assert status["faults"] == 1 and "MemoryError" in status["problems"]["fault"]
    assert status["cycles"] >= 72
    assert meter.energy()["total"]["net_wh"] == pytest.approx(status["cycles"] * 46 / 3600, 0.01)


@pytest.mark.parametrize(("hz", "report_s"), [(49.9, 1), (50.1, 1), (60, 0.1), (50, 1.5), (50, 60)])
def test_chores_come_once_a_second_whatever_the_length_of_a_batch(monkeypatch, hz, report_s):
    uptimes = []
    monkeypatch.setattr(Ledger, "chore", lambda _, uptime_s: uptimes.append(uptime_s))
    Rig(config(report_s=report_s), rate_hz=1000).play(10.4, wave(230, hz), wave(10, hz))
    assert len(uptimes) == 10 and max(b - a for a, b in pairwise(uptimes)) <= 2


def test_chores_and_outputs_get_their_turns_though_the_measuring_is_never_idle(monkeypatch, capsys):
    def never_idle(self):
        for busy in steps(self):
            board.stall(0.0002)
            yield busy or board.seconds < 3

    steps, chores = Pipeline.steps, []
    monkeypatch.setattr(Pipeline, "steps", never_idle)
    monkeypatch.setattr(Ledger, "chore", lambda *_: chores.append(board.seconds))
    with fake() as board:
        meter = start(serial={}, report_s=0.5)
        board.run(2.9)
        assert len(chores) == 3 and capsys.readouterr().out.count("P1") >= 3
        assert meter.status()["faults"] == 0

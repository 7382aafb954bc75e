"""A meter that is short of memory says so, and loses no energy for it."""

import gc

import pytest

import mainsmeter
from mainsmeter import MeterError
from mainsmeter import _metering as record
from mainsmeter._metering import pipeline, totals
from mainsmeter._metering.circuits import Circuits
from mainsmeter_tools.simulation.rig import Rig, wave
from support.faults import fail_once
from support.mains import HOUSE, config


@pytest.fixture
def heap(monkeypatch):
    """A board's heap: `free` bytes after a collection, less the `garbage` since."""

    class Heap:
        free, garbage, collections = 60_000, 0, 0

    def collect():
        Heap.garbage, Heap.collections = 0, Heap.collections + 1

    monkeypatch.setattr(gc, "mem_free", lambda: Heap.free - Heap.garbage, raising=False)
    monkeypatch.setattr(gc, "collect", collect)
    return Heap


def test_garbage_is_collected_only_once_there_is_much_of_it(board, heap):
    mainsmeter.start(HOUSE)
    board.run(1.5)
    heap.collections, heap.garbage = 0, 7000
    board.run(3)
    assert heap.collections == 0
    heap.garbage = 20_000
    board.run(3)
    assert heap.collections == 1


@pytest.mark.parametrize(
    ("free", "given", "then"), [(40_000, -1, 12_288), (40_000, 999, 999), (100_000, -1, -1)]
)
def test_only_a_crowded_heap_gets_a_threshold(board, heap, monkeypatch, free, given, then):
    thresholds, heap.free = [given], free

    def threshold(*new):
        thresholds.extend(new)
        return thresholds[-1]

    monkeypatch.setattr(gc, "threshold", threshold, raising=False)
    mainsmeter.start(HOUSE)
    board.run(0.2)
    assert threshold() == then


def test_little_memory_is_a_problem_that_names_what_to_turn_off_until_it_is_back(board, heap):
    meter = mainsmeter.start(HOUSE | {"history": {}, "serial": {}})
    board.run(1.5)
    assert meter.status()["problems"].get("memory") is None
    heap.free = 9000
    board.run(1.1)
    problem = meter.status()["problems"]["memory"]
    assert "only 8 KiB" in problem and "turn off history or serial;" in problem
    heap.free = 30_000
    board.run(1.1)
    assert meter.status()["problems"].get("memory") is None


def test_set_up_that_cannot_fit_is_refused_in_words(board, monkeypatch):
    fail_once(monkeypatch, pipeline, "choose", MemoryError(), 0)
    with pytest.raises(MeterError, match=r"^too little memory;.* turn off history; or use fewer"):
        mainsmeter.start(HOUSE | {"history": {}})
    assert board._scheduler.running == []


STEPS = [
    (Circuits, "convert"), (Circuits, "judge"), (Circuits, "tune"), (record.Batch, "__init__"),
    (record.Batch, "add"), (record.Average, "plus"), (record.Average, "close"),
    (record.Record, "bridge"), (totals.Energy, "flows"), (totals.Counter, "flow"),
]  # fmt: skip


@pytest.mark.parametrize("after", [1, 2])
@pytest.mark.parametrize(("owner", "name"), STEPS, ids=[f"{o.__name__}.{n}" for o, n in STEPS])
def test_memory_error_at_any_step_loses_no_energy(monkeypatch, owner, name, after):
    def counted():
        rig = Rig(config(sums=[{"name": "all", "add": ["i1"]}]), rate_hz=1000)
        rig._waiting = tuple  # so that only the meter meets the fault
        for step in range(22):
            hz = (50, 52)[step // 5 % 2]
            rig.lose(0.1 * (step % 5 == 0))
            rig.play(0.25, wave(230, hz), wave(10, hz))
            rig.service.poll()  # a fault ends a poll, and a board's next one goes on
        energy = rig.meter.energy()
        counters = [energy["total"], *energy["channels"], *energy["sums"]]
        return [each["net_wh"] for each in counters], rig.meter.status()

    right, _ = counted()
    fail_once(monkeypatch, owner, name, MemoryError(), after)
    found, status = counted()
    assert found == pytest.approx(right, abs=0.003)  # a cycle has 0.013
    assert status["faults"] == 1
    assert status["problems"]["fault"].startswith("recovered from MemoryError() at ")


def test_latest_fault_names_its_file_line_and_function(board, monkeypatch):
    meter = mainsmeter.start(HOUSE)
    monkeypatch.setattr(pipeline, "_REVIEW", 0)
    board.run(0.3)
    fault = meter.status()["problems"]["fault"]
    assert "ZeroDivisionError" in fault and " at _metering/pipeline.py, line " in fault
    assert fault.endswith(", in _windows")

"""An output that fails or is interrupted leaves the meter running."""

import sys
from types import SimpleNamespace

from pytest import approx

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from support.mains import PINS
from support.outputs import as_emonhub_reads


def test_ctrl_c_in_an_output_passes_through_and_it_goes_on(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.do("def interrupt(*_): raise KeyboardInterrupt\nrig.mqtt._client.listen = interrupt")
    assert meter.do("try: rig.run(0.1)\nexcept KeyboardInterrupt: answer = True")
    for seconds in (0, 0, 1):
        meter.skip(seconds)
    meter.connect()
    meter.run(0.2)
    meter.report()


MAINS = {"voltages": [{"pin": 26, "cal": 270}], "currents": [{"pin": 27, "cal": 60.6}]}


def test_a_failing_output_is_reported_and_recovers(capsys, monkeypatch):
    with FakeBoard(PINS) as board:
        meter = mainsmeter.start(MAINS | {"serial": {}, "report_s": 0.1})
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", SimpleNamespace(write=lambda text: 1 / 0))
            board.run(0.35)
            status = meter.status()
        assert status["outputs"]["serial"]["problem"] == "ZeroDivisionError division by zero"
        assert status["problems"] == {"serial": "ZeroDivisionError division by zero"}
        board.run(0.1)
        assert meter.status()["outputs"]["serial"] == {"sent": 1, "problem": "", "state": "working"}
        assert (status["faults"], meter.average().flags) == (0, [])
    assert as_emonhub_reads(capsys.readouterr().out.encode())[0]["P1"] == approx(2300, rel=0.01)


def test_an_output_that_cannot_start_leaves_the_meter_running():
    with FakeBoard(PINS):  # it has no UART
        meter = mainsmeter.start(MAINS | {"serial": {"tx": 0}})
        assert meter.read()["i1"].watts == approx(2300, rel=0.01)
        assert meter.status()["problems"]["serial"].startswith("cannot start: ")

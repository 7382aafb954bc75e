"""An output that fails or is interrupted leaves the meter running."""

import re
import socket
import sys
from types import SimpleNamespace

import pytest
from pytest import approx

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from support.broker import eventually, free_port
from support.mains import PINS
from support.mqtt import WIFI
from support.outputs import as_emonhub_reads
from support.web import read_all, request


def test_ctrl_c_in_an_output_passes_through_and_it_goes_on(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.do("def interrupt(*_): raise KeyboardInterrupt\nrig.mqtt._client.listen = interrupt")
    meter.do("rig.now_ms += 250")  # so that its rest is over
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
        problem = status["outputs"]["serial"]["problem"]
        origin = r"\(.*test_failures.py, line \d+, in <lambda>\)"
        assert re.fullmatch("ZeroDivisionError division by zero " + origin, problem)
        assert status["problems"] == {"serial": problem}
        board.run(0.1)
        assert meter.status()["outputs"]["serial"] == {"sent": 1, "problem": "", "state": "working"}
        assert (status["faults"], meter.average().flags) == (0, [])
    assert as_emonhub_reads(capsys.readouterr().out.encode())[0]["P1"] == approx(2300, rel=0.01)


def test_an_output_that_cannot_start_leaves_the_meter_running():
    with FakeBoard(PINS):  # it has no UART
        meter = mainsmeter.start(MAINS | {"serial": {"tx": 0}})
        assert meter.read()["i1"].watts == approx(2300, rel=0.01)
        assert meter.status()["problems"]["serial"].startswith("cannot start: ")


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
@pytest.mark.parametrize("good_steps", [0, 1, 2, 3, 5, 8, 13, 21, 34, 55])
def test_with_no_heap_at_all_nothing_escapes_and_all_come_back(meter, mqtt, broker, good_steps):
    """The heap runs out at some step of a report or a reply, and stays so for many turns."""
    port = free_port()
    meter.start(serial={}, mqtt=mqtt, web={"port": port}, wifi=WIFI)
    meter.settle()
    meter.do(
        "import micropython\noutputs = rig.meter._outputs\nstep = outputs.step\n"
        "def starving():\n"
        " global good\n"
        " good -= 1\n"
        " if good >= 0: return step()\n"
        " micropython.heap_lock()\n"
        " try: return step()\n"
        " finally: micropython.heap_unlock()\n"
    )
    meter.run(0.9)
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(request("/api/now"))
        meter.do(f"good, outputs.step = {good_steps}, starving")
        for _ in range(3):
            meter.run(1)
            meter.skip(1)
        status = meter.ask("rig.meter.status()")
    assert (status["faults"], status["lost_samples"], status["cycles"] > 190) == (0, 0, True)
    assert all("MemoryError" in each["problem"] for each in status["outputs"].values())

    meter.do("outputs.step = step")
    for seconds in (1, 0, 6):
        meter.skip(seconds)
    meter.connect()
    meter.report()
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(request("/api/now"))
        sent = status["outputs"]["web"]["sent"]
        eventually(lambda: meter.skip()["web"]["sent"] > sent)
        assert read_all(client).startswith(b"HTTP/1.1 200")
    assert meter.ask("rig.meter.status()")["problems"] == {}


@pytest.mark.parametrize("meter", ["cpython"], indirect=True)
def test_a_fault_that_holds_the_password_does_not_quote_it(meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.do("rig.mqtt._config['password'] = 'secret' + chr(0xD800)")  # which has no UTF-8
    problem = meter.problem("UnicodeEncodeError")
    assert "mqtt/client.py" in problem and "secret" not in problem

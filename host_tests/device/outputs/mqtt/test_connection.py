"""Keeping a connection to a real Mosquitto, from CPython and from real MicroPython."""

import socket

import pytest
from pytest import approx

from support.broker import HOST, PASSWORD, eventually
from support.mqtt import STATUS


def test_a_meter_that_dies_is_offline_by_its_will(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.connect()
    listener = broker.listen()
    assert listener.payloads(STATUS) == ["online"]
    meter.do("rig.mqtt._client.socket.close()")  # without a goodbye
    eventually(lambda: listener.payloads(STATUS) == ["online", "offline"])
    assert broker.listen().payloads(STATUS) == ["offline"]


def test_a_wrong_password_is_named_and_never_shown(broker, meter, mqtt):
    meter.start(mqtt=mqtt | {"password": "not-" + PASSWORD})
    assert meter.problem() == "the broker refused the login; check mqtt.user and mqtt.password"
    assert "s3cret" not in meter.ask("repr(rig.meter.status())")
    assert meter.printed == []
    status = meter.ask("rig.meter.status()")
    assert status["problems"] == {"mqtt": status["outputs"]["mqtt"]["problem"]}
    assert status["outputs"]["mqtt"]["state"] == "failed"


def test_the_state_is_starting_until_the_broker_has_answered(broker, meter, mqtt):
    broker.freeze()
    meter.start(mqtt=mqtt)
    assert meter.skip()["mqtt"]["state"] == "starting"
    broker.freeze(False)
    assert meter.connect()["state"] == "working"


def test_retries_back_off_to_a_minute(meter):
    with socket.create_server((HOST, 0)) as server:
        server.setblocking(False)
        meter.start(mqtt={"host": HOST, "port": server.getsockname()[1]})
        meter.skip()
        for wait_s in (1, 2, 4, 8, 16, 32, 60, 60):
            server.settimeout(60)
            with server.accept()[0] as connection:
                connection.sendall(b"\x20\x02\x00" + bytes([100 + wait_s]))
                meter.problem(f"code {100 + wait_s}")
                eventually(lambda: meter.skip() and _closed(connection))
            meter.skip()
            meter.skip(wait_s - 0.01)
            server.setblocking(False)
            with pytest.raises(BlockingIOError):
                server.accept()
            meter.skip(0.01)


def _closed(connection):
    try:
        return not connection.recv(4096, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return False
    except ConnectionResetError:
        return True


def test_a_web_server_is_not_taken_for_a_broker(meter):
    with socket.create_server((HOST, 0)) as server:
        meter.start(mqtt={"host": HOST, "port": server.getsockname()[1]})
        meter.skip()
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n" + b"Padding: x\r\n" * 20)
            assert "not MQTT" in meter.problem()


def test_a_frozen_broker_is_given_up_and_gets_no_backlog(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.connect()
    broker.freeze()
    meter.run(8.1)
    assert meter.skip(19)["mqtt"]["connected"]
    assert "no answer in 20 s" in meter.skip(2)["mqtt"]["problem"]
    broker.freeze(False)
    meter.skip()
    meter.skip(1)
    meter.connect()
    meter.until(lambda status: status["sent"] == 1)
    assert len(listener.messages("emon/")) <= 2  # the one that was under way, and the newest
    assert meter.ask("rig.meter.status()")["cycles"] >= 400


def test_a_quiet_connection_is_kept_alive_and_checked(broker, meter, mqtt):
    meter.start(mqtt=mqtt, report_s=3600)
    for seconds in (0, 11, 31):  # the sweep ends, and then a ping is due
        meter.skip(seconds)
        meter.settle()
    assert meter.ask("rig.mqtt._client._answer") == 0xD0
    broker.freeze()
    meter.skip(31)
    assert "no answer" in meter.skip(21)["mqtt"]["problem"]


def test_stopping_does_not_wait_long_for_a_frozen_broker(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.connect()
    broker.freeze()
    meter.do("rig.nap = lambda ms: None\nrig.meter.stop()")
    status = meter.ask("rig.meter.status()")["outputs"]["mqtt"]
    assert status["problem"] == "the broker did not take the last figures in time"
    assert meter.ask("rig.now_ms") == approx(3000, abs=10)


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_failures_and_idling_take_no_memory(broker, meter, mqtt):
    def reconnect():
        # Only while it backs off: in the middle of connecting, the jump would be a time-out.
        if meter.ask("rig.mqtt._client is None"):
            meter.skip(61)
        meter.connect()

    def heap_after(failures):
        for _ in range(failures):
            reconnect()
            meter.report()
            meter.do("rig.mqtt._client.socket.close()")
            meter.problem()
        return meter.ask("rig.heap()")

    meter.start(mqtt=mqtt, serial={})
    meter.run(0.1)
    before = heap_after(2)
    assert heap_after(12) - before < 500
    reconnect()
    meter.settle()
    meter.do("def idle(step):\n for _ in range(100): step()")
    meter.do("import micropython\nstep = rig.meter._outputs.step\nidle(step)")
    meter.do("micropython.heap_lock()\nidle(step)\nmicropython.heap_unlock()")
    assert meter.skip()["mqtt"]["problem"] == ""


def test_the_watchdog_rests_only_while_connecting(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.do(
        "from mainsmeter._outputs import network\n"
        "class Dog:\n"
        " armed, problem = True, None\n"
        " def feed(self): self.armed = True\n"
        " def pause(self): self.armed = False\n"
        "dog = rig.meter._background._watchdog = Dog()\n"
        "seen, resolve = [], network.resolve\n"
        "network.resolve = lambda *where: seen.append(dog.armed) or resolve(*where)"
    )
    meter.connect()
    meter.run(0.1)
    meter.report()
    assert meter.ask("[seen, dog.armed]") == [[False], True]


def test_nothing_is_written_while_the_firmware_has_no_room(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.settle()
    meter.do("network = rig.meter._outputs._network\nnetwork.has_room = lambda segments: False")
    meter.run(1.1)
    assert meter.skip(5)["mqtt"]["sent"] == 0 and not listener.messages("emon/")
    meter.do("del network.has_room")
    assert meter.until(lambda status: status["sent"])["problem"] == ""

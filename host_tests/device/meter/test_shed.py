"""A meter that has given up its start's code, on MicroPython's unix port."""

import socket

import pytest

from support.broker import eventually, free_port
from support.modbus import WATTS, floats, read, receive
from support.mqtt import WIFI
from support.outputs import Remote
from support.web import read_all, request


@pytest.fixture
def meter():
    remote = Remote("micropython")
    yield remote
    remote.kill()


def test_it_gives_memory_back_and_goes_on_with_everything(meter, broker, tmp_path):
    ports = {"web": {"port": free_port()}, "modbus": {"port": free_port()}}
    meter.start(mqtt=broker.login, wifi=WIFI, history={}, folder=tmp_path, **ports)
    meter.do("import mainsmeter._divert\nfrom mainsmeter._meter.shed import shed")
    before = meter.ask("rig.heap()")
    meter.do("shed()")
    assert meter.ask("rig.heap()") < before - 4000
    meter.run(1.1)
    eventually(lambda: meter.skip(0.25)["mqtt"]["connected"])
    meter.report()
    meter.do("rig.meter.set_energy(None, 5)")
    for name, asked in (("web", request("/metrics")), ("modbus", read(WATTS, 2))):
        with socket.create_connection(("127.0.0.1", ports[name]["port"])) as client:
            client.sendall(asked)
            eventually(lambda name=name: meter.skip(0.05)[name]["sent"])
            assert b"_total 5" in read_all(client) if name == "web" else floats(receive(client))[0]
    assert meter.ask("rig.meter.status()")["faults"] == 0

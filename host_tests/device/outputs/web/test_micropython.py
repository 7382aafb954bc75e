"""The server on MicroPython's unix port."""

import json
import socket

import pytest
from pytest import approx

from support.broker import eventually, free_port
from support.outputs import Remote
from support.web import AWKWARD, read_all, request


@pytest.fixture(scope="module")
def meter():
    meter = Remote("micropython")
    meter.port = free_port()
    meter.start(dict.fromkeys(AWKWARD, 10), web={"port": meter.port})
    meter.run(6)
    yield meter
    meter.kill()


def fetch(meter, path):
    sent = meter.skip()["web"]["sent"]
    connection = socket.create_connection(("127.0.0.1", meter.port))
    connection.sendall(request(path))
    eventually(lambda: meter.skip()["web"]["sent"] > sent)
    head, _, body = read_all(connection).decode().partition("\r\n\r\n")
    return int(head.split()[1]), body


def test_replies_are_those_of_cpython(meter, site):
    assert fetch(meter, "/") == (200, site.get("/").body.decode())
    assert fetch(meter, "/nothing") == (404, site.get("/nothing").body.decode())
    channels = json.loads(fetch(meter, "/api/now")[1])["reading"]["channels"]
    assert [channel["name"] for channel in channels] == AWKWARD
    assert json.loads(fetch(meter, "/_context")[1])["trace"] == [[5, approx(6900, rel=0.01), 0]]
    assert 'watts{circuit="Küche ⚡"} 2' in fetch(meter, "/metrics")[1]


def test_an_idle_server_takes_no_heap(meter):
    meter.do(
        "import micropython\nstep = rig.meter._outputs.step\n"
        "def idle():\n step()\n micropython.heap_lock()\n step()\n step()\n"
        " micropython.heap_unlock()\nidle()"
    )
    assert meter.skip()["web"]["problem"] == ""

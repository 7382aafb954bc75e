"""What the outputs cost a running meter, on MicroPython's unix port.

Its words have 64 bits, so each object takes twice what it does on a board. `mem_total` counts the
frames of large functions too, which `mem_alloc` does not show.
"""

import socket

import pytest

from support.broker import eventually, free_port
from support.mqtt import WIFI
from support.web import read_all, request

pytestmark = pytest.mark.parametrize("meter", ["micropython"], indirect=True)

COUNTING = """
import micropython
outputs, taken, stepped = rig.meter._outputs, 0, []
def counted(step=outputs.step):
    global taken
    before = micropython.mem_total()
    busy = step()
    taken += micropython.mem_total() - before
    return busy
outputs.step = counted
# Working the figures out is the metering's part.
reading = outputs._view.newest()
type(outputs._view).newest = type(outputs._view).lately = lambda view: reading
"""


@pytest.fixture
def house(meter, mqtt):
    meter.port = free_port()
    amps = {f"circuit{k}": 1.3 + k for k in range(15)}
    meter.start(amps, mqtt=mqtt, web={"port": meter.port}, wifi=WIFI)
    meter.run(1.1)
    for seconds in (0, 11):  # and the sweep ends
        meter.skip(seconds)
        meter.settle()
    meter.do(COUNTING)
    return meter


def test_resting_outputs_are_not_stepped_until_their_time_has_come(house):
    house.do(
        "def spy(name, step): return lambda: stepped.append(name) or step()\n"
        "for name, part in outputs._parts.items(): part.step = spy(name, part.step)"
    )
    for _ in range(4):
        house.skip(0.05)
    assert house.ask("stepped") == []
    house.skip(0.05)
    assert sorted(house.ask("stepped")) == ["mqtt", "network", "web"]


def test_a_report_of_fifteen_circuits_makes_little_garbage(house):
    house.report()
    assert house.ask("taken") < 4600  # for its two messages


def test_so_does_a_request_for_the_figures(house):
    client = socket.create_connection(("127.0.0.1", house.port))
    client.sendall(request("/api/now"))
    eventually(lambda: house.skip()["web"]["sent"])
    assert b"circuit14" in read_all(client)
    assert house.ask("taken") < 20_000

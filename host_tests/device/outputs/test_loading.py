"""Code that the outputs do not need is not in memory."""

import re
import shutil
import socket
import subprocess
import sys

import mpy_cross
import pytest

from mainsmeter._outputs.network import problems
from mainsmeter_tools.packing.build import PACKAGE
from support.broker import eventually, free_port
from support.mqtt import STATUS, TOTALS, copy
from support.outputs import Remote
from support.web import read_all, request

BORROWED = ("mqtt/discovery", "mqtt/sweep", "network/problems", "network/sockets", "web/metrics")


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_the_config_rules_do_not_stay_in_memory(meter):
    for _ in range(2):
        meter.start(serial={})
        assert not meter.ask("'mainsmeter._config.outputs' in sys.modules")


def test_a_meter_without_outputs_loads_none():
    script = (
        "import sys, mainsmeter\nfrom mainsmeter_tools.fake import FakeBoard\n"
        "with FakeBoard({}): mainsmeter.start()\n"
        "assert not [name for name in sys.modules if '_outputs' in name]"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_the_search_for_the_brokers_copy_leaves_no_code_behind(meter, mqtt, broker, tmp_path):
    def loaded():
        return {name.rpartition(".")[2] for name in meter.ask("list(sys.modules)")}

    broker.retain(TOTALS, copy())
    meter.start(mqtt=mqtt, folder=tmp_path)
    assert "recovery" in loaded()
    meter.connect()
    assert meter.ask("rig.meter.energy()")["total"]["import_wh"] == 5000
    assert not loaded() & {"recovery", "adjust"}


@pytest.fixture
def compiled(tmp_path):
    """A meter on MicroPython, with the borrowed modules compiled as `deploy` leaves them."""
    shutil.copytree(PACKAGE, tmp_path / "lib/mainsmeter")
    for name in BORROWED:
        source = tmp_path / f"lib/mainsmeter/_outputs/{name}.py"
        assert mpy_cross.run(str(source)).wait() == 0
        source.unlink()
    meter = Remote("micropython", tmp_path / "lib")
    yield meter
    meter.kill()


def borrowed(meter):
    loaded = meter.ask("list(sys.modules)")
    return [name for name in BORROWED if f"mainsmeter._outputs.{name.replace('/', '.')}" in loaded]


def test_what_is_seldom_needed_is_given_back_and_loaded_again(compiled, mqtt, broker):
    meter, port, listener = compiled, free_port(), broker.listen()
    meter.start(mqtt=mqtt, web={"port": port})
    for seconds in (0, 11):  # and the sweep ends
        meter.skip(seconds)
        meter.settle()
    before = meter.ask("rig.heap()")
    listener.client.publish("homeassistant/status", "online")
    meter.until(lambda _: listener.payloads(STATUS) == ["online"] * 2)
    for sent, (path, status) in enumerate([("/metrics", b"200"), ("/nothing", b"404")] * 2):
        client = socket.create_connection(("127.0.0.1", port))
        client.sendall(request(path))
        eventually(lambda sent=sent: meter.skip()["web"]["sent"] > sent)
        assert read_all(client).split()[1] == status
    meter.settle()
    assert borrowed(meter) == ["network/sockets"]  # the rig holds that one, for its name server
    assert meter.ask("rig.mqtt._publisher._sweep") is None
    assert meter.ask("rig.heap()") - before < 2000  # any of them takes more


@pytest.mark.parametrize(
    "haste",
    [
        "View.sliced = True",
        "Settings.__getitem__ = lambda s, key: 'timer' if key == 'sampler' else s._values[key]",
        "Settings.__getitem__ = lambda s, key: 500_000 if key == 'adc_rate_hz' else s._values[key]",
    ],
    ids=["sliced", "timer", "fast DMA"],
)
def test_beside_a_sampler_that_cannot_wait_all_is_loaded_at_the_start(compiled, mqtt, haste):
    compiled.do("from mainsmeter._view import View")
    compiled.do("from mainsmeter._config.settings import Settings")
    compiled.do(haste)
    compiled.start(mqtt=mqtt, web={"port": free_port()})
    assert borrowed(compiled) == list(BORROWED)


def test_each_borrowed_text_exists_and_is_used():
    """No type checker sees through `words()`."""
    code = "".join(path.read_text() for path in (PACKAGE / "_outputs").rglob("*.py"))
    used = set(re.findall(r"\bwords(?:\(\))?\.(\w+)", code))
    assert used == {name for name in vars(problems) if name[0] != "_"}

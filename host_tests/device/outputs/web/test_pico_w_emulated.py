"""Serving from the official Pico W firmware, over its own TCP stack, with MQTT and history on.

With `-s` it prints the figures that the manual gives.
"""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from mainsmeter_tools.emulator import radio, router, server
from support.broker import Broker
from support.emulated import ask, library
from support.web import get, request

pytestmark = pytest.mark.xdist_group("web")



class Board:
    def __init__(self, image, broker):
        config = {
            "board": "pico_w", "report_s": 0.2, "web": {}, "history": {},
            "wifi": {"ssid": radio.SSID}, "mqtt": broker.login | {"host": router.HOST},
            "voltages": [{"pin": 26, "cal": 270}],
            "currents": [{"pin": 27, "cal": 60.6}, {"pin": 28, "cal": 60.6}],
        }  # fmt: skip
        files = library("pico_w") | {"mainsmeter.json": json.dumps(config).encode()}
        self.pico = pico = radio.PicoW(image, files, server.converter(), ports=[broker.port])
        pico.exec("import gc, mainsmeter\nmeter = mainsmeter.start()")
        while not self.status()["outputs"]["mqtt"]["sent"]:
            assert pico.seconds < 20, self.status()
            pico.run(0.2)
        self.port = pico.router.forward(80)

    def status(self):
        return ask(self.pico, "meter.status()")

    def free(self):
        return ask(self.pico, "gc.collect() or gc.mem_free()")

    def get(self, *paths):
        """All at once."""
        began = self.pico.seconds
        with ThreadPoolExecutor() as pool:
            replies = [pool.submit(get, self.port, path, patience_s=1200) for path in paths]
            while not all(reply.done() for reply in replies):
                self.pico.step()
        print(f"\n{' and '.join(paths)}: {self.pico.seconds - began:.2f} s")
        return [reply.result() for reply in replies]


@pytest.fixture(scope="module")
def board(image, tmp_path_factory):
    path, broker = image("pico_w"), Broker(tmp_path_factory.mktemp("broker"))
    try:
        board = Board(path, broker)
        yield board
        board.pico.router.close()
    finally:
        broker.kill()


@pytest.fixture
def unharmed(board):
    before = board.status()
    yield
    after = board.status()
    assert (after["lost_samples"], after["faults"]) == (before["lost_samples"], 0)
    assert after["outputs"]["mqtt"]["sent"] > before["outputs"]["mqtt"]["sent"]
    assert after["outputs"]["web"]["problem"] == ""


def test_page_and_metrics_at_once_lose_no_sample(board, unharmed):
    page, metrics = board.get("/", "/metrics")
    assert page.body.startswith(b"<!doctype html>") and page.body.endswith(b"</script>")
    families = {f.name: f for f in text_string_to_metric_families(metrics.body.decode())}
    assert families["mainsmeter_circuit_power_watts"].samples[0].value == approx(2300, rel=0.01)


def test_what_the_page_asks_for_loses_no_sample(board, unharmed):
    (now,), (context,) = board.get("/api/now"), board.get("/_context")
    assert now.json()["reading"]["channels"][0]["watts"] == approx(2300, rel=0.01)
    assert now.json()["status"]["outputs"]["web"]["url"] == f"http://{router.BOARD}/"
    assert context.json()["name"] == "mainsmeter"


def test_30_kib_are_free_in_the_middle_of_the_page(board, unharmed):
    with socket.create_connection(("127.0.0.1", board.port)) as reader:
        reader.sendall(request("/"))
        reader.setblocking(False)
        received, lows = b"", []
        while not received.endswith(b"</script>"):
            assert len(lows) < 100
            board.pico.run(0.1)
            lows.append(board.free())
            received += socket.SocketIO(reader, "r").read(65536) or b""
    print(f"\nfree: {min(lows)} while serving")
    assert len(lows) > 2 and min(lows) > 30 * 1024

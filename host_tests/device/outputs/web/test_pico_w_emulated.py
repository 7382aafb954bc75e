"""Serving from the official Pico W firmware, over its own TCP stack, with MQTT and history on.

With `-s` it prints the figures that the manual gives.
"""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from mainsmeter import _service
from mainsmeter_tools.emulator import radio, router, server
from mainsmeter_tools.simulation import past
from support.broker import Broker
from support.emulated import ask, library
from support.web import get

pytestmark = pytest.mark.xdist_group("web")

NOW = 1_750_032_000  # a midnight
DAY_S = 86_400
CONFIG = {
    "board": "pico_w", "web": {}, "history": {}, "wifi": {"ssid": radio.SSID}, "report_s": 0.5,
    "voltages": [{"pin": 26, "cal": 270}],
    "currents": [{"pin": 27, "cal": 60.6}, {"pin": 28, "cal": 60.6}],
}  # fmt: skip


def stored_past(folder):
    with contextlib.chdir(folder):
        past.fill(CONFIG, NOW - 2 * DAY_S, NOW, lambda times: np.full((2, len(times)), 600))
    _service.set_time(None)
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Board:
    def __init__(self, image, broker, files):
        config = CONFIG | {"mqtt": broker.login | {"host": router.HOST}}
        files = library("pico_w") | files | {"mainsmeter.json": json.dumps(config).encode()}
        self.pico = pico = radio.PicoW(image, files, server.converter(), ports=[broker.port])
        pico.exec("import gc, mainsmeter\nmeter = mainsmeter.start()")
        pico.exec(f"from mainsmeter._runtime import clock\nclock.set_time({NOW})")
        while not self.status()["outputs"]["mqtt"]["sent"]:
            assert pico.seconds < 20, self.status()
            pico.run(0.2)
        self.port = pico.router.forward(80)
        self.least_free = None

    def status(self):
        return ask(self.pico, "meter.status()")

    def get(self, *paths):
        """All at once. Meanwhile, the prompt is asked how much of the heap is free."""
        began, free = self.pico.seconds, []
        with ThreadPoolExecutor() as pool:
            replies = [pool.submit(get, self.port, path, patience_s=3000) for path in paths]
            while not free or not all(reply.done() for reply in replies):
                self.pico.run(0.01)
                if self.pico.seconds > began + 0.1 + 0.3 * len(free):
                    free.append(ask(self.pico, "gc.collect() or gc.mem_free()"))
        self.least_free = min(free)
        print(f"\n{' and '.join(paths)}: {self.pico.seconds - began:.1f} s, {min(free)} bytes free")
        return [reply.result() for reply in replies]


@pytest.fixture(scope="module")
def booted(image, tmp_path_factory):
    path, broker = image("pico_w"), Broker(tmp_path_factory.mktemp("broker"))
    try:
        board = Board(path, broker, stored_past(tmp_path_factory.mktemp("past")))
        yield board
        board.pico.router.close()
    finally:
        broker.kill()


def assert_unharmed(board, before):
    after = board.status()
    assert (after["lost_samples"], after["faults"]) == (before["lost_samples"], 0)
    assert after["outputs"]["mqtt"]["sent"] > before["outputs"]["mqtt"]["sent"]
    assert after["problems"] == {}
    assert board.least_free > 30 * 1024


def test_page_and_its_figures_lose_no_sample_and_leave_30_kib(booted):
    before = booted.status()
    page, now = booted.get("/", "/api/now")
    assert page.body.startswith(b"<!doctype html>") and page.body.endswith(b"</script>")
    assert now.json()["reading"]["channels"][0]["watts"] == approx(2300, rel=0.01)
    assert now.json()["status"]["outputs"]["web"]["url"] == f"http://{router.BOARD}/"
    assert_unharmed(booted, before)


def test_so_do_a_day_of_history_and_the_metrics(booted):
    before = booted.status()
    day, metrics = booted.get(f"/api/history?start={NOW - DAY_S}&end={NOW}&step_s=3600", "/metrics")
    assert [row["total"]["import_wh"] for row in day.json()] == [1200] * 24
    families = {f.name: f for f in text_string_to_metric_families(metrics.body.decode())}
    assert families["mainsmeter_circuit_power_watts"].samples[0].value == approx(2300, rel=0.01)
    assert "mainsmeter_problems" in families  # which comes last
    assert_unharmed(booted, before)

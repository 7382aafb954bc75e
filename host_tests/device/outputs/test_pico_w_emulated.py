"""The Pico W's own firmware and TCP stack, with every output on and a real Mosquitto on loopback.

It is a replacement board, which has a history but no totals. Starting its radio is slow, so the
tests share one boot.
"""

import contextlib
import json
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from mainsmeter import _service
from mainsmeter_tools.emulators import radio, router, server
from mainsmeter_tools.simulation import past
from mainsmeter_tools.simulation.time_server import sntp
from support.broker import Broker
from support.datagrams import dns
from support.emulated import ask, library
from support.mqtt import EVENT, HEALTH, STATUS, TOTALS, copy, retained_keys
from support.outputs import as_emonhub_reads
from support.store import HOUR
from support.web import get, request

pytestmark = [pytest.mark.slowest, pytest.mark.xdist_group("pico_w")]

NOW = 1_800_057_600  # a midnight in 2027
DEAD = "homeassistant/sensor/shed/old_watts/config"
CONFIG = {
    "board": "pico_w",
    "voltages": [{"pin": 26, "cal": 270}],
    "currents": [{"name": "house", "pin": 27, "cal": 60.6}, {"pin": 28, "cal": 60.6}],
    "total": ["house"],
    "sums": [{"name": "rest", "add": ["house"], "subtract": ["i2"]}],
    "nominal_volts": 230,
    "serial": {"tx": 4},
    "wifi": {"ssid": radio.SSID, "ntp": router.HOST, "hostname": "shed", "country": "GB"},
    "web": {},
    "history": {},
}


def stored_history(folder):
    with contextlib.chdir(folder):
        past.fill(CONFIG, NOW - 12 * HOUR, NOW, lambda times: np.full((2, len(times)), 600))
    _service.set_time(None)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob("*/*")}


class Board:
    def __init__(self, image, broker, files):
        broker.retain(TOTALS, copy())
        broker.retain(DEAD, f'{{"availability_topic":"{STATUS}"}}')
        self.broker, self.listener, self.uart = broker, broker.listen(), bytearray()
        config = CONFIG | {"mqtt": broker.login | {"host": "broker.test", "node": "shed"}}
        files = library("pico_w") | files | {"mainsmeter.json": json.dumps(config).encode()}
        self.pico = pico = radio.PicoW(image, files, server.converter(), ports=[broker.port])
        pico.router.datagrams = {53: dns(router.HOST), 123: sntp(NOW)}
        pico.mcu.uart[1].on_byte = self.uart.append
        self.port = pico.router.forward(80)
        assert pico.exec("import gc, mainsmeter, time\nmeter = mainsmeter.start()") == ""
        self.run_until(lambda: "" in self.listener.payloads(DEAD) and self.reports())

    def reports(self):
        return self.listener.objects("emon/")

    def run_until(self, done):
        limit = self.pico.seconds + 5
        while not done():
            assert self.pico.seconds < limit, ask(self.pico, "meter.status()")
            self.pico.run(0.02)

    def free_bytes(self):
        return ask(self.pico, "(gc.collect(), gc.mem_free())[1]")

    def get(self, *paths):
        """All at once. Meanwhile, the prompt is asked how much of the heap is free."""
        began, free = self.pico.seconds, []
        with ThreadPoolExecutor() as pool:
            replies = [pool.submit(get, self.port, path, patience_s=3000) for path in paths]
            while not free or not all(reply.done() for reply in replies):
                self.pico.run(0.01)
                if self.pico.seconds > began + 0.1 + 0.3 * len(free):
                    free.append(self.free_bytes())
        assert min(free) > 30 * 1024
        return [reply.result() for reply in replies]

    def healthy_status(self):
        status = ask(self.pico, "meter.status()")
        assert (status["problems"], status["lost_samples"], status["faults"]) == ({}, 0, 0)
        return status


@pytest.fixture(scope="module")
def board(image, tmp_path_factory):
    path, broker = image("pico_w"), Broker(tmp_path_factory.mktemp("broker"))
    try:
        board = Board(path, broker, stored_history(tmp_path_factory.mktemp("past")))
        yield board
        board.pico.router.close()
    finally:
        broker.kill()


def test_it_finds_the_date_and_the_broker_and_goes_on_from_the_copy(board):
    status = board.healthy_status()
    assert (status["network"]["address"], status["network"]["hostname"]) == (router.BOARD, "shed")
    assert status["clock"]["unix_time"] == approx(NOW, abs=20)
    assert ask(board.pico, "time.gmtime()[0]") == 2027
    assert board.reports()[0]["house_watts"] == approx(2300, rel=0.01)
    assert {report["import_wh"] for report in board.reports()} <= {5000, 5001}
    assert {line.get("EIT") for line in as_emonhub_reads(board.uart)} <= {None, 5000, 5001}
    assert as_emonhub_reads(board.uart)[-1]["PS1"] == approx(board.reports()[0]["rest_watts"], 0.01)
    stored = json.loads(board.listener.payloads(TOTALS)[-1].partition("\n")[0])
    assert stored["channels"]["house"][:2] == [approx(4000, abs=1), 60]
    assert {"rest_watts", "old_watts"} & retained_keys(board.broker) == {"rest_watts"}


def test_the_page_and_its_figures_lose_no_sample_and_leave_30_kib(board):
    sent = len(board.reports())
    page, now = board.get("/", "/api/now")
    assert page.body.startswith(b"<!doctype html>") and page.body.endswith(b"</script>")
    assert now.json()["reading"]["channels"][0]["watts"] == approx(2300, rel=0.01)
    assert board.healthy_status()["outputs"]["web"]["url"] == f"http://{router.BOARD}/"
    board.run_until(lambda: len(board.reports()) > sent)


def test_so_do_some_hours_of_history_and_the_metrics(board):
    span = f"start={NOW - 6 * HOUR}&end={NOW}&step_s={HOUR}"
    rows, metrics = board.get("/api/history?" + span, "/metrics")
    assert [row["total"]["import_wh"] for row in rows.json()] == [600] * 6
    families = {f.name: f for f in text_string_to_metric_families(metrics.body.decode())}
    assert families["mainsmeter_circuit_power_watts"].samples[0].value == approx(2300, rel=0.01)
    assert "mainsmeter_problems" in families  # which comes last
    board.healthy_status()


def test_a_browser_that_falls_silent_blocks_neither_the_meter_nor_mqtt(board):
    pico, sent = board.pico, len(board.reports())
    replies = board.healthy_status()["outputs"]["web"]["sent"]
    with socket.create_connection(("127.0.0.1", board.port)) as browser:
        browser.sendall(request("/"))
        flows = pico.router._flows
        earlier = set(flows)
        while not (new := set(flows) - earlier):
            pico.step()
        flow = flows[new.pop()]
        while flow._sent < len(request("/")):
            pico.step()
        flow.take = lambda segment: None  # so nothing more is acknowledged
        board.run_until(lambda: len(board.reports()) >= sent + 2)
        assert board.healthy_status()["outputs"]["web"]["sent"] == replies
        flow.abort()


def test_a_dip_while_home_assistant_restarts_loses_no_sample(board):
    pico, listener = board.pico, board.listener
    listener.client.publish("homeassistant/status", "online")
    pico.convert = server.converter(server.MAINS | {26: server.sine(180 / 270)})
    pico.run(0.06)
    pico.convert = server.converter()
    board.run_until(lambda: len(listener.messages(STATUS)) == 2 and listener.messages(EVENT))
    assert [event["event_type"] for event in listener.objects(EVENT)] == ["dip"]
    assert {health["gap"] for health in listener.objects(HEALTH)} <= {None, "OFF"}
    board.healthy_status()


def test_what_is_free_is_in_one_piece_even_after_a_tools_visit(board):
    board.pico.exec("import mainsmeter._service")
    assert board.free_bytes() > 30 * 1024
    assert ask(board.pico, "len(bytearray(17_000))") == 17_000  # as much as TLS takes at once
    board.healthy_status()

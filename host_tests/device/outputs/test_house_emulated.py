"""The whole house on an emulated Pico W, after a real deploy: its heap, and its samples.

The tests share one boot, and go through the house's first half minute in order.
"""

import io
import json

import pytest
from littlefs import LittleFS, UserContext
from pytest import approx

from mainsmeter._service import check_config
from mainsmeter_tools.commands.bench import pico_w
from mainsmeter_tools.commands.check import memory
from mainsmeter_tools.commands.deploy import deploy
from mainsmeter_tools.simulation.circuits import HOUSE
from mainsmeter_tools.simulation.time_server import sntp
from support.broker import Broker
from support.commands import command
from support.emulated import as_deployed

pytestmark = [pytest.mark.slowest, pytest.mark.xdist_group("house")]

LEAST_FREE = 30 * 1024


@pytest.fixture(scope="module", params=["mcp3208", "ads131m08"])
def house(request, image, tmp_path_factory):
    path, broker = image("pico_w"), Broker(tmp_path_factory.mktemp("broker"))
    try:
        listener = broker.listen()
        house = pico_w.House(request.param, path, broker.login, deploy)
        house.listener = listener
        yield house
        house.close()
    finally:
        broker.kill()


def assert_healthy(house):
    status = house.ask("meter.status()")
    assert (status["problems"], status["lost_samples"], status["faults"]) == ({}, 0, 0)


def test_it_publishes_every_circuit(house):
    state = house.listener.objects("emon/")[-1]
    assert all(current["name"] + "_watts" in state for current in house.config["currents"])
    assert state["car_watts"] == approx(HOUSE[2].watts, rel=0.01)
    assert_healthy(house)


def test_a_save_a_row_and_a_reconnection_lose_no_sample(house):
    saved_wh = house.listener.objects("emon/")[-1]["import_wh"]
    assert house.pass_midnight() > LEAST_FREE
    house.reconnect()
    assert house.listener.objects("emon/")[-1]["import_wh"] > saved_wh
    assert house.free_bytes() > LEAST_FREE
    assert_healthy(house)


def test_check_knows_how_much_memory_it_takes(house):
    settings = check_config(house.config, None, True)
    assert memory.kib(settings) == approx(house.ask("gc.collect() or gc.mem_alloc()") / 1024, abs=8)


@pytest.mark.parametrize("path", pico_w.PATHS)
def test_serving_leaves_30_kib(house, path):
    body, free = house.get(path)
    assert len(body) > 100 and free > LEAST_FREE
    assert_healthy(house)


def test_a_years_history_loses_no_sample(house):
    assert len(json.loads(house.year(30)[0])) == 13
    assert_healthy(house)


def test_watch_scope_and_calibrate_find_room_and_give_it_back(house, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n230\n9\n"))
    with house.on_a_port() as port:
        assert "energy  oven" in command(capsys, "watch", "--seconds", 5, "--port", port).out
        assert "Current oven" in command(capsys, "scope", "--port", port).out
        options = "--channel", "oven", "--seconds", 0.2, "--port", port
        assert "Saved: cal" in command(capsys, "calibrate", *options).out
    house.run_until(house.reports)
    assert house.free_bytes() > LEAST_FREE and house.get("/api/now")[0]
    assert house.ask("meter.status()['problems']") == {}


def test_after_a_restart_a_users_function_publishes_a_value_of_its_own_beside_it_all(house):
    sent_wh = house.listener.objects("emon/")[-1]["import_wh"]
    house.pico.router.datagrams = {123: sntp(pico_w.MIDNIGHT + 1000)}
    house.deploy()
    house.pico.exec("meter.on_average(lambda a: meter.publish('oven kW', a['oven'].watts / 1000))")
    house.run_until(lambda: own(house)[2:])
    assert float(own(house)[-1]) == approx(house.ask("meter.average()['oven'].watts") / 1000, 0.01)
    assert house.listener.objects("emon/")[-1]["import_wh"] >= sent_wh
    house.pico.run(10)  # the sweep of old entities ends, and gives its memory back
    assert house.free_bytes() > LEAST_FREE
    assert_healthy(house)


def own(house):
    return [payload for topic, payload in house.listener.messages() if "/own/" in topic]


def test_history_counts_the_flash_that_is_really_free_and_keeps_two_months_of_hours(house):
    tiers = "__import__('mainsmeter._service')._service.Service(meter).ledger.recorder.tiers"
    miscounted = as_deployed("mainsmeter/_store/history/archive.py", "miscounted")
    free = house.ask(f"__import__('os').statvfs('/')[3] + {tiers}[0].{miscounted}")
    image = bytearray(house.pico.mcu.flash[2048 * 1024 - 212 * 4096 : 2048 * 1024])
    disk = LittleFS(UserContext(buffer=image), block_size=4096, block_count=212, prog_size=256)
    assert free == 212 - disk.used_block_count
    tiers = house.ask("meter.status()['history']['tiers']")
    assert tiers[1]["since"] <= pico_w.MIDNIGHT - 62 * pico_w.DAY_S

"""Everything at once on an emulated Pico W: 15 currents, every output, a diverter and a charger.

The tests share one boot, and go in order.
"""

import json

import pytest
from pytest import approx

from mainsmeter._service import check_config
from mainsmeter_tools.commands.bench import pico_w
from mainsmeter_tools.commands.check import memory
from mainsmeter_tools.commands.deploy import deploy
from mainsmeter_tools.emulators.pico import BoardError
from mainsmeter_tools.simulation.circuits import HOUSE
from support.broker import Broker
from support.commands import command

pytestmark = [pytest.mark.slowest, pytest.mark.xdist_group("surplus")]


@pytest.fixture(scope="module")
def house(image, tmp_path_factory):
    path, broker = image("pico_w"), Broker(tmp_path_factory.mktemp("broker"))
    try:
        listener = broker.listen()
        house = pico_w.House("mcp3208", path, broker.login, deploy, surplus=True)
        house.listener = listener
        yield house
        house.close()
    finally:
        broker.kill()


def assert_healthy(house):
    status = house.ask("meter.status()")
    assert (status["problems"], status["lost_samples"], status["faults"]) == ({}, 0, 0)


def test_a_charger_has_live_watts_through_a_save_and_a_midnight(house):
    with house.charger() as watts:
        house.pass_midnight()
    assert len(watts) > 20 and watts == approx([HOUSE[0].watts] * len(watts), rel=0.01)
    assert_healthy(house)


def test_30_kib_are_free_at_rest_and_check_knows_it(house):
    house.reconnect()
    assert house.free_bytes() > 30 * 1024 and house.ask("gc.threshold()") == 12 * 1024
    settings = check_config(house.config, None, True)
    assert memory.kib(settings) == approx(house.ask("gc.collect() or gc.mem_alloc()") / 1024, abs=8)


def test_nothing_is_bought_while_the_page_loads_and_a_charger_asks(house):
    day = f"start={pico_w.MIDNIGHT - pico_w.DAY_S}&end={pico_w.MIDNIGHT}&step_s=900"
    with house.charger(), house.sunshine() as home:
        for path in pico_w.PATHS:
            body, free = house.get(path)
            assert len(body) > 100 and free > (29 if path == "/metrics" else 30) * 1024, path
        assert len(json.loads(house.get("/api/history?" + day)[0])) > 90
        assert home.utility.bought_wh == 0 and home.heated_wh[0] > 2
    told = [text for topic, text in house.listener.messages() if topic.endswith("/divert")]
    assert any(json.loads(text)["loads"][0]["state"] == "on" for text in told)
    assert_healthy(house)


def test_watch_finds_room_and_the_outputs_come_back(house, capsys):
    with house.on_a_port() as port:
        assert "tank" in command(capsys, "status", "--port", port).out
        assert "energy  oven" in command(capsys, "watch", "--seconds", 3, "--port", port).out
    house.run_until(house.reports)
    with house.charger() as watts:
        house.run_until(lambda: watts)
    assert watts[0] == approx(HOUSE[0].watts, rel=0.01)
    assert house.ask("meter.status()['problems']") == {}


def test_a_second_start_is_refused_and_the_meter_goes_on(house):
    with pytest.raises(BoardError, match="reset the board"):
        house.pico.exec("mainsmeter.start()")
    assert house.ask("meter.read().watts") == approx(HOUSE[0].watts, rel=0.01)


def test_the_relay_falls_in_a_hang_beside_the_radio(house):
    with house.sunshine():
        house.run_until(lambda: house.relays.level(15, house.pico.seconds), 0.02)
        began = house.pico.seconds
        house.pico.send(b"import machine\nmachine.disable_irq()\nwhile True: pass\x04")
        house.pico.run(0.6)
    assert len(house.relays.edges[15]) % 2 == 0 and house.relays.edges[15][-1] < began + 0.3

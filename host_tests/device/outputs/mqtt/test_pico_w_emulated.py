"""The Pico W's own firmware on the emulator, with a real Mosquitto on loopback."""

import contextlib
import json

from pytest import approx

from mainsmeter_tools.emulator import radio, router, server
from support.datagrams import dns, sntp
from support.emulated import ask, library
from support.mqtt import EVENT, HEALTH, STATUS, TOTALS, copy, retained_keys

NOON = 1_800_014_400
DEAD = "homeassistant/sensor/shed/old_watts/config"


def test_a_replacement_board_has_its_bad_day_and_loses_no_sample(image, broker, mqtt):
    config = {
        "voltages": [{"pin": 26, "cal": 270}],
        "currents": [{"name": "house", "pin": 27, "cal": 60.6}, {"pin": 28, "cal": 60.6}],
        "total": ["house"],
        "sums": [{"name": "rest", "add": ["house"], "subtract": ["i2"]}],
        "nominal_volts": 230,
        "report_s": 0.1,
        "serial": {"tx": 4},
        "wifi": {"ssid": radio.SSID, "ntp": router.HOST, "hostname": "shed", "country": "GB"},
        "mqtt": mqtt | {"host": "broker.test"},
    }
    broker.retain(TOTALS, copy())
    broker.retain(DEAD, f'{{"availability_topic":"{STATUS}"}}')
    listener = broker.listen()
    pico = radio.PicoW(image("pico_w"), library("pico_w"), server.converter(), [broker.port])
    pico.router.datagrams = {53: dns(router.HOST), 123: sntp(NOON)}

    def run_until(done):
        limit = pico.seconds + 5
        while not done():
            assert pico.seconds < limit, ask(pico, "meter.status()")
            pico.run(0.02)

    with contextlib.closing(pico.router):
        assert pico.exec(f"import gc, mainsmeter, time\nmeter = mainsmeter.start({config})") == ""
        run_until(lambda: "" in listener.payloads(DEAD) and listener.messages("emon/"))
        listener.client.publish("homeassistant/status", "online")
        pico.convert = server.converter(server.MAINS | {26: server.sine(180 / 270)})
        pico.run(0.06)
        pico.convert = server.converter()
        run_until(lambda: len(listener.messages(STATUS)) == 2 and listener.messages(EVENT))
        status = ask(pico, "meter.status()")
        free_bytes = ask(pico, "gc.collect() or gc.mem_free()")
        year = ask(pico, "time.gmtime()[0]")

    print(status, free_bytes, pico.seconds)
    assert (status["problems"], status["lost_samples"], status["faults"]) == ({}, 0, 0)
    assert (status["network"]["address"], status["network"]["hostname"]) == (router.BOARD, "shed")
    assert (status["clock"]["unix_time"], year) == (approx(NOON, abs=10), 2027)
    states = listener.objects("emon/")
    assert states[0]["house_watts"] == approx(2300, rel=0.01)
    assert {state["import_wh"] for state in states} == {5000}
    assert json.loads(listener.payloads(TOTALS)[-1].split("\n")[0])["total"][:2] == [5000, 70]
    assert [event["event_type"] for event in listener.objects(EVENT)] == ["dip"]
    assert {health["gap"] for health in listener.objects(HEALTH)} <= {None, "OFF"}
    assert {"rest_watts", "old_watts"} & retained_keys(broker) == {"rest_watts"}
    assert free_bytes > 32 * 1024  # for TLS and the user

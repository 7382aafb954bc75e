"""Keeping the date from a time server on loopback."""

import pytest
from pytest import approx

from mainsmeter_tools.simulation.time_server import sntp
from support.broker import HOST, eventually
from support.mqtt import WIFI

NOON = 1_800_014_400


@pytest.fixture
def wifi(time_server):
    return WIFI | {"ntp": f"{HOST}:{time_server.port}"}


def answer(meter, time_server, respond):
    """Answer the next question, and give the clock's status once that has changed it."""
    ask = "(lambda c: [c['problem'], (c['unix_time'] or 0) // 600])(rig.meter.status()['clock'])"
    before = meter.ask(ask)
    eventually(lambda: meter.skip() is not None and time_server.answer(respond))
    eventually(lambda: meter.skip() is not None and meter.ask(ask) != before)
    return meter.ask("rig.meter.status()")["clock"]


def test_a_dead_time_server_is_a_problem_but_holds_nothing_up(meter, mqtt, wifi):
    meter.start(mqtt=mqtt, wifi=wifi)
    meter.connect()
    meter.run(0.1)
    meter.report()
    meter.skip(4)
    status = meter.ask("rig.meter.status()")
    assert list(status["problems"]) == ["clock"] and "check wifi.ntp" in status["problems"]["clock"]
    assert status["clock"]["unix_time"] is None  # though this computer's own year is a likely one
    assert status["outputs"]["mqtt"]["state"] == "working"


def test_the_time_is_corrected_every_hour_and_after_2036(meter, wifi, time_server):
    meter.start(wifi=wifi)
    assert answer(meter, time_server, sntp(NOON))["unix_time"] == approx(NOON, abs=100)
    meter.do("rig.now_ms += 3_601_000\nrig.meter._outputs._parts['network'].heard()")
    assert answer(meter, time_server, sntp(2**31 + 5))["unix_time"] == approx(2**31, abs=100)


@pytest.mark.parametrize(
    "respond",
    [
        sntp(NOON, stratum=0),
        sntp(NOON, first=0xE4),
        sntp(NOON, first=0x23),
        lambda question: sntp(NOON)(bytes(48)),
        lambda question: sntp(NOON)(question)[:44],
    ],
    ids=["kiss of death", "unsynchronised", "a client", "another's answer", "short"],
)
@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_a_bad_answer_is_not_believed(meter, wifi, time_server, respond):
    meter.start(wifi=wifi)
    clock = answer(meter, time_server, respond)
    assert (clock["unix_time"], clock["state"]) == (None, "failed")

"""Looking up the broker's name without blocking."""

import pytest

from support.broker import HOST
from support.datagrams import dns
from support.mqtt import WIFI


@pytest.mark.parametrize("name", ["broker.test", "broker.local"])
def test_a_name_is_found_through_its_alias(meter, mqtt, name):
    meter.start(mqtt=mqtt | {"host": name}, wifi=WIFI)
    meter.run(0.3)
    meter.until(lambda _: b"\6broker" in (meter.name_server.answer(dns(HOST)) or b""))
    meter.connect()


@pytest.mark.parametrize(
    ("respond", "words"),
    [
        (dns(None), "no such name"),
        (lambda question: dns(HOST)(question)[:-3], "garbled"),
        (lambda question: bytes([question[0] ^ 1]) + dns(HOST)(question)[1:], "garbled"),
        (lambda question: None, "no answer"),
    ],
)
def test_a_failed_look_up_says_why(meter, mqtt, respond, words):
    meter.start(mqtt=mqtt | {"host": "broker.test"}, wifi=WIFI)
    meter.until(lambda _: meter.name_server.answer(respond))
    meter.skip(4 * (words == "no answer"))
    assert meter.problem(words).startswith("cannot look up broker.test")

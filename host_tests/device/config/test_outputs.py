"""The outputs' config."""

import re

import pytest

from mainsmeter import MeterError, _config
from support.broker import HOST

WIFI = {"ssid": "home", "password": "wifi-secret"}


@pytest.mark.parametrize(
    ("board", "outputs", "words"),
    [
        ("pico", {"mqtt": {"host": HOST}, "wifi": WIFI}, "mqtt: pico has no Wi-Fi"),
        ("pico_w", {"mqtt": {"host": HOST}}, "wifi: missing"),
        ("pico_w", {"wifi": WIFI}, "wifi: only mqtt, web, modbus and wifi.ntp use it"),
        ("pico_w", {"mqtt": {}, "wifi": WIFI}, "mqtt.host: missing"),
        ("pico_w", {"mqtt": {"host": f"mqtt://u:secret@{HOST}"}}, "mqtt.host: must be a bare"),
        ("pico_w", {"mqtt": {"host": HOST, "node": "a/#"}}, "mqtt.node: must hold only"),
        ("pico_w", {"mqtt": {"host": HOST, "node": "Küche"}}, "mqtt.node: must hold only"),
        ("pico_w", {"mqtt": {"host": HOST, "password": "secret"}}, "mqtt.user: missing"),
        ("pico_w", {"mqtt": {"host": HOST, "ca": "ca.pem"}}, 'add "tls": true'),
        ("pico_w", {"wifi": WIFI | {"password": "secret" * 20}}, "wifi.password: must have"),
        ("pico_w", {"mqtt": {"host": HOST, "discovery_prefix": "a/#"}}, "prefix: must be words"),
        ("pico_w", {"mqtt": {"host": HOST, "discovery_prefix": "ha/"}}, "prefix: must be words"),
        ("pico_w", {"mqtt": {"host": HOST, "discovery_prefix": "emon"}}, "emoncms takes all"),
        ("pico_w", {"wifi": WIFI | {"hostname": "shed.local"}}, "wifi.hostname: must be letters"),
        ("pico_w", {"wifi": WIFI | {"hostname": "-shed"}}, "wifi.hostname: must be letters"),
        ("pico_w", {"wifi": WIFI | {"country": "gb"}}, "wifi.country: must be two capital"),
        ("pico_w", {"wifi": WIFI | {"ntp": f"{HOST}:0"}}, "wifi.ntp: must be a bare name"),
        ("pico_w", {"wifi": WIFI | {"ntp": f"{HOST}:²"}}, "wifi.ntp: must be a bare name"),
        ("pico", {"serial": {"uart": 0}}, "serial.uart: unknown key; use one of baud, rx, tx"),
        ("pico", {"serial": {"tx": 1}}, "serial.tx: GPIO1 is no UART's TX"),
        ("pico", {"serial": {"tx": 4, "rx": 1}}, "serial.rx: GPIO1 does not go with tx; use 5"),
        ("pico", {"serial": {"rx": 1}}, "serial.tx: missing"),
        ("esp32", {"serial": {"tx": 17}}, "serial.rx: an ESP32's UART needs a second pin"),
        ("esp32c3", {"serial": {"tx": 1, "rx": 7}}, "serial.tx: GPIO1 is an input"),
    ],
)
def test_a_bad_output_config_names_its_cure(board, outputs, words):
    with pytest.raises(MeterError, match=re.escape(words)) as caught:
        _config.check(outputs, board)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(("tls", "port"), [(False, 1883), (True, 8883)])
def test_the_port_follows_tls(tls, port):
    config = {"mqtt": {"host": HOST, "tls": tls}, "wifi": WIFI}
    assert _config.check(config, "pico_w")["mqtt"]["port"] == port
    assert "port" not in config["mqtt"]  # calibration saves what was given

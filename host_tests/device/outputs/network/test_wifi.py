"""Joining Wi-Fi and staying on it, with a fake radio."""

import pytest

from support.broker import HOST
from support.datagrams import dns
from support.mqtt import WIFI


def network(meter):
    return meter.ask("rig.meter.status()")["network"]


def pass_time(meter, seconds, respond=lambda question: None):
    for _ in range(seconds):
        meter.skip(1)
        if meter.name_server.answer(respond):
            meter.skip()


def test_a_wrong_password_is_one_problem_at_once_and_is_never_shown(meter, mqtt):
    meter.start(mqtt=mqtt, wifi=WIFI | {"password": "guess-secret"})
    words = "Wi-Fi home refused the password; check wifi.password"
    assert meter.problem() == words
    status = meter.ask("rig.meter.status()")
    assert (status["problems"], status["network"]["state"]) == ({"network": words}, "failed")
    assert "secret" not in repr(status)


def test_a_lost_network_is_named_and_rejoined(meter, mqtt):
    meter.start(mqtt=mqtt, wifi=WIFI)
    meter.settle()
    meter.do("rig.radio.in_range = False")
    meter.skip(1)
    assert "Wi-Fi home is not in range" in meter.problem("range")
    assert not meter.skip()["mqtt"]["connected"]
    meter.do("rig.radio.in_range = True")
    for seconds in (31, 0, 1):  # this try fails, and the next follows
        meter.skip(seconds)
    assert meter.connect()["problem"] == ""


def test_name_and_country_come_before_the_radio_starts_and_power_saving_is_off(meter, mqtt):
    meter.start(mqtt=mqtt, wifi=WIFI | {"hostname": "shed", "country": "GB"})
    calls = [["country", "GB"], ["hostname", "shed"], ["active", True], ["pm", 16]]
    assert meter.ask("rig.radio.calls") == calls
    meter.connect()
    assert network(meter) == {
        "state": "working", "problem": "", "connected": True, "address": HOST, "hostname": "shed",
        "rssi_dbm": -61,
    }  # fmt: skip


@pytest.mark.parametrize(("respond", "joins"), [(lambda question: None, 2), (dns(None), 1)])
def test_a_link_is_rejoined_only_if_it_carries_nothing(meter, time_server, respond, joins):
    meter.start(wifi=WIFI | {"ntp": f"{HOST}:{time_server.port}"})
    pass_time(meter, 200, respond)
    assert (meter.ask("rig.radio.joins"), network(meter)["connected"]) == (joins, True)


@pytest.mark.parametrize("meter", ["cpython"], indirect=True)
def test_firmware_without_a_radio_is_named(meter, mqtt):
    meter.do("import mainsmeter._outputs.network.sockets")
    meter.do("sys.modules['network'], sys.platform = None, 'rp2'")
    meter.start(mqtt=mqtt, wifi=WIFI)
    assert meter.skip()["mqtt"]["state"] == "failed"
    [problem] = meter.ask("rig.meter.status()")["problems"].values()
    assert "install MicroPython's W build" in problem

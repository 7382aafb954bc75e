"""Home Assistant's discovery, against a real Mosquitto."""

import json
import re

import pytest
from pytest import approx

from mainsmeter._outputs.mqtt.discovery import identifier
from support.mqtt import HEALTH, STATUS, as_home_assistant, retained_keys
from support.outputs import ODD_NAME, Remote

# Home Assistant's pattern for a discovery topic, and the units that it takes for each class.
DISCOVERY = re.compile(r"homeassistant/[a-z_]+/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config")


UNITS = {
    "voltage": "V", "frequency": "Hz", "current": "A", "power": "W", "power_factor": None,
    "energy": "Wh",
}  # fmt: skip


def test_home_assistant_finds_every_figure_by_its_name(broker, meter, mqtt):
    live = broker.listen()
    rest = {"name": "rest", "add": ["house"], "subtract": ["heater"]}
    amps = {"house": 10, ODD_NAME: -4, "heater": 2}
    meter.start(amps, mqtt=mqtt, total=["house", ODD_NAME], sums=[rest])
    meter.connect()
    meter.run(7)
    meter.save()
    meter.report()
    meter.stop()
    state = live.objects("emon/shed")[-1]

    later = broker.listen()
    shown, ids = {}, set()
    for topic, payload in later.messages("homeassistant/"):
        sensor = json.loads(payload)
        ids.add(sensor["unique_id"])
        assert DISCOVERY.fullmatch(topic)
        if sensor["state_topic"].startswith("mainsmeter/"):
            continue
        assert sensor["state_topic"] == "emon/shed"
        assert sensor["device"]["identifiers"] == ["shed"]
        assert sensor["unit_of_measurement"] == UNITS[sensor["device_class"]]
        energy = sensor["device_class"] == "energy"
        assert sensor["state_class"] == ("total_increasing" if energy else "measurement")
        assert as_home_assistant(sensor, state, "offline") == "unavailable"
        shown[sensor["name"]] = as_home_assistant(sensor, state)
    expected = {"voltage": 230, "frequency": 50}
    expected |= {"total power": 1380, "total import": 3, "total export": 0}
    expected |= {"rest power": 1840, "rest import": 4, "rest export": 0}
    for name, figures in {
        "house": (10, 2300, 1, 5, 0), ODD_NAME: (4, -920, -1, 0, 2), "heater": (2, 460, 1, 1, 0),
    }.items():  # fmt: skip
        labels = ("current", "power", "power factor", "import", "export")
        expected |= {f"{name} {label}": x for label, x in zip(labels, figures, strict=True)}
    assert shown == approx(expected, rel=1e-3)
    assert (len(state), len(ids)) == (23, 33) and "shed_house_import_wh_4" in ids
    assert later.messages("emon/") == []  # emoncms would log a retained one again
    assert {topic for topic, _ in live.messages("emon/")} == {"emon/shed"}
    assert live.payloads(STATUS) == ["online", "offline"]
    assert later.payloads(STATUS) == ["offline"]


def test_names_that_look_alike_keep_ids_of_their_own():
    names = ["a b", "a_b", "a/b", "a  b", "Küche", "Köche", "台所", "居間", "x" * 99, "x" * 100]
    ids = [identifier(name) for name in names]
    assert len(set(ids)) == len(names)
    assert all(re.fullmatch(r"[a-zA-Z0-9_-]{1,41}", each) for each in ids)
    # Home Assistant's history hangs on these, so they may never change.
    assert [identifier(name) for name in ("heat-pump_2", "a b")] == ["heat-pump_2", "a_b-10a3f9f2"]


def restart_home_assistant(meter, listener, topic="homeassistant/status"):
    announced = listener.payloads(STATUS)
    for word in ("offline", "online"):
        listener.client.publish(topic, word)
    meter.until(lambda _: listener.payloads(STATUS) == [*announced, "online"])
    meter.settle()


def test_discovery_and_figures_are_sent_again_when_home_assistant_restarts(broker, meter, mqtt):
    broker.retain("homeassistant/status", "x" * 5000)
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.run(0.1)
    meter.report()
    meter.settle()
    before = [len(listener.messages(topic)) for topic in ("homeassistant/sensor/", HEALTH)]
    restart_home_assistant(meter, listener)
    assert len(listener.messages("homeassistant/sensor/")) == 2 * before[0] == 26
    assert len(listener.messages(HEALTH)) == before[1] + 1
    first, again = listener.objects("emon/")
    assert first == again

    meter.skip(8)  # with no samples
    restart_home_assistant(meter, listener)
    assert len(listener.objects("emon/")) == 2


def test_figures_that_are_seldom_sent_follow_the_announcement_once_more(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt, report_s=6)
    meter.run(6.2)
    for seconds, reports in ((0, 1), (5.1, 2), (5.1, 2)):
        meter.skip(seconds)
        meter.settle()
        assert len(listener.messages("emon/")) == reports


def test_discovery_goes_under_the_prefix(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt | {"discovery_prefix": "ha/barn"})
    meter.settle()
    assert "house_watts" in retained_keys(broker, "ha/barn/sensor/shed/")
    assert not retained_keys(broker)
    for topic in ("homeassistant/status", "ha/barn/status"):
        restart_home_assistant(meter, listener, topic)


def test_assumed_volts_are_named_as_such(broker, meter, mqtt):
    meter.start(voltages=0, assumed_volts=230, mqtt=mqtt)
    meter.settle()
    names = {entity["name"] for entity in broker.listen().objects("homeassistant/")}
    assert {"house current", "house power (assumed volts)", "total import (assumed volts)"} < names
    assert not names & {"voltage", "frequency", "house power factor", "no voltage", "supply"}


def test_a_voltage_that_falls_back_on_an_assumed_one_becomes_unknown(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(assumed_volts=240, mqtt=mqtt)
    meter.connect()
    meter.run(0.1)
    meter.report()
    meter.do("rig.set_volts(0)")
    meter.report()
    meter.report()
    before, _, after = listener.objects("emon/")
    assert before["vrms1"] == approx(230, rel=1e-3)
    assert "vrms1" not in after and after["watts"] == approx(2400, rel=0.01)
    [voltage] = listener.objects("homeassistant/sensor/shed/vrms1/")
    assert as_home_assistant(voltage, after) == "unavailable"


@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_the_largest_house_is_announced_and_sent(broker, meter, mqtt):
    listener = broker.listen()
    amps = {f"{k} " + "é" * 97: 1 for k in range(15)}
    sums = [{"name": f"sum-{k}", "add": list(amps)[: k + 1]} for k in range(8)]
    meter.start(amps, mqtt=mqtt, sums=sums)
    meter.connect()
    meter.run(0.1)
    meter.report()
    [state] = listener.objects("emon/")
    assert len(state) == 5 + 15 * 5 + 8 * 3 and set(state) < retained_keys(broker)
    assert (state["watts"], state["sum-7_watts"]) == approx((15 * 230, 8 * 230), rel=2e-3)


def test_two_meters_share_a_broker(broker, meter, mqtt):
    listener, other = broker.listen(), Remote("cpython")
    try:
        meter.start({"b": 10}, mqtt=mqtt | {"node": "a"})
        other.do("rig.set_chip('e6610007')")
        other.start({"b": 1}, mqtt=broker.login)
        for each in (meter, other):
            each.connect()
            each.run(0.1)
            each.report()
    finally:
        other.kill()
    watts = {topic: json.loads(state)["watts"] for topic, state in listener.messages("emon/")}
    assert watts == approx({"emon/a": 2300, "emon/mainsmeter-e6610007": 230}, rel=1e-3)
    assert len({sensor["unique_id"] for sensor in listener.objects("homeassistant/")}) == 40
    assert meter.skip()["mqtt"]["connected"]


@pytest.mark.parametrize(
    ("voltages", "enabled"),
    [
        (1, {"watts", "import_wh", "export_wh"}),
        (0, {"watts", "import_wh", "export_wh", "irms", "pf"}),
    ],
)
def test_a_new_install_enables_only_the_main_figures(broker, meter, mqtt, voltages, enabled):
    meter.start(voltages=voltages, mqtt=mqtt)
    meter.connect()
    meter.stop()
    assert enabled == {
        topic.split("/")[-2].removeprefix("house_")
        for topic, payload in broker.listen().messages("homeassistant/sensor/")
        if json.loads(payload).get("enabled_by_default", True)
    }

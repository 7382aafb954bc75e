"""Home Assistant's discovery, against a real Mosquitto."""

import json
import re

from pytest import approx

from mainsmeter._outputs.sensors import identifier
from support.mqtt import STATUS
from support.outputs import ODD_NAME, Remote

# Home Assistant's pattern for a discovery topic, and the units that it takes for each class.
DISCOVERY = re.compile(r"homeassistant/sensor/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config")


UNITS = {
    "voltage": "V", "frequency": "Hz", "current": "A", "power": "W", "power_factor": None,
    "energy": "Wh",
}  # fmt: skip


def test_home_assistant_finds_every_figure_by_its_name(broker, meter, mqtt):
    live = broker.listen()
    meter.start({"house": 10, ODD_NAME: -4, "heater": 2}, mqtt=mqtt, total=["house", ODD_NAME])
    meter.connect()
    meter.run(7)
    meter.do("rig.meter._ledger.save()")
    meter.report()
    meter.do("rig.meter.stop()")
    state = live.objects("emon/shed")[-1]

    later = broker.listen()
    shown, ids = {}, set()
    for topic, payload in later.messages("homeassistant/"):
        sensor = json.loads(payload)
        assert DISCOVERY.fullmatch(topic)
        assert (sensor["state_topic"], sensor["availability_topic"]) == ("emon/shed", STATUS)
        assert sensor["device"]["identifiers"] == ["shed"]
        assert sensor["unit_of_measurement"] == UNITS[sensor["device_class"]]
        energy = sensor["device_class"] == "energy"
        assert sensor["state_class"] == ("total_increasing" if energy else "measurement")
        key = re.fullmatch(r"{{ value_json\['([\w-]+)'\] }}", sensor["value_template"], re.ASCII)[1]
        shown[sensor["name"]] = state[key]
        ids.add(sensor["unique_id"])
    expected = {"voltage": 230, "frequency": 50}
    expected |= {"total power": 1380, "total import": 3, "total export": 0}
    for name, figures in {
        "house": (10, 2300, 1, 5, 0), ODD_NAME: (4, -920, -1, 0, 2), "heater": (2, 460, 1, 1, 0),
    }.items():  # fmt: skip
        labels = ("current", "power", "power factor", "import", "export")
        expected |= {f"{name} {label}": x for label, x in zip(labels, figures, strict=True)}
    assert shown == approx(expected, rel=1e-3)
    assert len(ids) == len(state) == 20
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


def test_discovery_is_sent_again_when_home_assistant_restarts(broker, meter, mqtt):
    listener = broker.listen()
    listener.client.publish("homeassistant/status", "x" * 300, retain=True)
    listener.messages()
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.run(0.1)
    meter.report()
    assert len(listener.messages("homeassistant/sensor/")) == 10
    listener.client.publish("homeassistant/status", "online")
    meter.until(lambda _: len(listener.messages("homeassistant/sensor/")) == 20)


def test_two_meters_share_a_broker(broker, meter, mqtt):
    listener, other = broker.listen(), Remote("cpython")
    try:
        meter.start({"b": 10}, mqtt=mqtt | {"node": "a"})
        other.do("import types\nsys.modules['machine'] = m = types.ModuleType('machine')")
        other.do("m.unique_id = lambda: b'\\xe6\\x61\\x00\\x07'")
        other.start({"b": 1}, mqtt=broker.login)
        for each in (meter, other):
            each.connect()
            each.run(0.1)
            each.report()
    finally:
        other.kill()
    watts = {topic: json.loads(state)["watts"] for topic, state in listener.messages("emon/")}
    assert watts == approx({"emon/a": 2300, "emon/mainsmeter-e6610007": 230}, rel=1e-3)
    assert len({sensor["unique_id"] for sensor in listener.objects("homeassistant/")}) == 20
    assert meter.skip()["mqtt"]["connected"]

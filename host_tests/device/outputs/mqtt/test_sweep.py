"""Clearing the entities of an earlier config from a real Mosquitto."""

from support.mqtt import retained_keys

# As the first release sent it, but for the members that do not matter here.
RELEASED = (
    '{"name":"old power","state_topic":"emon/shed","availability_topic":"mainsmeter/%s/status"}'
)


def test_a_rename_and_a_removal_leave_no_dead_entity(broker, meter, mqtt):
    meter.start({"house": 10, "car": 4}, mqtt=mqtt, sums=[{"name": "rest", "add": ["house"]}])
    meter.settle()
    meter.stop()
    before = retained_keys(broker)
    assert {"house_watts", "car_pf", "rest_import_wh", "vrms1", "supply"} < before

    listener = broker.listen()
    meter.start({"home": 10}, voltages=0, mqtt=mqtt)
    wanted = {"watts", "import_wh", "export_wh", "clipped", "gap", "settling", "problem"}
    wanted |= {"sensor", "uptime_s", "lost_samples", "rssi_dbm"}
    wanted |= {f"home_{figure}" for figure in ("irms", "pf", "watts", "import_wh", "export_wh")}

    def cleared():
        found = listener.messages("homeassistant/")
        return {topic.split("/")[-2] for topic, payload in found if not payload}

    meter.until(lambda _: cleared() >= before - wanted)
    assert (retained_keys(broker), cleared()) == (wanted, before - wanted)


def test_only_this_meters_entities_are_cleared(broker, meter, mqtt):
    kept = {
        "sensor/shed/thermometer": '{"name":"another program with the same node"}',
        "sensor/shed/picture": "x" * 70_000,
        "sensor/shed/binary": b"\xff\xfe",
        "sensor/barn/barn_watts": RELEASED % "barn",
    }
    for place, payload in (kept | {"sensor/shed/old_watts": RELEASED % "shed"}).items():
        broker.retain(f"homeassistant/{place}/config", payload)
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.until(lambda _: "" in listener.payloads("homeassistant/sensor/shed/old_watts/"))
    meter.settle()
    left = retained_keys(broker)
    assert {"thermometer", "picture", "binary", "barn_watts"} < left and "old_watts" not in left

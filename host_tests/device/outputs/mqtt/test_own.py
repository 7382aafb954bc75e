"""`meter.publish`, on a real Mosquitto."""

import json

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from support.mains import HOUSE, PINS
from support.mqtt import STATUS, retained_keys

OWN = "mainsmeter/shed/own/"


def test_latest_value_is_retained_and_announced_with_its_unit(broker, meter, mqtt):
    listener = broker.listen()
    broker.freeze()
    meter.start(mqtt=mqtt)
    meter.do("for k in range(500): rig.meter.publish('tank', k / 2, '°C')")
    broker.freeze(False)
    meter.until(lambda _: listener.payloads(OWN + "tank"))
    assert listener.payloads(OWN + "tank") == broker.listen().payloads(OWN + "tank") == ["249.5"]
    [entity] = listener.objects("homeassistant/sensor/shed/tank-own/")
    wanted = {"name": "tank", "state_topic": OWN + "tank", "unit_of_measurement": "°C"}
    assert (wanted | {"availability_topic": STATUS}).items() <= entity.items()


def test_names_stay_text_and_a_busy_one_holds_up_no_other(broker, meter, mqtt):
    listener, names = broker.listen(), ["a/#", "a/+", 'Küche "A"', "watts", "\0", "x" * 64]
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.do(f"for k, name in enumerate({json.dumps(names)}): rig.meter.publish(name, k)")
    meter.until(
        lambda _: meter.do("rig.meter.publish('a/#', 0)") or len(dict(listener.messages(OWN))) == 6
    )
    entities = [
        json.loads(text) for topic, text in listener.messages("homeassistant/") if "-own/" in topic
    ]
    values = dict(listener.messages(OWN))
    assert {entity["name"]: int(values[entity["state_topic"]]) for entity in entities} == {
        name: k for k, name in enumerate(names)
    }
    assert all(topic.count("/") == 3 for topic in values) and not meter.skip()["mqtt"]["problem"]


def test_value_that_is_no_longer_published_is_cleared_after_a_restart(broker, meter, mqtt):
    for names in (["tank", "loft"], ["tank"]):
        meter.start(mqtt=mqtt)
        meter.connect()
        meter.until(lambda _: meter.ask("bool(rig.mqtt._publisher._sweep)"))
        meter.do(f"for name in {names}: rig.meter.publish(name, 1)")
        meter.until(lambda _: meter.pass_time() or meter.ask("not rig.mqtt._publisher._sweep"))
        meter.stop()
        assert {key for key in retained_keys(broker) if "-own" in key} == {
            n + "-own" for n in names
        }
    assert broker.listen().messages(OWN) == [(OWN + "tank", "1")]


@pytest.mark.parametrize(
    "arguments",
    [
        "'a', float('nan')", "'a', float('-inf')", "'a', '5'", "'a', None", "'a', True",
        "'a', 10**400", "'', 1", "5, 1", "'x' * 65, 1", "'a', 1, 5", "'a', 1, 'x' * 17",
        "'more', 1",
    ],
)  # fmt: skip
def test_what_cannot_be_sent_is_refused(meter, mqtt, arguments):
    meter.start(mqtt=mqtt)
    meter.do("for name in 'abcdefghijklmnop': rig.meter.publish(name, 1)")
    catch = "except sys.modules['mainsmeter'].MeterError as error: answer = str(error)"
    assert meter.do(f"try: rig.meter.publish({arguments})\n{catch}").startswith("publish: ")


def test_with_no_mqtt_it_says_so():
    with FakeBoard(PINS), pytest.raises(mainsmeter.MeterError, match='add "mqtt"'):
        mainsmeter.start(HOUSE).publish("tank", 1)

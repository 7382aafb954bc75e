"""Flags, problems, diagnostics and events, as they reach a real Mosquitto."""

import re

from pytest import approx

from support.mqtt import EVENT, HEALTH, STATUS, WIFI


def shown(listener):
    """What Home Assistant makes of the latest health, by each entity's name."""
    health, found = listener.objects(HEALTH)[-1], {}
    for entity in listener.objects("homeassistant/"):
        if entity["state_topic"] == HEALTH:
            assert entity["entity_category"] == "diagnostic"
            found[entity["name"]] = health[re.search(r"\['(\w+)'\]", entity["value_template"])[1]]
    return found


def test_flags_and_diagnostics_follow_the_meter(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt, wifi=WIFI)
    meter.settle()
    assert shown(listener)["gap"] is None
    meter.run(0.1)
    for _ in range(3):
        meter.report()
    meter.settle()
    assert len(listener.objects(HEALTH)) == 2  # nothing has changed since the first report
    meter.skip(61)
    meter.settle()
    fine = dict.fromkeys(("no voltage", "clipped", "gap", "settling", "sensor", "problem"), "OFF")
    assert shown(listener) == fine | {"uptime": 3, "lost samples": 0, "signal strength": -61}

    meter.do("rig.sampler.lose(100); rig.sampler.lost += 200; rig.set_volts(0)")
    meter.report()
    meter.settle()
    now = shown(listener)
    assert (now["no voltage"], now["gap"], now["clipped"]) == ("ON", "ON", "OFF")
    assert now["lost samples"] == meter.ask("rig.meter.status()")["lost_samples"] > 0
    assert all(
        type(x) in (int, float) for state in listener.objects("emon/") for x in state.values()
    )


def test_a_problem_comes_with_its_words(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.do("rig.service.view.settings.problem = 'uncalibrated'")
    meter.settle()
    assert shown(listener)["problem"] == "ON"
    assert listener.objects(HEALTH)[-1]["problems"] == {"config": "uncalibrated"}


def test_each_dip_and_swell_is_one_event_when_it_is_over(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.connect()
    meter.run(0.5)
    for count, volts in enumerate((180, 260)):
        meter.do(f"rig.set_volts({volts})")
        meter.run(0.4)
        meter.settle()
        assert len(listener.objects(EVENT)) == count
        meter.do("rig.set_volts(230)")
        meter.run(0.3)
        meter.settle()
    events = listener.objects(EVENT)
    assert [event["event_type"] for event in events] == ["dip", "swell"]
    assert [event["vrms"] for event in events] == approx([180, 260], rel=0.005)
    assert [event["duration_s"] for event in events] == approx([0.4, 0.4], abs=0.03)
    [entity] = listener.objects("homeassistant/event/")
    assert entity["state_topic"] == EVENT and {"dip", "swell"} < set(entity["event_types"])
    assert broker.listen().messages(EVENT) == []  # not retained


def test_an_event_during_an_outage_comes_later_with_its_age(broker, meter, mqtt):
    meter.start(mqtt=mqtt)
    meter.settle()
    broker.kill()
    meter.problem("lost")
    for volts, seconds in ((230, 0.5), (180, 0.2), (230, 3)):
        meter.do(f"rig.set_volts({volts})")
        meter.run(seconds)
    broker.start()
    listener = broker.listen()
    meter.skip(1)
    meter.settle()
    assert [(event["event_type"], event["age_s"]) for event in listener.objects(EVENT)] == [
        ("dip", 3)
    ]


def test_a_reading_that_is_settling_says_so(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt)
    meter.settle()
    meter.run(1.1)
    meter.do(
        "view = rig.meter._outputs._view\nreading = view.newest()\n"
        "reading.flags = ['settling']\ntype(view).newest = lambda view: reading"
    )
    meter.report()
    meter.settle()
    assert (shown(listener)["settling"], shown(listener)["gap"]) == ("ON", "OFF")


def test_states_do_not_starve_health_and_events_on_a_slow_broker(broker, meter, mqtt):
    listener = broker.listen()
    meter.start(mqtt=mqtt, report_s=0.1)
    meter.settle()
    meter.run(0.5)
    # Each message takes so long that the next average is ready.
    meter.do(
        "client, post, view = rig.mqtt._client, rig.mqtt._client.post, rig.service.view\n"
        "def slowly(retained):\n"
        "    yield from post(retained)\n"
        "    averages = view.averages\n"
        "    while view.averages == averages: yield False\n"
        "client.post = slowly"
    )

    def measure_until(topic, count):
        meter.until(lambda _: meter.run(0.2) or len(listener.messages(topic)) >= count)

    measure_until("emon/", len(listener.messages("emon/")) + 3)
    told = len(listener.messages(HEALTH))
    meter.do("rig.mqtt._publisher._health_at = None")  # it is due
    for volts in (180, 230):
        meter.do(f"rig.set_volts({volts})")
        meter.run(0.2)
    measure_until(EVENT, 1)
    measure_until(HEALTH, told + 1)
    measure_until("emon/", len(listener.messages("emon/")) + 3)
    assert listener.payloads(STATUS) == ["online"]  # and all on the one connection

"""What the MQTT tests expect of the broker."""

import json
import zlib

import jinja2

OLD_CHIP = "e6610007"
STATUS = "mainsmeter/shed/status"
HEALTH = "mainsmeter/shed/health"
EVENT = "mainsmeter/shed/event"
TOTALS = "mainsmeter/shed/totals"
WIFI = {"ssid": "home", "password": "wifi-secret"}


def retained_keys(broker, prefix="homeassistant/"):
    """The entities that a Home Assistant would find if it started now."""
    return {topic.split("/")[-2] for topic, _ in broker.listen().messages(prefix)}


def as_home_assistant(entity, state, status="online"):
    """The number that it shows for an entity after this state, or else "unavailable"."""
    payloads = {STATUS: status, entity["state_topic"]: json.dumps(state)}

    def value(source, topic):
        template = jinja2.Template(source.get("value_template", "{{ value }}"))
        return template.render(value=payloads[topic], value_json=state)

    assert ("availability" in entity) != ("availability_topic" in entity)  # it refuses both
    sources = entity.get("availability") or [{"topic": entity["availability_topic"]}]
    assert len(sources) == 1 or entity["availability_mode"] == "all"
    if {value(source, source["topic"]) for source in sources} != {"online"}:
        return "unavailable"
    return float(value(entity, entity["state_topic"]))


def copy(**changes):
    """The totals as a meter leaves them on the broker, in the format's first version."""
    stored = {"version": 1, "unique_id": OLD_CHIP, "total": [5000, 70, 0]}
    line = json.dumps(stored | {"channels": {"house": [4000, 60, 0]}, "sums": {}} | changes)
    return f"{line}\n{zlib.crc32(line.encode()):08x}\n"

"""How Home Assistant is told of a meter's entities."""

import json

from ..._runtime import VERSION
from ..._runtime.compat import TYPE_CHECKING, const
from .health import FLAGS

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._config.settings import Settings
    from ..._view import View
    from ..figures import Field
    from .names import Names

_LEAST_EXPIRY_S = const(120)
# figure: name, device class, unit, decimals shown
_SENSORS = {
    "vrms": ("voltage", "voltage", '"V"', 1),
    "hz": ("frequency", "frequency", '"Hz"', 2),
    "irms": ("current", "current", '"A"', 2),
    "watts": ("power", "power", '"W"', 0),
    "pf": ("power factor", "power_factor", "null", 2),
    "import_wh": ("import", "energy", '"Wh"', 0),
    "export_wh": ("export", "energy", '"Wh"', 0),
}
_VALUE = '''"value_template":"{{ value_json['%s'] }}"'''
_VALUE_OR_UNKNOWN = '''"value_template":"{{ value_json.get('%s') }}"'''
_MEASURE = '"device_class":%s,"state_class":"%s","unit_of_measurement":%s'
_PROBLEM = '"device_class":"problem"'


class Entity:
    """`details` are the members of its discovery message that not every entity has."""

    def __init__(self, component: str, key: str, name: str, topic: str, details: str) -> None:
        self.component = component
        self.key = key
        self._name = name
        self._topic = topic
        self._details = details

    def message(self, names: "Names", board: str) -> bytes:
        node = names.node
        # The node's length keeps node "a" with key "b_watts" apart from "a_b" with "watts".
        unique_id = "%s_%s_%d" % (node, self.key, len(node))
        own = '"name":%s,"unique_id":"%s","state_topic":"%s"'
        own %= (json.dumps(self._name), unique_id, self._topic)
        device = '"device":{"identifiers":["%s"],"name":"%s","model":"%s","sw_version":"%s"}'
        device %= (node, node, board, VERSION)
        return ("{%s,%s,%s,%s}" % (own, self._details, signature(names), device)).encode()


def signature(names: "Names") -> str:
    """What every discovery message of this meter holds, from any release, and nobody else's."""
    return '"availability_topic":"%s"' % names.availability


def entities(view: "View", names: "Names") -> "Iterator[Entity]":
    for field in names.fields():
        yield _sensor(view, names, field)
    measures_volts = bool(view.settings["voltages"])
    if measures_volts:
        kinds = '"event_types":["dip","swell","interruption"]'
        yield Entity("event", "supply", "supply", names.event, kinds)
    for flag in FLAGS:
        if measures_volts or flag != "no_voltage":
            yield _diagnostic(names, "binary_sensor", flag, flag.replace("_", " "), _PROBLEM)
    causes = ',"json_attributes_topic":"%s","json_attributes_template":"%s"'
    causes %= (names.health, "{{ value_json['problems'] | tojson }}")
    yield _diagnostic(names, "binary_sensor", "problem", "problem", _PROBLEM + causes)
    for key, name, measure in (
        ("uptime_s", "uptime", ('"duration"', "total_increasing", '"s"')),
        ("lost_samples", "lost samples", ("null", "total_increasing", "null")),
        ("rssi_dbm", "signal strength", ('"signal_strength"', "measurement", '"dBm"')),
    ):
        yield _diagnostic(names, "sensor", key, name, _MEASURE % measure)


def _sensor(view: "View", names: "Names", field: "Field") -> Entity:
    settings, figure = view.settings, field.figure
    _, device_class, unit, decimals = _SENSORS[figure]
    energy = device_class == "energy"
    may_be_missing = view.doubt if energy else figure == "vrms" and settings["assumed_volts"]
    details = [
        (_VALUE_OR_UNKNOWN if may_be_missing else _VALUE) % field.key,
        _MEASURE % ('"%s"' % device_class, "total_increasing" if energy else "measurement", unit),
        '"suggested_display_precision":%d' % decimals,
        # A meter that is online but has stopped measuring must not look healthy.
        '"expire_after":%d' % max(_LEAST_EXPIRY_S, 3 * settings["report_s"]),
    ]
    return Entity("sensor", field.key, _name(settings, field), names.state, ",".join(details))


def _name(settings: "Settings", field: "Field") -> str:
    figure = field.figure
    name = _SENSORS[figure][0]
    if figure == "vrms" and len(settings["voltages"]) > 1:
        return "%s %s" % (name, field.key[-1])
    if figure in ("vrms", "hz"):
        return name
    assumed = settings["assumed_volts"] and not settings["voltages"] and figure != "irms"
    return "%s %s%s" % (field.circuit or "total", name, " (assumed volts)" if assumed else "")


def _diagnostic(names: "Names", component: str, key: str, name: str, details: str) -> Entity:
    details = '%s,%s,"entity_category":"diagnostic"' % (_VALUE % key, details)
    return Entity(component, key, name, names.health, details)

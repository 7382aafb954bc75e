"""The figures that go out by MQTT: their keys, and how Home Assistant is told of them."""

import json

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.version import VERSION
from .output import voltages

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .output import Field

_LONGEST_ID = const(32)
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
_OF_TOTAL = ("watts", "import_wh", "export_wh")
STATE = "emon/%s"
AVAILABILITY = "mainsmeter/%s/status"


def identifier(name: str) -> str:
    """A plain name is its own id. Any other keeps its plain parts, and gains a hash (FNV-1a)."""
    plain, digest = "", 0x811C9DC5
    for c in name:
        plain += c if c == "-" or (c < "\x80" and (c.isalpha() or c.isdigit())) else "_"
        digest = (digest ^ ord(c)) * 0x01000193 & 0xFFFFFFFF
    if plain == name and len(name) <= _LONGEST_ID:
        return name
    words = "_".join(word for word in plain.split("_") if word)
    return "%s-%04x%04x" % (words[:_LONGEST_ID], digest >> 16, digest & 0xFFFF)


def fields(settings: "Settings") -> "list[Field]":
    """Keys follow names, as the counters do, so reordering the currents swaps no totals."""
    found: list[Field] = [("vrms%d" % number, "vrms", k) for number, k in voltages(settings)]
    if found:
        found.append(("hz", "hz", None))
    found += [(figure, figure, None) for figure in _OF_TOTAL]
    for k, name in enumerate(settings.names):
        prefix = identifier(name) + "_"
        found += [(prefix + figure, figure, k) for figure in ("irms", "pf") + _OF_TOTAL]
    return found


def shared(node: str, settings: "Settings") -> str:
    """The members that all of a meter's discovery messages have."""
    return (
        '"state_topic":"%s","availability_topic":"%s",'
        '"device":{"identifiers":["%s"],"name":"%s","model":"%s","sw_version":"%s"}'
    ) % (STATE % node, AVAILABILITY % node, node, node, settings["board"], VERSION)


def own(node: str, settings: "Settings", field: "Field") -> str:
    """The members that describe one sensor."""
    key, figure, k = field
    name, device_class, unit, decimals = _SENSORS[figure]
    if figure == "vrms":
        name += " " + key[-1] if len(settings["voltages"]) > 1 else ""
    elif figure != "hz":
        name = "%s %s" % ("total" if k is None else settings.names[k], name)
    state_class = "total_increasing" if device_class == "energy" else "measurement"
    # The node's length keeps node "a" with key "b_watts" apart from "a_b" with "watts".
    return (
        '"name":%s,"unique_id":"%s_%s_%d","value_template":"{{ value_json[\'%s\'] }}",'
        '"device_class":"%s","state_class":"%s","unit_of_measurement":%s,'
        '"suggested_display_precision":%d'
    ) % (json.dumps(name), node, key, len(node), key, device_class, state_class, unit, decimals)

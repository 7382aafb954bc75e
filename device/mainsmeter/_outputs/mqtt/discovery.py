"""A meter's keys and entities, and how Home Assistant is told of them.

Only the start, a new connection and a restart of Home Assistant need it, so it is borrowed.
"""

import json
from binascii import crc32

from ..._metering.reading import FLAGS
from ..._runtime import TYPE_CHECKING, VERSION, const
from .. import borrow, voltage_fields

if TYPE_CHECKING:
	from collections.abc import Iterator

	from ..._config.settings import Settings
	from ..._view import View
	from .. import Field, Steps
	from .client import Client

	# Its component, key, name and topic, and the members of its message that not all have.
	Entity = tuple[str, str, str, str, str]

_LONGEST_ID = const(32)
_LEAST_EXPIRY_S = const(120)
_FLOWS = ("watts", "import_wh", "export_wh")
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
_ONLINE = '"availability_topic":"%s"'
# A figure that the state leaves out is unavailable, though the meter is online.
_ONLINE_AND_SENT = (
	'"availability_mode":"all","availability":[{"topic":"%s"},{"topic":"%s",'
	""""value_template":"{{ 'online' if '%s' in value_json else 'offline' }}"}]"""
)
_MEASURE = '"device_class":%s,"state_class":"%s","unit_of_measurement":%s'
_OFF_AT_FIRST = ',"enabled_by_default":false'  # only for a new entity
_PROBLEM = '"device_class":"problem"'


def chip_id() -> str:
	"""Empty on a computer."""
	try:
		from machine import unique_id
	except ImportError:
		return ""
	return unique_id().hex()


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


def fields(settings: "Settings") -> "Iterator[Field]":
	"""Keys follow names, as the counters do, so reordering the currents swaps no totals."""
	yield from voltage_fields(settings, "vrms", "hz")
	for figure in _FLOWS:
		yield "", figure, figure, None
	for circuit, name in enumerate(settings.names + settings.sum_names):
		its_id = identifier(name)
		for figure in _FLOWS if name in settings.sum_names else ("irms", "pf") + _FLOWS:
			yield its_id, "_" + figure, figure, circuit


class Discovery:
	"""While a sweep wants them, `announced` gains 30 bits of each key's CRC, which take no heap."""

	def __init__(
		self, view: "View", client: "Client", node: str, announced: "list[int] | None"
	) -> None:
		self._announced = announced
		self._view = view
		self._client = client
		self._node = node
		self._prefix: str = view.settings["mqtt"]["discovery_prefix"]
		self._own = "mainsmeter/%s/" % node

	def greet(self) -> "Steps":
		# Home Assistant keeps its usual topic for this when only its prefix is changed.
		for prefix in {"homeassistant", self._prefix}:
			yield from self._client.subscribe(prefix + "/status")

	def announce(self) -> "Steps":
		for entity in self._entities():
			yield True
			yield from self._announce(*entity)
		yield from self._client.publish(self._own + "status", "online", True)

	def announce_own(self, name: str, unit: "str | None") -> "Steps":
		"""A value of the user's. Ends with its topic."""
		topic = self._own + "own/" + identifier(name)
		details = _MEASURE % ("null", "measurement", json.dumps(unit or None))
		yield from self._announce("sensor", identifier(name) + "-own", name, topic, details)
		return topic

	def withdraw(self) -> "Steps":
		for entity in self._entities():
			yield from self._client.publish(self.topic(entity[0], entity[1]), b"", True)

	def topic(self, component: str, key: str) -> str:
		return "%s/%s/%s/%s/config" % (self._prefix, component, self._node, key)

	def _announce(self, component: str, key: str, name: str, topic: str, details: str) -> "Steps":
		node, status, mark = self._node, self._own + "status", crc32(key.encode()) & 0x3FFFFFFF
		if self._announced is not None and mark not in self._announced:
			self._announced.append(mark)
		text = self._client.compose(self.topic(component, key))
		# The node's length keeps node "a" with key "b_watts" apart from "a_b" with "watts".
		opening = '{"name":%s,"unique_id":"%s_%s_%d","state_topic":"%s",'
		text.write(opening % (json.dumps(name), node, key, len(node), topic))
		text.write(details)
		text.write(",")
		sometimes = _VALUE_OR_UNKNOWN % key in details
		text.write(_ONLINE_AND_SENT % (status, topic, key) if sometimes else _ONLINE % status)
		device = ',"device":{"identifiers":["%s"],"name":"%s","model":"%s","sw_version":"%s"}}'
		text.write(device % (node, node, self._view.settings["board"], VERSION))
		return self._client.post(True)

	def _entities(self) -> "Iterator[Entity]":
		settings, health = self._view.settings, self._own + "health"
		has_watts = bool(settings["voltages"] or settings["assumed_volts"])
		for head, tail, figure, circuit in fields(settings):
			key = head + tail
			name = _name(settings, key, figure, circuit)
			details = _details(self._view, key, figure)
			minor = figure not in _FLOWS and has_watts
			yield "sensor", key, name, "emon/" + self._node, details + _OFF_AT_FIRST * minor
		if self._view.divert_news:
			loads = settings["divert"]["loads"]
			yield from borrow("loads").entities(loads, self._own + "divert", identifier)
		if settings["voltages"]:
			kinds = '"event_types":["dip","swell","interruption"]'
			yield "event", "supply", "supply", self._own + "event", kinds
		for flag in FLAGS:
			if settings["voltages"] or flag != "no_voltage":
				name = flag.replace("_", " ")
				yield "binary_sensor", flag, name, health, _diagnostic(flag, _PROBLEM)
		causes = ',"json_attributes_topic":"%s","json_attributes_template":"%s"'
		causes %= (health, "{{ value_json['problems'] | tojson }}")
		details = _diagnostic("problem", _PROBLEM + causes)
		yield "binary_sensor", "problem", "problem", health, details
		for key, name, measure in (
			("uptime_s", "uptime", ('"duration"', "total_increasing", '"s"')),
			("lost_samples", "lost samples", ("null", "total_increasing", "null")),
			("rssi_dbm", "signal strength", ('"signal_strength"', "measurement", '"dBm"')),
		):
			yield "sensor", key, name, health, _diagnostic(key, _MEASURE % measure + _OFF_AT_FIRST)


def _details(view: "View", key: str, figure: str) -> str:
	_, device_class, unit, decimals = _SENSORS[figure]
	energy = device_class == "energy"
	may_be_missing = view.doubt or not energy
	return '%s,%s,"suggested_display_precision":%d,"expire_after":%d' % (
		(_VALUE_OR_UNKNOWN if may_be_missing else _VALUE) % key,
		_MEASURE % ('"%s"' % device_class, "total_increasing" if energy else "measurement", unit),
		decimals,
		# A meter that is online but has stopped measuring must not look healthy.
		max(_LEAST_EXPIRY_S, 3 * view.settings["report_s"]),
	)


def _name(settings: "Settings", key: str, figure: str, circuit: "int | None") -> str:
	name = _SENSORS[figure][0]
	if figure == "vrms" and len(settings["voltages"]) > 1:
		return "%s %s" % (name, key[-1])
	if figure in ("vrms", "hz"):
		return name
	whose = "total" if circuit is None else (settings.names + settings.sum_names)[circuit]
	assumed = settings["assumed_volts"] and not settings["voltages"] and figure != "irms"
	return "%s %s%s" % (whose, name, " (assumed volts)" if assumed else "")


def _diagnostic(key: str, details: str) -> str:
	return '%s,%s,"entity_category":"diagnostic"' % (_VALUE % key, details)

"""What `divert` and `modbus` may hold. It is loaded only if one of them is there."""

from .._runtime import Any, MeterError, const
from . import REQUIRED, fill

_MOST_LOADS = const(4)
_LEAN_MCP_HZ = const(2950)  # shared between the chips
_LEAN_ADS_HZ = const(2000)
_RADIO_PINS = const((23, 24, 25, 29))
_SHORTEST_SWING_S = 0.1  # a load is on for two cycles at least, in half a packet at most

_DIVERT = {
	"loads": (REQUIRED, list),
	"packet_j": (3600, [float, 100, 36_000]),
	"export_w": (20, [float, 0, 10_000]),
}
_LOAD = {
	"name": (REQUIRED, [str, 1, 100]),
	"pin": (REQUIRED, [int, 0, 29]),
	"watts": (REQUIRED, [float, 50, 20_000]),
	"current": (None, [str, 1, 100]),
}
_MODBUS = {"port": (502, [int, 1, 65535]), "unit": (1, [int, 1, 247])}


def check(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	"""Add the defaults to `values`, or raise a MeterError. A recording has no `profile`."""
	for key in ("divert", "modbus"):
		if values[key] is not None and not (values["voltages"] and values["total"]):
			raise MeterError(
				"%s: import cannot be told from export; add an adapter in voltages, and name the "
				"grid's clamps in total" % key
			)
	if values["divert"] is not None:
		_check_divert(values, profile)
	if values["modbus"] is not None:
		_check_modbus(values)
	adc, lean = values["adc"], profile and profile.get("lean_adc_hz") and values["web"]
	if lean and adc and not values["rate_hz"]:  # beside its page too, an RP2040 has little room
		values["rate_hz"] = _LEAN_ADS_HZ if "drdy" in adc else _LEAN_MCP_HZ // len(adc["cs"])


def _check_divert(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	if profile and "dma" not in profile["samplers"]:
		raise MeterError(
			"divert: %s cannot switch a load off by hardware if the program hangs; use a Pico "
			"with MicroPython, or remove divert" % values["board"]
		)
	divert = values["divert"] = fill(values["divert"], _DIVERT, "divert.")
	given = divert["loads"]
	loads: list[Any] = []
	if not 1 <= len(given) <= _MOST_LOADS:
		raise MeterError("divert.loads: there are %d; use 1 to %d" % (len(given), _MOST_LOADS))
	owners = _owners(values, profile) if profile else {}
	for k, entry in enumerate(given):
		where = "divert.loads[%d]." % k
		try:
			load = fill(entry, _LOAD, where)
			_check_load(load, loads, values, where)
			if load["pin"] in owners:
				taken = load["pin"], owners[load["pin"]]
				raise MeterError(where + "pin: GPIO%d is taken by %s; use another" % taken)
		except MeterError as error:
			name = isinstance(entry, dict) and entry.get("name")
			raise MeterError("%s (the load %s)" % (error, name)) if name else error
		owners[load["pin"]] = "the load " + load["name"]
		loads.append(load)
	divert["loads"] = loads


def _check_load(
	load: "dict[str, Any]", earlier: "list[Any]", values: "dict[str, Any]", where: str
) -> None:
	for key in ("name", "current"):
		if load[key] and any(other[key] == load[key] for other in earlier):
			raise MeterError("%s%s: %s is used twice; change one" % (where, key, load[key]))
	most = values["divert"]["packet_j"] / _SHORTEST_SWING_S
	if load["watts"] > most:
		raise MeterError("%swatts: too much for so small a packet_j; use up to %d" % (where, most))
	current, names = load["current"], [each["name"] for each in values["currents"]]
	if current and current not in names:
		known = ", ".join(names)
		raise MeterError("%scurrent: no current is named %s; use %s" % (where, current, known))
	if current in values["total"]:
		raise MeterError(
			"%scurrent: %s is in the total; name only the grid's clamps in total" % (where, current)
		)


def _owners(values: "dict[str, Any]", profile: "dict[str, Any]") -> "dict[Any, str]":
	"""What has each GPIO that is in use."""
	adc = values["adc"] or {}
	owners: dict[Any, str] = {pin: "the radio" for pin in _RADIO_PINS if profile["wifi"]}
	for key in ("tx", "rx"):
		owners[(values["serial"] or {}).get(key)] = "the UART, as serial." + key
	for key in ("sck", "mosi", "miso", "drdy", "clock"):
		owners[adc.get(key)] = "adc." + key
	for pin in adc.get("cs", ()):
		owners[pin] = "adc.cs"
	for key in () if adc else ("voltages", "currents"):
		for k, entry in enumerate(values[key]):
			owners[entry["pin"]] = "%s[%d]" % (key, k)
	return owners


def _check_modbus(values: "dict[str, Any]") -> None:
	"""It gains `phases`: for each, the numbers of the total's currents that are on it."""
	modbus = values["modbus"] = fill(values["modbus"], _MODBUS, "modbus.")
	if values["web"] and values["web"]["port"] == modbus["port"]:
		raise MeterError("modbus.port: the page has %d; use another" % modbus["port"])
	phases: dict[Any, list[int]] = {}
	for k, current in enumerate(values["currents"]):
		if current["name"] in values["total"]:
			phases.setdefault((current["voltage"], current["voltage_lag_deg"]), []).append(k)
	if len(phases) > 3:
		raise MeterError("modbus: the total is on over three phases; name only the grid's clamps")
	modbus["phases"] = [phases[key] for key in sorted(phases)]
	if len(phases) == 1 and len(modbus["phases"][0]) == 2:  # the legs of a split phase
		modbus["phases"] = [[k] for k in modbus["phases"][0]]

"""What `serial`, `mqtt`, `web` and `wifi` may hold. It is loaded only if one of them is there."""

from .._runtime import Any, MeterError, const
from . import REQUIRED, fill

_KEYS: "dict[str, dict[str, Any]]" = {
	"serial": {
		"tx": (None, [int, 0, 48]),
		"rx": (None, [int, 0, 48]),
		"baud": (115200, [int, 9600, 1_000_000]),
	},
	"mqtt": {
		"host": (REQUIRED, [str, 1, 253]),
		"port": (None, [int, 1, 65535]),
		"user": (None, [str, 1, 256]),
		"password": (None, [str, 0, 1024]),
		"tls": (False, bool),
		"ca": (None, [str, 1, 256]),
		"node": (None, [str, 1, 40]),
		"discovery_prefix": ("homeassistant", [str, 1, 64]),
	},
	"wifi": {
		"ssid": (REQUIRED, [str, 1, 32]),
		"password": ("", [str, 0, 64]),
		"ntp": (None, [str, 1, 253]),
		"hostname": (None, [str, 1, 32]),
		"country": (None, [str, 2, 2]),
	},
	"web": {
		"port": (80, [int, 1, 65535]),
		"password": (None, [str, 1, 64]),
	},
}
_RP2_TX = const((0, 4, 8, 12, 16, 20))


def check(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	"""Add the defaults to `values`, or raise a MeterError. A recording has no `profile`."""
	for key in ("web", "serial", "mqtt", "wifi"):
		if values[key] is not None:
			values[key] = fill(values[key], _KEYS[key], key + ".")
	if values["web"] and any(letter < " " for letter in values["web"]["password"] or ""):
		raise MeterError("web.password: a browser cannot send a tab or a line break; remove it")
	if values["serial"]:
		_check_serial(values, profile)
	if values["mqtt"]:
		_check_mqtt(values["mqtt"])
	if values["wifi"]:
		_check_wifi(values["wifi"])
	_check_network(values, profile)


def _check_serial(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	serial = values["serial"]
	tx, rx = serial["tx"], serial["rx"]
	if tx is None and rx is not None:
		raise MeterError("serial.tx: missing; add it for a UART, or remove rx for USB")
	if tx is None or not profile:
		return
	if profile["chip"].startswith("rp2"):
		if tx not in _RP2_TX:
			raise MeterError("serial.tx: GPIO%d is no UART's TX; use one of %s" % (tx, _RP2_TX))
		if rx not in (None, tx + 1):
			raise MeterError("serial.rx: GPIO%d does not go with tx; use %d" % (rx, tx + 1))
		serial["rx"] = tx + 1
	elif rx is None or rx == tx:  # the firmware's own choice can be a pin of the flash
		raise MeterError("serial.rx: an ESP32's UART needs a second pin; name a free one")
	# A converter's inputs are not GPIOs, and its own rules check its wires.
	for entry in values["voltages"] + values["currents"] if values["adc"] is None else ():
		for key in ("tx", "rx"):
			if serial[key] == entry["pin"]:
				raise MeterError("serial.%s: GPIO%d is an input; use another" % (key, serial[key]))


def _check_mqtt(mqtt: "dict[str, Any]") -> None:
	if not _plain(mqtt["host"], "-_."):  # not quoted back: a URL may hold a password
		raise MeterError("mqtt.host: must be a bare name or IPv4 address; the port has its own key")
	if not _plain(mqtt["node"] or "", "-_"):
		raise MeterError("mqtt.node: must hold only the letters A to Z, digits, _ and -")
	levels = mqtt["discovery_prefix"].split("/")
	if not all(level and _plain(level, "-_") for level in levels):
		raise MeterError("mqtt.discovery_prefix: must be words of A to Z, digits, _ and -, with /")
	if levels[0] == "emon":
		raise MeterError("mqtt.discovery_prefix: emoncms takes all under emon; use another")
	if mqtt["password"] and not mqtt["user"]:
		raise MeterError("mqtt.user: missing, and a password needs one; add it")
	if mqtt["ca"] and not mqtt["tls"]:
		raise MeterError('mqtt.ca: only TLS uses one; add "tls": true')
	mqtt["port"] = mqtt["port"] or (8883 if mqtt["tls"] else 1883)


def _check_wifi(wifi: "dict[str, Any]") -> None:
	if wifi["ntp"]:
		host, colon, port = wifi["ntp"].partition(":")
		digits = _plain(port, "") and port.isdigit()
		if not (host and _plain(host, "-_.")) or (colon and not (digits and 0 < int(port) < 65536)):
			raise MeterError("wifi.ntp: must be a bare name or IPv4 address, with :port if need be")
	hostname, country = wifi["hostname"], wifi["country"]
	if hostname and not (_plain(hostname, "-") and hostname == hostname.strip("-")):
		raise MeterError("wifi.hostname: must be letters A to Z and digits, with - between them")
	if country and not all("A" <= letter <= "Z" for letter in country):
		raise MeterError('wifi.country: must be two capital letters, such as "GB" or "US"')


def _check_network(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	wifi = values["wifi"]
	users = [key for key in ("mqtt", "web", "modbus") if values[key] is not None]
	if wifi and not (users or wifi["ntp"]):
		raise MeterError(
			"wifi: only mqtt, web, modbus and wifi.ntp use it; add one, or remove wifi"
		)
	if not (profile and (wifi or users)):
		return
	key = users[0] if users else "wifi"
	if not profile["wifi"]:
		raise MeterError(
			"%s: %s has no Wi-Fi; remove it, or on a board with a radio install MicroPython's W "
			"build" % (key, values["board"])
		)
	if not wifi:
		raise MeterError('wifi: missing, and %s needs it; add {"ssid": ..., "password": ...}' % key)


def _plain(text: str, marks: str) -> bool:
	return all(c in marks or (c < "\x80" and (c.isalpha() or c.isdigit())) for c in text)

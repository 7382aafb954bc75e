"""What a config may hold, and whether the board can do what it asks."""

import sys

from .._runtime import Any, MeterError, const
from . import fill, inputs
from .settings import Settings, Sum

_VERSION = const(1)
_MOST_DMA_HZ = const(20_000)  # three inputs, eight conversions each
_ONLY_FOR_CHECKS = const(("arch", "adc2_pins", "default_pins"))  # of a profile's keys

_KEYS = {
	"version": (_VERSION, [int, 1, 1000]),
	"board": (None, str),
	"voltages": (None, list),
	"currents": (None, list),
	"sums": (None, list),
	"total": (None, list),
	"netting_wh": (1, [float, 0, 10]),
	"net_phases": (True, bool),
	"assumed_volts": (None, [float, 1, 1_000_000]),
	"nominal_volts": (None, [float, 1, 1_000_000]),
	"offset_filter": ("cycle", ("cycle", "lowpass", "highpass")),
	"shared_bias": (False, bool),
	"report_s": (1, [float, 0.02, 3600]),
	"watchdog": (False, bool),
	"sampler": ("auto", ("auto", "timer", "dma")),
	"rate_hz": (None, [float, 1000, 50_000]),
	"adc_rate_hz": (None, [float, 8000, 500_000]),
	"timer": (None, [int, 0, 3]),
	"adc_correction": (True, bool),
	"adc": (None, dict),
	"history": (None, dict),
	"tariff": (None, dict),
	"serial": (None, dict),
	"mqtt": (None, dict),
	"web": (None, dict),
	"wifi": (None, dict),
	"divert": (None, dict),
	"modbus": (None, dict),
}


def check(config: Any, board: "str | None", wired: bool) -> Settings:
	"""Raise a MeterError that names the first fault."""
	# Before all else, since a later format may have keys that this one does not know.
	version = config.get("version") if isinstance(config, dict) else None
	if isinstance(version, int) and version > _VERSION:
		raise MeterError("version: %d is from a later mainsmeter; upgrade this one" % version)
	values = fill(config, _KEYS, "")
	profile = _choose_profile(values, board, wired)
	given = dict(config)
	if values["currents"] is None and values["voltages"] is None and values["adc"] is None:
		voltage_pin, current_pin = profile["default_pins"]
		given["voltages"] = values["voltages"] = [{"pin": voltage_pin}]
		given["currents"] = values["currents"] = [{"pin": current_pin}]
	names = inputs.check(values)
	if values["tariff"] is not None:
		values["tariff"] = inputs.tariff(values["tariff"])
	_check_outputs(values, profile if wired else None)
	if values["adc"] is not None:
		from . import converters

		converters.check(values, profile if wired else None)
	elif wired:
		_check_pins(values, profile)
		_check_sampling(values, profile)
	if values["shared_bias"] and values["offset_filter"] == "highpass":
		raise MeterError('shared_bias: "highpass" finds no bias to share; use another filter')

	members = inputs.indices(values["total"], names, "total")
	_check_surplus(values, profile if wired else None)
	total = Sum("total", [int(k in members) for k in range(len(names))])
	profile = {key: value for key, value in profile.items() if key not in _ONLY_FOR_CHECKS}
	settings = Settings(given, values, profile, names, total, inputs.sums(values, names))
	settings.was = inputs.earlier_names(values)
	del values["total"], values["sums"]  # the settings have them in a shorter form
	if not all("cal" in entry for entry in given.get("voltages", []) + given["currents"]):
		pins = ", ".join(str(entry["pin"]) for entry in values["voltages"] + values["currents"])
		where = ("pins " if values["adc"] is None else "inputs ") + pins
		settings.problem = "uncalibrated, on %s; set cal, or use meter.calibrate()" % where
	return settings


def _check_outputs(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	if values["history"]:
		raise MeterError('history: it has no keys; write "history": {}')
	if values["history"] is not None and profile and profile.get("fat"):
		raise MeterError("history: it would wear out CircuitPython's drive; use MicroPython")
	if any(values[key] is not None for key in ("serial", "mqtt", "web", "wifi", "modbus")):
		from . import outputs

		outputs.check(values, profile)


def _check_surplus(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	if values["divert"] is not None or values["modbus"] is not None:
		try:
			from .surplus import check
		except ImportError:
			raise MeterError("divert and modbus are an extra; mip install package-surplus.json")
		check(values, profile)


def _choose_profile(values: "dict[str, Any]", board: "str | None", wired: bool) -> "dict[str, Any]":
	"""The profile that the config names, with only such pins as `board` really has."""
	from mainsmeter_boards import describe, identify

	machine = ""
	if board is None and wired:
		found = describe()
		board, machine = identify(*found), found[1]
	if " with " in machine and not (board or values["board"]):  # a computer has no "with"
		raise MeterError(
			'board: %s has a chip that is not supported; to try it, set "board" to a profile '
			"with the same ADC" % machine
		)
	name = values["board"] = values["board"] or board or "pico"
	profile, real = _profile(name), _profile(board or name)
	profile["pins"] = tuple(pin for pin in profile["pins"] if pin in real["pins"])
	if not profile["pins"] or any(real[key] != profile[key] for key in ("chip", "samplers")):
		raise MeterError('board: %s does not suit this board; use "%s"' % (name, board))
	compiled_by_1_25 = __file__.endswith(".py") and sys.implementation.version < (1, 26)
	if machine and compiled_by_1_25 and profile["arch"] == "xtensawin":
		raise MeterError(
			"MicroPython 1.25 miscompiles the meter on this chip, which would read 0 W; "
			"install 1.26 or later, or use mainsmeter deploy"
		)
	return profile


def _profile(name: str) -> "dict[str, Any]":
	from mainsmeter_boards import NAMES

	if name not in NAMES:
		raise MeterError("board: no profile is named %s; use one of %s" % (name, ", ".join(NAMES)))
	return dict(__import__("mainsmeter_boards." + name, None, None, ["PROFILE"]).PROFILE)


def _check_pins(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
	usable, used = profile["pins"], []
	for key in ("voltages", "currents"):
		for k, entry in enumerate(values[key]):
			pin = entry["pin"]
			if pin in used:
				fault = "is used twice"
			elif pin not in usable:
				adc2 = pin in profile.get("adc2_pins", ())
				fault = "is on ADC2, which fails beside Wi-Fi" if adc2 else "is not an ADC input"
			else:
				used.append(pin)
				continue
			raise MeterError(
				"%s[%d].pin: GPIO%d %s; use %d-%d" % (key, k, pin, fault, usable[0], usable[-1])
			)


def _check_sampling(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
	sampler, board = values["sampler"], values["board"]
	if sampler not in profile["samplers"] + ("auto",):
		raise MeterError('sampler: %s has no %s sampler; use "auto"' % (board, sampler))
	if values["watchdog"] and profile["samplers"] == ("polled",):
		raise MeterError("watchdog: CircuitPython has no background to feed one; remove it")
	timer, highest = values["timer"], profile.get("timer", -1)
	if timer is not None and highest < 0:
		raise MeterError("timer: timers on %s have no numbers; remove it" % board)
	if timer is not None and timer > highest:
		raise MeterError("timer: %s has no Timer(%d); use 0 to %d" % (board, timer, highest))
	if sampler == "timer" or "dma" not in profile["samplers"]:
		if values["adc_rate_hz"]:
			raise MeterError("adc_rate_hz: only the DMA sampler has one; remove it")
	elif (values["rate_hz"] or 0) > _MOST_DMA_HZ:
		raise MeterError("rate_hz: too fast for the DMA sampler; use up to %d" % _MOST_DMA_HZ)
	elif values["adc_rate_hz"]:
		count = len(values["voltages"]) + len(values["currents"])
		least = (8 if count < 4 else 1) * count * (values["rate_hz"] or profile["rate_hz"])
		if values["adc_rate_hz"] < least:
			raise MeterError("adc_rate_hz: too low for rate_hz; use %d or more" % least)

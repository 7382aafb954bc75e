"""What `adc` may hold, and whether a board can drive it."""

from .._runtime import Any, MeterError, const
from . import REQUIRED, fill

_USUAL_CLOCK_HZ = const(8_192_000)
_RADIO_PINS = const((23, 24, 25, 29))
_MCP_MOST_HZ = const(5600)  # shared between the chips
_ADS_RATES_HZ = const((2000, 8000))

_CHANNELS = {"mcp3008": 8, "mcp3208": 8, "ads131m04": 4, "ads131m08": 8}
_CHIP = (REQUIRED, tuple(sorted(_CHANNELS)))
_GPIO = [int, 0, 29]
_SPI = {
	"chip": _CHIP,
	"sck": (REQUIRED, _GPIO),
	"mosi": (REQUIRED, _GPIO),
	"miso": (REQUIRED, _GPIO),
}
_ADS = {
	"drdy": (REQUIRED, _GPIO),
	"clock": (None, _GPIO),
	"clock_hz": (None, [float, 300_000, 8_400_000]),
}


def check(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
	"""Add the defaults, or raise a MeterError. A recording has no `profile`."""
	if profile and "dma" not in profile["samplers"]:
		raise MeterError(
			"adc: %s cannot drive an external converter; use a Pico with MicroPython, or remove adc"
			% values["board"]
		)
	values["adc"] = _fill_adc(values["adc"])
	adc, used = values["adc"], []
	count = _CHANNELS[adc["chip"]] * len(adc["cs"])
	for key in ("voltages", "currents"):
		for k, entry in enumerate(values[key]):
			number = entry["pin"]
			if number in used or number >= count:
				fault = "is used twice" if number in used else "is not on the chips in adc.cs"
				raise MeterError(
					"%s[%d].input: %d %s; use 0-%d" % (key, k, number, fault, count - 1)
				)
			used.append(number)
	if profile:
		_check_pins(values, profile)
		_check_sampling(values)


def _fill_adc(given: "dict[str, Any]") -> "dict[str, Any]":
	"""From here on, `cs` is always a list."""
	rest = dict(given)
	selects = rest.pop("cs", [])
	chip = fill({"chip": given["chip"]} if "chip" in given else {}, {"chip": _CHIP}, "adc.")["chip"]
	ads = chip.startswith("ads")
	adc = fill(rest, dict(_SPI, cs=(None, _GPIO), **(_ADS if ads else {})), "adc.")
	adc["cs"] = selects = selects if isinstance(selects, list) else [selects]
	if not 1 <= len(selects) <= (1 if ads else 2):
		raise MeterError(
			"adc.cs: give one GPIO" + ("" if ads else ", or a list of two for two chips")
		)
	for cs in selects:
		fill({"cs": cs}, {"cs": (REQUIRED, _GPIO)}, "adc.")
	if ads and adc["clock"] is None:
		adc["clock_hz"] = adc["clock_hz"] or _USUAL_CLOCK_HZ
	elif ads and adc["clock_hz"]:
		raise MeterError("adc.clock_hz: that is for its own oscillator; remove it, or remove clock")
	return adc


def _check_pins(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
	adc, serial = values["adc"], values["serial"] or {}
	owners: dict[Any, str] = {pin: "the radio" for pin in _RADIO_PINS if profile["wifi"]}
	for key in ("tx", "rx"):
		owners[serial.get(key)] = "the UART, as serial." + key
	wires = [(key, adc.get(key)) for key in ("sck", "mosi", "miso", "drdy", "clock")]
	for key, pin in wires + [("cs", cs) for cs in adc["cs"]]:
		if pin is not None and pin in owners:
			raise MeterError("adc.%s: GPIO%d is taken by %s; use another" % (key, pin, owners[pin]))
		owners[pin] = "adc." + key


def _check_sampling(values: "dict[str, Any]") -> None:
	adc, rate_hz = values["adc"], values["rate_hz"]
	if values["sampler"] == "timer":
		raise MeterError('sampler: an external converter is always read by DMA; use "auto"')
	if values["adc_rate_hz"]:
		raise MeterError("adc_rate_hz: that is for the board's own ADC; remove it")
	least, most = 1000, _MCP_MOST_HZ // len(adc["cs"])
	if "drdy" in adc:
		least, most = _ADS_RATES_HZ
		if values["shared_bias"]:
			raise MeterError("shared_bias: the inputs of an %s have none; remove it" % adc["chip"])
	if rate_hz and not least <= rate_hz <= most:
		raise MeterError("rate_hz: out of range for this adc; use %d to %d" % (least, most))

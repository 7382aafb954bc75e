"""What a config may hold, and whether the board can do what it asks.

Each JSON object is checked against a table of `key: (default, rule)`. A rule is a type, a tuple of
choices, or [type, least, most]. The checks add the defaults to `values`, or raise a MeterError.
A recording is wired to no pins, so the checks of hardware get no `profile` for it.
"""

import sys

from .._runtime import MeterError
from .._runtime.compat import Any, const
from . import REQUIRED
from .settings import Settings, Sum

_VERSION = const(1)
_MOST_VOLTAGES = const(3)
_MOST_CURRENTS = const(15)
_MOST_SUMS = const(8)
_MOST_DMA_HZ = const(20_000)  # three inputs, eight conversions each
_USUAL_CLOCK_HZ = const(8_192_000)
_RADIO_PINS = const((23, 24, 25, 29))
_MCP_MOST_HZ = const(5600)  # shared between the chips
_ADS_RATES_HZ = const((2000, 8000))
_ONLY_FOR_CHECKS = const(("arch", "adc2_pins", "default_pins"))  # of a profile's keys

_KEYS = {
    "version": (_VERSION, [int, 1, 1000]),
    "board": (None, str),
    "voltages": (None, list),
    "currents": (None, list),
    "sums": (None, list),
    "total": (None, list),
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
    "serial": (None, dict),
    "mqtt": (None, dict),
    "web": (None, dict),
    "wifi": (None, dict),
}
_VOLTAGE = {"cal": (270.0, [float, 0.001, 100_000])}
_CURRENT = {
    "name": (None, [str, 1, 100]),
    "cal": (60.6, [float, 0.001, 100_000]),
    "phase_deg": (0, [float, -45, 45]),
    "voltage": (0, [int, 0, _MOST_VOLTAGES - 1]),
    "voltage_lag_deg": (0, [float, -360, 360]),
    "voltage_ratio": (1, [float, 0.1, 10]),
    "reverse": (False, bool),
    "noise_a": (0, [float, 0, 100]),
    "crosstalk": (None, list),
}
_SUM = {"name": (REQUIRED, [str, 1, 100]), "add": ((), list), "subtract": ((), list)}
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
_KINDS = {
    bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes",
    list: "a list in [ ]", dict: "an object in { }",
}  # fmt: skip


def check(config: Any, board: "str | None", wired: bool) -> Settings:
    """Raise a MeterError that names the first fault."""
    # Before all else, since a later format may have keys that this one does not know.
    version = config.get("version") if isinstance(config, dict) else None
    if isinstance(version, int) and version > _VERSION:
        raise MeterError("version: %d is from a later mainsmeter; upgrade this one" % version)
    values = _fill(config, _KEYS, "")
    profile = _choose_profile(values, board, wired)
    given = dict(config)
    if values["currents"] is None and values["voltages"] is None and values["adc"] is None:
        voltage_pin, current_pin = profile["default_pins"]
        given["voltages"] = values["voltages"] = [{"pin": voltage_pin}]
        given["currents"] = values["currents"] = [{"pin": current_pin}]
    names = _check_inputs(values)
    _check_outputs(values, profile if wired else None)
    if values["adc"] is not None:
        _check_converter(values, profile if wired else None)
    elif wired:
        _check_pins(values, profile)
        _check_sampling(values, profile)
    if values["shared_bias"] and values["offset_filter"] == "highpass":
        raise MeterError('shared_bias: "highpass" finds no bias to share; use another filter')

    total = Sum("total", sorted(set(_indices(values["total"], names, "total"))), [])
    profile = {key: value for key, value in profile.items() if key not in _ONLY_FOR_CHECKS}
    settings = Settings(given, values, profile, names, total, _sums(values, names))
    if not all("cal" in entry for entry in given.get("voltages", []) + given["currents"]):
        pins = ", ".join(str(entry["pin"]) for entry in values["voltages"] + values["currents"])
        where = ("pins " if values["adc"] is None else "inputs ") + pins
        settings.problem = "uncalibrated, on %s; set cal, or use meter.calibrate()" % where
    return settings


def _fill(given: Any, rules: "dict[str, Any]", where: str) -> "dict[str, Any]":
    """A copy of one object with its defaults added, each value checked against its rule."""
    if not isinstance(given, dict):
        raise MeterError("%s: must be %s" % (where.rstrip(".") or "the config", _KINDS[dict]))
    for key in given:
        if key not in rules:
            known = ", ".join(sorted(rules))
            raise MeterError("%s%s: unknown key; use one of %s" % (where, key, known))
    values = {}
    for key, (default, rule) in rules.items():
        if key in given:
            _check_value(given[key], rule, where + key)
        elif default is REQUIRED:
            raise MeterError("%s%s: missing; add it" % (where, key))
        values[key] = given.get(key, default)
    return values


def _check_value(value: Any, rule: Any, where: str) -> None:
    """Text is never quoted back, since it may be a password."""
    if isinstance(rule, tuple):
        if value not in rule:
            raise MeterError("%s: must be one of %s" % (where, ", ".join(map(str, rule))))
        return
    kind = rule[0] if isinstance(rule, list) else rule
    if type(value) is not kind and (kind, type(value)) != (float, int):
        quoted = type(value) is str and kind in (bool, int, float)
        raise MeterError("%s: must be %s%s" % (where, _KINDS[kind], ", with no quotes" * quoted))
    if isinstance(rule, list):
        _, least, most = rule
        if kind is str and not least <= len(value) <= most:
            raise MeterError("%s: must have %d to %d characters" % (where, least, most))
        if kind is not str and not least <= value <= most:
            raise MeterError("%s: %s is out of range; use %s to %s" % (where, value, least, most))


def _check_inputs(values: "dict[str, Any]") -> "list[str]":
    """Returns the names of the currents. From here on, an input's place is always its `pin`."""
    voltages, currents = values["voltages"] or [], values["currents"] or []
    if len(voltages) > _MOST_VOLTAGES:
        raise MeterError("voltages: there are %d; use at most %d" % (len(voltages), _MOST_VOLTAGES))
    if not 1 <= len(currents) <= _MOST_CURRENTS:
        raise MeterError("currents: there are %d; use 1 to %d" % (len(currents), _MOST_CURRENTS))
    place = "pin" if values["adc"] is None else "input"
    for key, entries, table in (("voltages", voltages, _VOLTAGE), ("currents", currents, _CURRENT)):
        rules: dict[str, Any] = dict(table)
        rules[place] = (REQUIRED, [int, 0, 99])
        values[key] = [_fill(entry, rules, "%s[%d]." % (key, k)) for k, entry in enumerate(entries)]
        for entry in values[key]:
            entry["pin"] = entry.pop(place)
    names: list[str] = []
    for k, current in enumerate(values["currents"]):
        current["name"] = current["name"] or "i%d" % (k + 1)
        _claim(current["name"], names, "currents[%d]" % k)
        _check_current(current, len(voltages), "currents[%d]" % k)
    if values["total"] is None:
        values["total"] = names
    return names


def _check_current(current: "dict[str, Any]", voltages: int, where: str) -> None:
    if current["voltage"] >= max(1, voltages):
        raise MeterError(
            "%s.voltage: there is no voltages[%d]; the first is 0" % (where, current["voltage"])
        )
    current["voltage_lag_deg"] %= 360
    parts = current["crosstalk"]
    if parts is not None and not (
        len(parts) == 2 and all(type(part) in (int, float) and abs(part) < 1 for part in parts)
    ):
        raise MeterError("%s.crosstalk: remove it, and use meter.calibrate(zero=True)" % where)


def _claim(name: str, taken: "list[str]", where: str) -> None:
    if name in taken:
        raise MeterError("%s.name: %s is used twice; rename one" % (where, name))
    taken.append(name)


def _sums(values: "dict[str, Any]", names: "list[str]") -> "list[Sum]":
    given = values["sums"] or []
    if len(given) > _MOST_SUMS:
        raise MeterError("sums: there are %d; use at most %d" % (len(given), _MOST_SUMS))
    values["sums"] = [_fill(entry, _SUM, "sums[%d]." % k) for k, entry in enumerate(given)]
    taken, made = names[:], []
    for k, entry in enumerate(values["sums"]):
        where = "sums[%d]" % k
        _claim(entry["name"], taken, where)
        add = _indices(entry["add"], names, where + ".add")
        subtract = _indices(entry["subtract"], names, where + ".subtract")
        if not add + subtract:
            raise MeterError('%s: it is empty; name some currents in "add"' % where)
        if len(set(add + subtract)) < len(add + subtract):
            raise MeterError("%s: it names a current twice; name each once" % where)
        made.append(Sum(entry["name"], add, subtract))
    return made


def _indices(given: "list[Any]", names: "list[str]", where: str) -> "list[int]":
    for name in given:
        if name not in names:
            shown = name if str(name) == str(name).strip() else '"%s"' % name  # spaces do not show
            raise MeterError(
                "%s: no current is named %s; use %s" % (where, shown, ", ".join(names))
            )
    return [names.index(name) for name in given]


def _check_outputs(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
    if values["history"]:
        raise MeterError('history: it has no keys; write "history": {}')
    if values["history"] is not None and profile and profile.get("fat"):
        raise MeterError("history: it would wear out CircuitPython's drive; use MicroPython")
    given = [key for key in ("web", "serial", "mqtt", "wifi") if values[key] is not None]
    if given:
        from . import outputs

        for key in given:
            values[key] = _fill(values[key], outputs.KEYS[key], key + ".")
        outputs.check(values, profile)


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
        inputs = len(values["voltages"]) + len(values["currents"])
        least = (8 if inputs < 4 else 1) * inputs * (values["rate_hz"] or profile["rate_hz"])
        if values["adc_rate_hz"] < least:
            raise MeterError("adc_rate_hz: too low for rate_hz; use %d or more" % least)


def _check_converter(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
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
        _check_wires(values, profile)
        _check_rate(values)


def _fill_adc(given: "dict[str, Any]") -> "dict[str, Any]":
    """From here on, `cs` is always a list."""
    rest = dict(given)
    selects = rest.pop("cs", [])
    chip = _fill({"chip": given["chip"]} if "chip" in given else {}, {"chip": _CHIP}, "adc.")[
        "chip"
    ]
    ads = chip.startswith("ads")
    adc = _fill(rest, dict(_SPI, cs=(None, _GPIO), **(_ADS if ads else {})), "adc.")
    adc["cs"] = selects = selects if isinstance(selects, list) else [selects]
    if not 1 <= len(selects) <= (1 if ads else 2):
        raise MeterError(
            "adc.cs: give one GPIO" + ("" if ads else ", or a list of two for two chips")
        )
    for cs in selects:
        _fill({"cs": cs}, {"cs": (REQUIRED, _GPIO)}, "adc.")
    if ads and adc["clock"] is None:
        adc["clock_hz"] = adc["clock_hz"] or _USUAL_CLOCK_HZ
    elif ads and adc["clock_hz"]:
        raise MeterError("adc.clock_hz: that is for its own oscillator; remove it, or remove clock")
    return adc


def _check_wires(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
    adc, serial = values["adc"], values["serial"] or {}
    owners: dict[Any, str] = {pin: "the radio" for pin in _RADIO_PINS if profile["wifi"]}
    for key in ("tx", "rx"):
        owners[serial.get(key)] = "the UART, as serial." + key
    wires = [(key, adc.get(key)) for key in ("sck", "mosi", "miso", "drdy", "clock")]
    for key, pin in wires + [("cs", cs) for cs in adc["cs"]]:
        if pin is not None and pin in owners:
            raise MeterError("adc.%s: GPIO%d is taken by %s; use another" % (key, pin, owners[pin]))
        owners[pin] = "adc." + key


def _check_rate(values: "dict[str, Any]") -> None:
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

"""What a config may hold. Each section has a module of its own, loaded only if it is there."""

from .._runtime import MeterError
from .._runtime.compat import Any, const
from . import inputs, sampling
from .board import check_pins, choose_profile
from .schema import fill
from .settings import Settings

_VERSION = const(1)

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
    "adc": (None, dict),
    "history": (None, dict),
    "serial": (None, dict),
    "mqtt": (None, dict),
    "web": (None, dict),
    "wifi": (None, dict),
}


def check(config: Any, board: "str | None", wired: bool) -> Settings:
    """Raise a MeterError that names the first fault. A recording is not `wired` to any pins."""
    try:
        return _check(config, board, wired)
    except MeterError:
        from .typed import tidy
    return _check(tidy(config), board, wired)


def _check(config: Any, board: "str | None", wired: bool) -> Settings:
    _check_version(config)
    values = fill(config, dict(_KEYS, **sampling.KEYS), "")
    profile = choose_profile(values, board, wired)
    given = dict(config)
    if values["currents"] is None and values["voltages"] is None and values["adc"] is None:
        voltage_pin, current_pin = profile["default_pins"]
        given["voltages"] = values["voltages"] = [{"pin": voltage_pin}]
        given["currents"] = values["currents"] = [{"pin": current_pin}]
    inputs.check(values)
    _check_outputs(values, profile if wired else None)
    _check_hardware(values, profile if wired else None)
    if values["shared_bias"] and values["offset_filter"] == "highpass":
        raise MeterError('shared_bias: "highpass" finds no bias to share; use another filter')

    settings = Settings(given, values, profile, inputs.total(values), inputs.sums(values))
    if not all("cal" in entry for entry in given.get("voltages", []) + given["currents"]):
        pins = ", ".join(str(entry["pin"]) for entry in values["voltages"] + values["currents"])
        where = ("pins " if values["adc"] is None else "inputs ") + pins
        settings.problem = "uncalibrated, on %s; set cal, or use meter.calibrate()" % where
    return settings


def _check_version(config: Any) -> None:
    """Before all else, since a later format may have keys that this one does not know."""
    version = config.get("version") if isinstance(config, dict) else None
    if isinstance(version, int) and version > _VERSION:
        raise MeterError("version: %d is from a later mainsmeter; upgrade this one" % version)


def _check_hardware(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
    if values["adc"] is not None:
        from .converters import check as check_converter

        check_converter(values, profile)
    elif profile:
        check_pins(values, profile)
        sampling.check(values, profile)


def _check_outputs(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
    if values["history"] is not None:
        from .history import check as check_history

        check_history(values, profile)
    if values["web"] is not None:
        from .web import check as check_web

        check_web(values, profile)
    if any(values[key] is not None for key in ("serial", "mqtt", "web", "wifi")):
        from .outputs import check as check_outputs

        check_outputs(values, profile)

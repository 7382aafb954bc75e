"""Which board a config is for, and whether it has the pins."""

import sys

from .._runtime import MeterError
from .._runtime.compat import Any


def choose_profile(values: "dict[str, Any]", board: "str | None", wired: bool) -> "dict[str, Any]":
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


def check_pins(values: "dict[str, Any]", profile: "dict[str, Any]") -> None:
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

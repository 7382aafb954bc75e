"""Which board a config is for, and whether it has the pins."""

import sys

from .._runtime.compat import Any
from .._runtime.errors import MeterError


def choose_profile(values: "dict[str, Any]", board: "str | None", wired: bool) -> "dict[str, Any]":
    if board is None and wired:
        from mainsmeter_boards import identify

        # A fake board under CPython says what it is in the `machine` module.
        fake = getattr(sys.modules.get("machine"), "_implementation", None)
        runtime = fake or sys.implementation
        board = identify(runtime.name, getattr(runtime, "_machine", ""))
    name = values["board"] = values["board"] or board or "pico"
    profile = _profile(name)
    if board and any(_profile(board)[key] != profile[key] for key in ("chip", "samplers")):
        raise MeterError('board: %s does not suit this board; use "%s"' % (name, board))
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

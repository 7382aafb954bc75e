"""What `history` may hold."""

from .._runtime import MeterError
from .._runtime.compat import Any


def check(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
    if values["history"]:
        raise MeterError('history: it has no keys; write "history": {}')
    if profile and profile.get("fat"):
        raise MeterError("history: it would wear out CircuitPython's drive; use MicroPython")

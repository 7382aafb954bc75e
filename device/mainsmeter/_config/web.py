"""What `web` may hold. That it has a network is checked with the other outputs."""

from .._runtime import MeterError
from .._runtime.compat import Any
from .schema import fill

_WEB = {
    "port": (80, [int, 1, 65535]),
    "password": (None, [str, 1, 64]),
}


def check(values: "dict[str, Any]", profile: "dict[str, Any] | None") -> None:
    """Add the defaults to `values`, or raise a MeterError."""
    web = values["web"] = fill(values["web"], _WEB, "web.")
    if any(character < " " for character in web["password"] or ""):
        raise MeterError("web.password: a browser cannot send a tab or a line break; remove it")

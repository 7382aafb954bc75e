"""Sending the averages to other systems. Only the outputs that are configured are loaded."""

import gc
import sys

from .._runtime.compat import TYPE_CHECKING, const
from .task import describe

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._runtime.compat import Any
    from .._view import View

_OUTPUTS = ("serial", "mqtt", "web")
_SMALL_HEAP = const(200_000)  # a Pico W's, but not a Pico 2 W's
_MOST_GARBAGE = const(12_288)


class Outputs:
    """Whatever goes wrong in an output ends up in `status`, and never stops the measuring.

    Each part is a `Task` that also has `ready`, and a `status` that holds its `problem`.
    """

    def __init__(
        self, view: "View", offer_totals: "Any", rest_watchdog: "Callable[[], None]"
    ) -> None:
        self._view = view
        self._offer_totals = offer_totals
        self._rest_watchdog = rest_watchdog
        self._parts: dict[str, Any] = {}
        self._failures: dict[str, str] = {}
        for name in _wanted(view):
            try:
                self._parts[name] = self._make(name)
            except Exception as error:
                self._failures[name] = "cannot start: " + describe(error)
        self._steps = [part.step for part in self._parts.values()]

    def step(self) -> bool:
        """One short slice. Returns True while there is more to do now. Idle, it takes no heap."""
        for step in self._steps:  # noqa: SIM110
            if step():
                return True
        return False

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        outputs = status["outputs"] = {}
        for name in _wanted(self._view):
            report = (outputs if name in _OUTPUTS else status)[name] = self._status(name)
            # An output repeats the network's problem as its own, and once is enough here.
            if report["problem"] not in problems.values():
                problems[name] = report["problem"]

    def withdraw(self) -> None:
        """Have MQTT leave nothing of this meter on the broker, when it closes."""
        if "mqtt" in self._parts:
            self._parts["mqtt"].withdrawing = True

    def close(self) -> None:
        """Send the last figures, if that can be done soon, and let go of ports and sockets."""
        for part in self._parts.values():
            part.close()

    def _status(self, name: str) -> "dict[str, Any]":
        part = self._parts.get(name)
        if not part:
            return {"state": "failed", "problem": self._failures[name], "sent": 0}
        report: dict[str, Any] = part.status()
        report["state"] = "failed" if report["problem"] else "working" if part.ready else "starting"
        return report

    def _make(self, name: str) -> "Any":
        view = self._view
        if name == "serial":
            from .serial import Serial

            return Serial(view)
        from .network import open_network

        if name == "network":
            if sys.platform == "rp2" and not view.sliced:
                _keep_the_heap_whole()
            return open_network(view.settings)
        network = self._parts.get("network") or open_network(view.settings)  # which fails again
        if name == "clock":
            from .network.sntp import Sntp

            return Sntp(network, view.settings["wifi"]["ntp"])
        if name == "web":
            from .web import Web

            return Web(view, network)
        from .mqtt import Mqtt

        return Mqtt(view, network, self._offer_totals, self._rest_watchdog)


def _wanted(view: "View") -> "list[str]":
    """The names of the parts that the config asks for, each after those that it needs."""
    settings, names = view.settings, []
    if any(settings[key] is not None for key in ("wifi", "mqtt", "web")):
        names.append("network")
    if settings["wifi"] and settings["wifi"]["ntp"]:
        names.append("clock")
    return names + [name for name in _OUTPUTS if settings[name] is not None]


def _keep_the_heap_whole() -> None:
    """Collect before the garbage has reached the heap's end, unless the user has chosen when.

    What stays is otherwise strewn over all that is free, until no hole has room for TLS's buffers,
    or for the firmware's table of names when a program makes that grow.
    """
    if hasattr(gc, "threshold") and gc.threshold() < 0 and gc.mem_free() < _SMALL_HEAP:
        gc.threshold(_MOST_GARBAGE)

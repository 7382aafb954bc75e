"""Sending the averages to other systems. Only the outputs that are configured are loaded."""

import sys

from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING
from .output import borrow, describe

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._runtime.compat import Any
    from .._view import View

_OUTPUTS = ("serial", "mqtt", "web")


class Outputs:
    """Whatever goes wrong in an output ends up in `status`, and never stops the measuring.

    Each part is a `Task` that also has `ready`, and a `status` that holds its `problem`.
    """

    def __init__(
        self, view: "View", offer_totals: "Any", rest_watchdog: "Callable[[], None]"
    ) -> None:
        self._view = view
        self._parts: dict[str, Any] = {}
        self._failures: dict[str, str] = {}
        self._names = _wanted(view)
        for name in self._names:
            try:
                self._parts[name] = self._make(name, offer_totals, rest_watchdog)
            except Exception as error:
                self._failures[name] = "cannot start: " + describe(error)
        self._network = self._parts.get("network")
        self._tasks = [self._parts[name] for name in self._names if name in self._parts]
        self._news = 0  # averages and events so far
        self._busy = False

    def step(self) -> bool:
        """One short slice. Returns True while there is more to do now. Idle, it takes no heap.

        A part that rests is stepped only after news: an average, an event, or `Network.stirred`.
        """
        if not self._busy and self._has_news():
            for task in self._tasks:
                task.resting = False
        self._busy = False
        for task in self._tasks:
            if not task.resting and task.step():
                self._busy = True
                break
        return self._busy

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        outputs = status["outputs"] = {}
        for name in self._names:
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
        for task in reversed(self._tasks):
            task.close()

    def _has_news(self) -> bool:
        seen, self._news = self._news, self._view.averages + self._view.events_ended
        return seen != self._news or bool(self._network and self._network.stirred())

    def _status(self, name: str) -> "dict[str, Any]":
        part = self._parts.get(name)
        if not part:
            return {"state": "failed", "problem": self._failures[name], "sent": 0}
        report: dict[str, Any] = part.status()
        report["state"] = "failed" if report["problem"] else "working" if part.ready else "starting"
        return report

    def _make(self, name: str, offer_totals: "Any", rest_watchdog: "Any") -> "Any":
        view = self._view
        if name == "serial":
            from .serial import Serial

            return Serial(view)
        network = self._parts.get("network") or _open_network(view)  # a failure comes again
        if name == "network":
            return network
        if name == "clock":
            from .network import Sntp

            return Sntp(network, view.settings["wifi"]["ntp"])
        if name == "web":
            from .web import Web

            return Web(view, network)
        from .mqtt import Mqtt

        return Mqtt(view, network, offer_totals, rest_watchdog)


def _wanted(view: "View") -> "list[str]":
    """The names of the parts that the config asks for, each after those that it needs."""
    settings, names = view.settings, []
    if any(settings[key] is not None for key in ("wifi", "mqtt", "web")):
        names.append("network")
    if settings["wifi"] and settings["wifi"]["ntp"]:
        names.append("clock")
    return names + [name for name in _OUTPUTS if settings[name] is not None]


def _open_network(view: "View") -> "Any":
    """A board's Wi-Fi, or else the network that a computer has already."""
    words = borrow("network.problems", view)
    borrow("network.sockets", view)
    if view.settings["wifi"]:
        try:
            __import__("network")
        except ImportError:
            if sys.platform == "rp2":
                raise MeterError(words.NO_RADIO)
        else:
            from .network.wifi import Wifi

            return Wifi(view.settings)
    from .network import Network

    return Network(view.settings)

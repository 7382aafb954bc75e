"""Sending the averages to other systems. Only the outputs that are configured are loaded."""

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._runtime.compat import Any
    from .._view import View
    from .output import Output


class Outputs:
    """Whatever goes wrong in an output ends up in `status`, and nowhere else."""

    def __init__(
        self, view: "View", offer_totals: "Any", rest_watchdog: "Callable[[], None]"
    ) -> None:
        from .output import describe

        self._running: dict[str, Output] = {}
        self._failed: dict[str, dict[str, Any]] = {}
        for name in ("serial", "mqtt"):
            if view.settings[name] is not None:
                try:
                    self._running[name] = _make(name, view, rest_watchdog)
                except Exception as error:
                    self._failed[name] = {"sent": 0, "problem": "cannot start: " + describe(error)}
        self._outputs = tuple(self._running.values())

    def step(self) -> bool:
        """One short slice. Returns True while there is more to do now. Idle, it takes no heap."""
        for output in self._outputs:  # noqa: SIM110
            if output.step():
                return True
        return False

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        status["outputs"] = {name: output.status() for name, output in self._running.items()}
        status["outputs"].update(self._failed)

    def close(self) -> None:
        """Send the last figures, if that can be done soon, and let go of ports and sockets."""
        for output in self._outputs:
            output.close()


def _make(name: str, view: "View", rest_watchdog: "Callable[[], None]") -> "Output":
    if name == "serial":
        from .serial import Serial

        return Serial(view)
    from .mqtt import Mqtt

    return Mqtt(view, rest_watchdog)

"""The optional hardware watchdog. It adds lines to boot.py, so that mpremote stays usable."""

import machine

from .._runtime.compat import Any, const
from .._watchdog import stand_down
from . import boot_lines

_TIMEOUT_MS = const(8000)  # nearly the most that an RP2040 can do


class Watchdog:
    """Armed by the first `feed`, so only a meter that has run can restart the board."""

    def __init__(self, profile: "dict[str, Any]") -> None:
        self._register = profile.get("watchdog")
        self._timer: machine.WDT | None = None
        self.problem = ""
        try:
            boot_lines.add(self._register)
        except OSError as error:
            self.problem = "the watchdog is off, since boot.py cannot be written (%s)" % error

    def feed(self) -> None:
        if self._timer:
            self._timer.feed()
        elif not self.problem:
            self._timer = machine.WDT(timeout=_TIMEOUT_MS)

    def pause(self) -> None:
        """Until the next `feed`."""
        if self._timer:
            self._timer = None
            stand_down(self._register)

"""The optional hardware watchdog. It adds lines to boot.py, so that mpremote stays usable."""

import machine

from .._runtime.compat import Any, const
from .._watchdog import stand_down

_TIMEOUT_MS = const(8000)  # nearly the most that an RP2040 can do
_HOOK = """
try:  # mainsmeter: stand its watchdog down after a soft reset
    import mainsmeter._watchdog as _w; _w.after_reset(%r)
except ImportError:
    pass
"""


class Watchdog:
    """Armed by the first `feed`, so only a meter that has run can restart the board."""

    def __init__(self, profile: "dict[str, Any]") -> None:
        self._register = profile.get("watchdog")
        self._timer: machine.WDT | None = None
        self.problem = ""
        try:
            with open("boot.py", "a+b") as file:
                file.seek(0)
                if b"mainsmeter._watchdog" not in file.read():
                    file.write((_HOOK % self._register).encode())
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

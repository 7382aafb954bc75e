"""Dips, swells and interruptions, judged cycle by cycle across all voltages together."""

from math import sqrt

from .._runtime.compat import TYPE_CHECKING, const
from .record import TICKS_PER_US

if TYPE_CHECKING:
    from .._runtime.compat import Any
    from .record import Record

_KEPT = const(32)
_FIRST_CYCLES = const(5)
_STANDARD_VOLTS = (100, 110, 120, 127, 208, 220, 230, 240, 277, 347, 400, 480)
# Fractions of the nominal voltage. An event ends 2 % inside the level at which it began.
_DIP, _DIP_ENDS, _SWELL, _SWELL_ENDS, _INTERRUPTION = 0.9, 0.92, 1.1, 1.08, 0.1


class Events:
    def __init__(self, nominal_volts: "float | None") -> None:
        self._events: list[list[Any]] = []  # kind, start, end, the worst voltage squared
        self._dip: list[Any] | None = None
        self._swell: list[Any] | None = None
        self.set_nominal(nominal_volts)

    def set_nominal(self, volts: "float | None") -> None:
        """None takes it from the next few cycles."""
        self._first: list[float] = []
        self._dip = self._swell = None
        levels = (_DIP, _DIP_ENDS, _SWELL, _SWELL_ENDS, _INTERRUPTION)
        self._levels = [(volts * level) ** 2 for level in levels] if volts else None

    def usual(self) -> "tuple[float, float]":
        """The range of volts squared for which `add` would do nothing now."""
        if self._dip or self._swell or not self._levels:
            return 1, 0
        return self._levels[0], self._levels[2]

    def add(self, record: "Record", squares: "list[float]", end: int) -> None:
        start, duration_s, cycle_s = record.start, record.duration_s, record.cycle_s
        lowest, highest = min(squares) / duration_s, max(squares) / duration_s
        if not self._levels:
            if cycle_s:
                self._learn(highest)
            return
        dip, dip_ends, swell, swell_ends, interruption = self._levels
        if lowest < (dip_ends if self._dip else dip):
            event = self._dip = self._dip or self._begin("dip", start, lowest)
            event[2:] = [end, min(event[3], lowest)]
            if highest < interruption:
                event[0] = "interruption"
        else:
            self._dip = None
        if highest > (swell_ends if self._swell else swell):
            event = self._swell = self._swell or self._begin("swell", start, highest)
            event[2:] = [end, max(event[3], highest)]
        else:
            self._swell = None

    def report(self) -> "list[dict[str, Any]]":
        return [
            {
                "kind": kind,
                "start_us": start // TICKS_PER_US,
                "duration_s": (end - start) // TICKS_PER_US / 1e6,
                "vrms": sqrt(max(0, worst)),
            }
            for kind, start, end, worst in list(self._events)
        ]

    def _begin(self, kind: str, start: int, squared: float) -> "list[Any]":
        event = [kind, start, start, squared]
        self._events = self._events[1 - _KEPT :] + [event]
        return event

    def _learn(self, squared: float) -> None:
        self._first.append(squared)
        if len(self._first) == _FIRST_CYCLES:
            volts = sqrt(max(0, sorted(self._first)[_FIRST_CYCLES // 2]))
            standard = min(_STANDARD_VOLTS, key=lambda standard: abs(standard - volts))
            # Far from every standard, it is not low-voltage mains, or it is not calibrated.
            self.set_nominal(standard if abs(standard - volts) < 0.12 * standard else volts)

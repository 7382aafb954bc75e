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
# Squares of fractions of the nominal voltage. An event ends 2 % inside where it began.
_DIP, _DIP_ENDS, _SWELL, _SWELL_ENDS, _INTERRUPTION = 0.81, 0.8464, 1.21, 1.1664, 0.01
_PARTIAL_ERROR = 1.3  # by so much, a part of a healthy cycle can miss its mean square


class Event:
    def __init__(self, kind: str, start: int, volts2: float) -> None:
        self.kind = kind
        self.start = self.end = start  # in TICKS_PER_US
        self.volts2 = volts2  # of its worst cycle
        self.number = -1  # in the order of ending

    def report(self) -> "dict[str, Any]":
        return {
            "kind": self.kind,
            "start_us": self.start // TICKS_PER_US,
            "duration_s": (self.end - self.start) // TICKS_PER_US / 1e6,
            "vrms": sqrt(max(0, self.volts2)),
        }


class Events:
    def __init__(self, nominal_volts: "float | None") -> None:
        self.latest: list[Event] = []  # replaced, never changed, so the prompt may read it
        self.ended = 0
        self._dip: Event | None = None
        self._swell: Event | None = None
        self.set_nominal(nominal_volts)

    def set_nominal(self, volts: "float | None") -> None:
        """None takes it from the next few cycles."""
        self._first: list[float] = []
        self._end(self._dip)
        self._end(self._swell)
        self._dip = self._swell = None
        self._nominal2 = volts * volts if volts else 0

    def usual(self) -> "tuple[float, float]":
        """The range of volts squared for which `add` would do nothing now."""
        if self._dip or self._swell or not self._nominal2:
            return 1, 0
        return _DIP * self._nominal2, _SWELL * self._nominal2

    def add(self, record: "Record", volts2: "list[float]", end: int, partial: bool) -> None:
        """Judge a window by each voltage's mean square."""
        nominal2, lowest, highest = self._nominal2, min(volts2), max(volts2)
        if not nominal2:
            if record.cycle_s:
                self._learn(highest)
        elif not partial or lowest * _PARTIAL_ERROR < _DIP * nominal2:
            self._follow_dip(record.start, end, lowest, highest)
            if not partial:
                self._follow_swell(record.start, end, highest)

    def report(self) -> "list[dict[str, Any]]":
        return [event.report() for event in self.latest]

    def _follow_dip(self, start: int, end: int, lowest: float, highest: float) -> None:
        if lowest >= (_DIP_ENDS if self._dip else _DIP) * self._nominal2:
            self._end(self._dip)
            self._dip = None
            return
        dip = self._dip = self._dip or self._begin("dip", start, lowest)
        dip.end, dip.volts2 = end, min(dip.volts2, lowest)
        if highest < _INTERRUPTION * self._nominal2:
            dip.kind = "interruption"

    def _follow_swell(self, start: int, end: int, highest: float) -> None:
        if highest <= (_SWELL_ENDS if self._swell else _SWELL) * self._nominal2:
            self._end(self._swell)
            self._swell = None
            return
        swell = self._swell = self._swell or self._begin("swell", start, highest)
        swell.end, swell.volts2 = end, max(swell.volts2, highest)

    def _begin(self, kind: str, start: int, volts2: float) -> Event:
        event = Event(kind, start, volts2)
        self.latest = self.latest[1 - _KEPT :] + [event]
        return event

    def _end(self, event: "Event | None") -> None:
        if event:
            event.number = self.ended
            self.ended += 1

    def _learn(self, volts2: float) -> None:
        self._first.append(volts2)
        if len(self._first) == _FIRST_CYCLES:
            volts = sqrt(max(0, sorted(self._first)[_FIRST_CYCLES // 2]))
            standard = min(_STANDARD_VOLTS, key=lambda standard: abs(standard - volts))
            # Far from every standard, it is not low-voltage mains, or it is not calibrated.
            self.set_nominal(standard if abs(standard - volts) < 0.12 * standard else volts)

"""Dips, swells and interruptions, judged cycle by cycle across all voltages together.

A window is judged in integers, by its voltages' mean squares: its *levels*.
"""

from math import sqrt

from .._kernel import PARTIAL
from .._runtime import TYPE_CHECKING, const
from . import TICKS_PER_US, UNTIMED

if TYPE_CHECKING:
	from .._runtime import Any
	from . import Batch
	from .circuits import Circuits

_KEPT = const(32)
_FIRST_CYCLES = const(5)
# The nominal voltage of a supply of up to so many volts. Each band is as wide as it can be, so that
# the moment of a start does not decide. Outside them all, it is not low-voltage mains.
_LEAST_VOLTS = const(80)
_AT_50_HZ = const(((106, 100), (150, 115), (300, 230), (530, 400)))
_AT_60_HZ = const(
	((106, 100), (160, 120), (215, 208), (265, 240), (310, 277), (420, 347), (550, 480))
)
_MOST_HUM_V = const(30)  # until the nominal voltage is known
_TOP_LEVEL = const(1 << 29)  # more than any window has

# Each of a meter's limits, and its share of the nominal voltage. An event ends 2 % inside where it
# began. A part of a healthy cycle can miss its mean square by 30 %, so it must be lower for a dip.
_DIP = const(0)
_DIP_ENDS = const(1)
_PARTIAL_DIP = const(2)
_INTERRUPTION = const(3)
_SWELL = const(4)
_SWELL_ENDS = const(5)
_PERCENT = (90, 92, 79, 10, 110, 108)


class Event:
	def __init__(self, kind: str, start: int, period_ps: int) -> None:
		self.kind = kind
		self.number = -1  # in the order of ending
		self.level, self.volts2 = -1, 0.0  # of its worst cycle
		self._start = self._batch_start = start  # in TICKS_PER_US
		self._period_ps = period_ps
		self._length = 0  # from the start of its last batch, since a time would be garbage

	def extend(self, batch: "Batch") -> None:
		"""To the end of the latest window."""
		self._batch_start, self._length = batch.start, batch.length

	def report(self) -> "dict[str, Any]":
		ticks = self._batch_start + self._length * self._period_ps - self._start
		return {
			"kind": self.kind,
			"start_us": self._start // TICKS_PER_US,
			"duration_s": max(0, ticks) // TICKS_PER_US / 1e6,
			"vrms": sqrt(self.volts2),
		}


class Events:
	def __init__(self, nominal_volts: "float | None", period_ps: int) -> None:
		self.latest: list[Event] = []  # replaced, never changed, so the prompt may read it
		self.ended = 0
		self._period_ps = period_ps
		self._unit = 0.0
		self._dip: Event | None = None
		self._swell: Event | None = None
		self.set_nominal(nominal_volts)

	def set_nominal(self, volts: "float | None") -> None:
		"""None takes it from the next few cycles."""
		self._first: list[int] = []
		self._end(self._dip)
		self._end(self._swell)
		self._dip = self._swell = None
		self.nominal_volts = volts
		self.set_unit(self._unit)

	def set_unit(self, volts2: float) -> None:
		"""Say how many volts squared a level of 1 is."""
		nominal, self._unit = self.nominal_volts, volts2
		self._limits = [
			int(min((nominal * percent / 100) ** 2 / volts2, _TOP_LEVEL))
			for percent in _PERCENT
			if nominal and volts2
		]
		self._calm = (self._limits[_DIP], self._limits[_SWELL]) if self._limits else None
		# The least level that is a supply at all.
		self.least = self._limits[_INTERRUPTION] if self._limits else 0
		if volts2 and not nominal:
			self.least = int(min(_MOST_HUM_V**2 / volts2, _TOP_LEVEL))

	def calm(self) -> "tuple[int, int] | None":
		"""The range of levels for which `add` would do nothing now, if there is one."""
		return None if self._dip or self._swell else self._calm

	def add(self, circuits: "Circuits", batch: "Batch", offset: int, flags: int) -> None:
		"""Judge the latest window, which is at an `offset` in its batch."""
		if not self._limits:
			if not flags & UNTIMED:
				self._learn(circuits)
		elif not flags & PARTIAL:
			self._follow_dip(circuits, batch, offset)
			self._follow_swell(circuits.highest, batch, offset)
		elif circuits.lowest < self._limits[_PARTIAL_DIP]:
			self._follow_dip(circuits, batch, offset)

	def report(self) -> "list[dict[str, Any]]":
		return [event.report() for event in self.latest]

	def _follow_dip(self, circuits: "Circuits", batch: "Batch", offset: int) -> None:
		if circuits.lowest >= self._limits[_DIP_ENDS if self._dip else _DIP]:
			self._end(self._dip)
			self._dip = None
			return
		dip = self._dip = self._dip or self._begin("dip", batch, offset)
		if not 0 <= dip.level <= circuits.lowest:
			dip.level, dip.volts2 = circuits.lowest, circuits.lowest * self._unit
		if circuits.highest < self._limits[_INTERRUPTION]:
			dip.kind = "interruption"
		dip.extend(batch)

	def _follow_swell(self, highest: int, batch: "Batch", offset: int) -> None:
		if highest <= self._limits[_SWELL_ENDS if self._swell else _SWELL]:
			self._end(self._swell)
			self._swell = None
			return
		swell = self._swell = self._swell or self._begin("swell", batch, offset)
		if highest > swell.level:
			swell.level, swell.volts2 = highest, highest * self._unit
		swell.extend(batch)

	def _begin(self, kind: str, batch: "Batch", offset: int) -> Event:
		event = Event(kind, batch.start + offset * self._period_ps, self._period_ps)
		self.latest = self.latest[1 - _KEPT :] + [event]
		return event

	def _end(self, event: "Event | None") -> None:
		if event:
			event.number = self.ended
			self.ended += 1

	def _learn(self, circuits: "Circuits") -> None:
		self._first.append(circuits.highest)
		if len(self._first) >= _FIRST_CYCLES:
			volts = sqrt(sorted(self._first)[_FIRST_CYCLES // 2] * self._unit)
			hz = 1.024e15 / (circuits.kernel.lock.period() * self._period_ps)
			for most, nominal in _AT_50_HZ if hz < 55 else _AT_60_HZ:
				if _LEAST_VOLTS <= volts <= most:
					return self.set_nominal(nominal)
			self.set_nominal(volts)

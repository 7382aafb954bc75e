"""From the kernel's sums to units: readings, averages, energy and events.

Floats are slow on a board, and each is garbage. So the rows of about a second's windows are added
up as integers, in a *batch*, whatever their flags. Only then, or when somebody asks for a reading,
do they become *integrals*: each current's volts squared, amps squared, watts and var, multiplied
by the time, so that stretches add up. A *record* holds those of one stretch, in one array.

This module has those three. `pipeline.py` makes them, and `reading.py` gives a record's figures.
"""

from array import array

from .._kernel import FAILED_CURRENT, FAILED_VOLTAGE, FAILED_VOLTAGES, GAP
from .._runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._config.settings import Settings
	from .._kernel.sums import Sums
	from .circuits import Circuits
	from .totals import Energy, Totals

TICKS_PER_US = const(1_024_000_000)  # times count picoseconds, with 10 fraction bits

# The places of a current's integrals.
VOLTS2_S = const(0)
AMPS2_S = const(1)
JOULES = const(2)
VAR_S = const(3)
INTEGRALS = const(4)

# Flags beside the kernel's.
UNTIMED = const(1 << 7)  # it is no cycle of a voltage, and says nothing of the frequency
WATCHED = const(1 << 8)  # its voltages are unusual, and `lowest` and `highest` have been found
GUESSED = const(1 << 9)  # most of its time has no samples

LONG_ENOUGH_S = 0.25  # for a batch to show which way the power flows
_BRIDGE_S = const(60)  # past this, the last power says too little about the missing time
_FLOAT = "d" if float("1e-50") else "f"  # a board's are single

# What is noted before each row that is kept, counted back from it.
_FLAGS = const(1)
LENGTH = const(2)
_OFFSET = const(3)  # from the start of its batch
NOTES = const(3)


def floats(count: int) -> "array[float]":
	"""An array takes a sixth of the memory of as many floats. It comes holding anything."""
	return array(_FLOAT, range(count))


class Record:
	"""A cycle, a batch, a bridged gap or an average. It never changes, so the prompt may read."""

	def __init__(
		self, cycle: int, start: int, duration_s: float, cycle_s: float, flags: int,
		integrals: "array[float]",
	) -> None:  # fmt: skip
		self.cycle = cycle  # the number of its last cycle
		self.start = start  # in TICKS_PER_US
		self.duration_s = duration_s
		self.cycle_s = cycle_s  # 0 if the frequency is not known
		self.flags = flags & ~WATCHED
		self.integrals = integrals

	def flagged(self, flags: int) -> "Record":
		"""A copy with these flags as well."""
		flags |= self.flags
		return Record(self.cycle, self.start, self.duration_s, self.cycle_s, flags, self.integrals)

	def joules(self) -> "list[float]":
		return [self.integrals[at] for at in range(JOULES, len(self.integrals), INTEGRALS)]

	def without_watts(self, settings: "Settings") -> int:
		"""A bit for each current that has failed, or lacks a voltage and has none assumed."""
		lacking = self.flags // FAILED_CURRENT
		if self.flags & FAILED_VOLTAGES and not settings["assumed_volts"]:
			for k, current in enumerate(settings["currents"]):
				if self.flags & FAILED_VOLTAGE << current["voltage"]:
					lacking |= 1 << k
		return lacking

	def bridge(self, cycle: int, start: int, duration_s: float) -> "tuple[Record, float]":
		"""A record that follows `cycle`, and fills time without samples with this one's figures.

		Also gives for how many seconds this one's current may stand in.
		"""
		since_s = (start - self.start) // TICKS_PER_US / 1e6
		loaded_s = max(0, min(duration_s, _BRIDGE_S - since_s))
		times, loaded = duration_s / self.duration_s, loaded_s / self.duration_s
		integrals = self.integrals[:]
		for at in range(len(integrals)):
			integrals[at] *= times if at % INTEGRALS == VOLTS2_S else loaded
		cycle, flags = cycle + max(1, round(times)), self.flags | GAP | GUESSED
		return Record(cycle, start, duration_s, self.cycle_s, flags, integrals), loaded_s


class Batch:
	"""A run of windows that lack the same things, kept as integers until somebody needs figures.

	It begins at the time `start`, and takes windows until they have the length `limit`. The
	record of number 0 would be the cycle after `cycle`.
	"""

	def __init__(
		self, circuits: "Circuits", weights: "array[float]", start: int, limit: int, cycle: int
	) -> None:
		self.start = start
		self.limit = limit
		self.total: array[int] | None = None  # of its rows
		self.length = self.windows = self.flags = 0
		self.patched = 0  # the length of those windows that have GAP
		self._circuits = circuits
		self._weights = weights
		self._sums, self._add_row = circuits.kernel.sums, circuits.kernel.add_row
		self._cycle = cycle

	def add(self, rows: "array[int]", row: int, length: int, flags: int) -> bool:
		"""Add a window's row, unless it lacks something else or there is no room for it."""
		if not self.total:
			self.total = rows[row : row + self._sums.row_size]
		elif (flags ^ self.flags) & (UNTIMED | -FAILED_VOLTAGE) or not self._add_row(
			self.total, rows, row, self._sums.width
		):
			return False
		self.length += length
		self.windows += 1
		if flags:
			self.flags |= flags
			self.patched += length * (flags & GAP > 0)
		return True

	def again(self) -> "Batch":
		"""An empty one with the same weights, in which to add up some of its windows."""
		return Batch(self._circuits, self._weights, self.start, 0, self._cycle)

	def convert(self, offset: int, number: int) -> "tuple[Record, Iterator[bool]]":
		"""Its record, and the steps that fill that in.

		Its windows begin at an `offset`, with the record of this number.
		"""
		assert self.total
		circuits, period_ps = self._circuits, self._circuits.kernel.frames.sampler.period_ps
		duration_s = self.length * (period_ps / 1.024e15)
		record = Record(
			self._cycle + number + self.windows,
			self.start + offset * period_ps if offset else self.start,
			duration_s,
			0 if self.flags & UNTIMED else duration_s / self.windows,
			self.flags,
			floats(INTEGRALS * len(circuits.currents)),
		)
		# A copy, since a callback may add to the total meanwhile.
		return record, circuits.convert(self._weights, self.total[:], record)

	def record(self, offset: int, number: int) -> Record:
		record, steps = self.convert(offset, number)
		for _ in steps:
			pass
		return record


class Average:
	"""Records added up, for one that spans them all. It never changes: `plus` makes a new one."""

	# Most hold one record, and need none of these for their own.
	integrals: "array[float] | None" = None
	flags = cycles = 0
	timed_s = patched_s = bridged_s = 0.0

	def __init__(self, start: int) -> None:
		self.start = start

	def plus(self, record: Record, batch: "Batch | None") -> "Average":
		"""With the record of a batch, or else of a bridge."""
		made, integrals, flags = Average(self.start), record.integrals, record.flags & ~GUESSED
		if self.integrals:
			integrals = integrals[:]
			for at in range(len(integrals)):
				integrals[at] += self.integrals[at]
			made.cycles, made.timed_s = self.cycles, self.timed_s
			made.patched_s, made.bridged_s = self.patched_s, self.bridged_s
		if not batch:
			made.bridged_s += record.duration_s
		elif record.cycle_s:
			made.cycles += batch.windows
			made.timed_s += record.duration_s
		if batch and batch.patched:
			made.patched_s += record.duration_s * batch.patched / batch.length
			flags &= ~GAP
		made.integrals, made.flags = integrals, self.flags | flags
		return made

	def close(self, cycle: int, end: int) -> Record:
		assert self.integrals
		duration_s, flags = (end - self.start) // (TICKS_PER_US // 1000) / 1e9, self.flags
		if 20 * self.patched_s > duration_s:  # a short hole or two hardly move the average of many
			flags |= GAP
		if 2 * self.bridged_s > duration_s:
			flags |= GUESSED
		cycle_s = self.timed_s / self.cycles if self.cycles else 0
		return Record(cycle, self.start, duration_s, cycle_s, flags, self.integrals)


class Recent:
	"""The latest records, by number. Only the background adds to it; the prompt may read.

	Each record, or the batch that can make it from its row, is at its number modulo the length.
	The next window is added up in the oldest place, so one record fewer can be read. It has two
	places, and more while it has `readers`: see `Cursor`.
	"""

	def __init__(self, sums: "Sums") -> None:
		self.count = 0  # of records so far: one that bridges a gap stands for several cycles
		self.length, self.readers = 2, 0
		self.stride = NOTES + sums.row_size
		self.rows = array("i", range(2 * self.stride))
		self.row = NOTES  # where the next window's begins
		self.kept: list[Record | Batch | None] = [None, None]

	def add(self, kept: "Record | Batch") -> None:
		self.kept[self.count % self.length] = kept
		self.count += 1
		self.row = self.count % self.length * self.stride + NOTES

	def last_row(self) -> int:
		"""Where the latest window's begins."""
		return (self.count - 1) % self.length * self.stride + NOTES

	def add_window(self, batch: Batch, length: int, flags: int) -> bool:
		"""Add the next row to a batch and keep it, if the batch takes it."""
		row = self.row
		self.rows[row - _FLAGS], self.rows[row - LENGTH] = flags, length
		self.rows[row - _OFFSET] = batch.length
		if not batch.add(self.rows, row, length, flags):
			return False
		self.add(batch)
		return True

	def record(self, number: int, most: int = 1) -> "Record | None":
		"""The record of this number, from 0, if it is still kept.

		If it has no flags, cycles like it that follow in its batch come with it, up to `most`.
		"""
		length, rows, end = self.length, self.rows, min(number + most, self.count)
		kept = part = self.kept[number % length]
		offset = rows[number % length * self.stride + NOTES - _OFFSET]
		if isinstance(kept, Batch):
			part = kept.again()
			for each in range(number, end):
				row = each % length * self.stride + NOTES
				flags = rows[row - _FLAGS] & ~WATCHED
				if part.windows and (flags | part.flags or self.kept[each % length] is not kept):
					break
				if not part.add(rows, row, rows[row - LENGTH], flags):
					break
		# Checked after taking it, since a callback may overwrite it at any moment.
		if not 0 < self.count - number < length or end <= number:
			return None
		return part.record(offset, number) if isinstance(part, Batch) else part


def make_energy(settings: "Settings", totals: "Totals | None") -> "Energy":
	if settings["netting_wh"] == 1 and settings["net_phases"]:
		from .totals import Energy

		return Energy(settings, totals)
	from .netting import NettingEnergy

	return NettingEnergy(settings, totals)

"""Adding the stored rows up into steps, with one page in memory."""

from ..._runtime import TYPE_CHECKING, MeterError, const
from . import unstored
from .archive import SLOT_S, Row, period_end

if TYPE_CHECKING:
	from collections.abc import Generator, Iterator

	from ..._runtime import Any
	from . import Recorder
	from .archive import Tier

_LEAST_STEP_S = const(60)
_JITTER_S = const(2)
_MOST_S = 10**11  # times in milliseconds are past this
_MOST_TRIES = const(3)  # for the memory of one step


def query(recorder: "Recorder", start: int, end: int, step_s: int, pauses: bool) -> "Iterator[Any]":
	"""Steps in which nothing was measured are left out. The rows are as of this call."""
	start, end = _seconds(start, "start", 0), _seconds(end, "end", 0)
	step_s = _seconds(step_s, "step_s", _LEAST_STEP_S)
	if end < start:
		raise MeterError("end: it is before start; give the earlier time first")
	# The last step is cut short at `end`, though not in the middle of a row.
	end += min(-end % SLOT_S, (start - end) % step_s)
	tail, eras = (recorder.held, recorder.open_row()), recorder.eras[:]
	if eras:
		newest = eras[-1]
		eras[-1] = (newest[0], recorder.stored_to()) + newest[2:]
	steps = _patiently(
		recorder, lambda time: _steps(recorder, eras, tail, time, end, step_s), start, step_s
	)
	return steps if pauses else (step for step in steps if step)


def _patiently(recorder: "Recorder", steps: "Any", start: int, step_s: int) -> "Iterator[Any]":
	"""The `steps` from `start`. After a MemoryError, they go on from the one that it spoilt."""
	tries = 1
	while True:
		try:
			for step in steps(start):
				if step:
					start, tries = step["time"] + step_s, 1
				yield step
				step = None  # or two would be in memory at once
			recorder.short = False
			return
		except MemoryError:
			recorder.short = True
			if tries == _MOST_TRIES:
				raise
		tries += 1
		yield None


def _seconds(value: "Any", key: str, least: int) -> int:
	if type(value) not in (int, float) or not least <= value <= _MOST_S:
		raise MeterError("%s: must be a number of seconds, from %d to 10**11" % (key, least))
	return int(value)


def _steps(
	recorder: "Recorder", eras: "list[Any]", tail: "Any", start: int, end: int, step_s: int
) -> "Iterator[Any]":
	"""More than one era may have rows in a step. The `tail` is what is not stored yet."""
	# Each era has no more rows before its Unix time here. Only those under way have a reader.
	times = [end if era[2] is None else max(start, era[0] + era[2]) for era in eras]
	readers: dict[int, _Reader] = {}
	while times and (earliest := min(times)) < end:
		yield None
		step = _Step(earliest - (earliest - start) % step_s)
		step_end = min(end, step.time + step_s)
		for k, era in enumerate(eras):
			if times[k] < step_end:
				if k not in readers:
					newest = k == len(eras) - 1
					# Up to the next, since an hour's or a day's row may reach over the gap.
					reach = era[0], era[1] if newest else eras[k + 1][0], era[2]
					last = unstored(*tail) if newest else ()
					rows = _walk(recorder.tiers, reach, start, end, step_s, last)
					readers[k] = _Reader(era, rows)
				times[k] = yield from readers[k].fill(step, step_end)
				if times[k] >= end:
					del readers[k]
				yield None
		yield step.report(recorder.names)


class _Step:
	def __init__(self, time: int) -> None:
		self.time = time
		self.estimated = False
		self._parts: list[tuple[Row, list[list[str]]]] = []

	def add(self, row: Row, names: "list[list[str]]") -> None:
		if self._parts and self._parts[-1][1] == names:
			self._parts[-1][0].add(row)
		else:
			self._parts.append((Row(row.start, row.end, row.seconds, row.figures[:]), names))

	def report(self, present: "list[list[str]]") -> "dict[str, Any] | None":
		"""A circuit is among the currents or the sums as it is at `present`."""
		if not any(row.seconds or any(row.figures) for row, _ in self._parts):
			return None
		total = {"import_wh": 0, "export_wh": 0}
		report: dict[str, Any] = {
			"time": self.time, "seconds": 0, "total": total, "channels": [], "sums": [],
		}  # fmt: skip
		for row, (currents, sums) in self._parts:
			columns = [total]
			for name in currents + sums:
				is_sum = name in present[1] or (name in sums and name not in present[0])
				columns.append(_entry(report["sums" if is_sum else "channels"], name))
			report["seconds"] += row.seconds
			for column, wh in zip(columns, row.figures):
				column["import_wh"] += wh
			for column, wh in zip(columns, row.figures[len(columns) :]):
				column["export_wh"] += wh
			for column, seconds in zip(columns, row.figures[2 * len(columns) :]):
				if seconds:
					column["missing_s"] = column.get("missing_s", 0) + seconds
		for key in ("channels", "sums"):
			report[key] = [entry for entry in report[key] if _measured(entry, report["seconds"])]
		if self.estimated:
			report["estimated"] = True
		return report


def _measured(entry: "dict[str, Any]", seconds: int) -> bool:
	"""Whether a circuit's figures say anything. Whole seconds can be counted a little apart."""
	missing = "missing_s" in entry and entry["missing_s"] >= seconds - _JITTER_S
	return bool(entry["import_wh"] or entry["export_wh"] or not missing)


def _entry(listed: "list[Any]", name: str) -> "Any":
	"""It is added to the list if it is new."""
	for entry in listed:
		if entry["name"] == name:
			return entry
	listed.append({"name": name, "import_wh": 0, "export_wh": 0})
	return listed[-1]


class _Reader:
	"""Hands the rows of one era out to the steps."""

	def __init__(self, era: "Any", rows: "Iterator[Row | None]") -> None:
		self._era = era
		self._rows = rows
		self._row: Row | None = None

	def fill(self, step: _Step, end: int) -> "Generator[None, None, int]":
		"""Up to the Unix time `end`. Ends with the time before which it has no more."""
		_, _, offset, sure, names = self._era
		start, end = step.time - offset, end - offset
		while True:
			row = self._row
			if row and row.start < end and row.end > start:
				divided = row.start < start or row.end > end
				step.add(row.part(start, end) if divided else row, names)
				step.estimated = step.estimated or divided or row.estimated or row.start < sure
			if row and row.end > end:
				return int(max(row.start, end) + offset)
			try:
				self._row = next(self._rows)
			except StopIteration:
				return 2 * _MOST_S
			yield


def _walk(
	tiers: "list[Tier]", era: "Any", start: int, end: int, step_s: int, last: "Any"
) -> "Iterator[Row | None]":
	"""An era's rows between two Unix times, each Wh once, and then the `last`. None is a pause.

	They come from the coarsest tier whose rows never cross from one step into the next.
	"""
	level, start = len(tiers) - 1, start - era[2]
	while level and (start % tiers[level].period_s or step_s % tiers[level].period_s):
		level -= 1
	time, end = max(start, era[0]), min(end - era[2], era[1])
	while time < end:
		tier, until = _source(tiers, level, time, end)
		for row in tier.rows(time):
			if row and row.start >= until:
				break
			if row and (row.start < era[0] or row.end > era[1]):  # it lies in two eras
				row = row.part(era[0], era[1])
				row.estimated = True
			yield row
		time = until
	yield from last


def _source(tiers: "list[Tier]", level: int, time: int, end: int) -> "tuple[Tier, int]":
	"""The tier to read from `time`, and up to when.

	It is that of the `level`, but a finer one for part of a period and for the newest rows, and a
	coarser one where the oldest have made way.
	"""
	until = end
	while level:
		period_s = tiers[level].period_s
		whole_to = min(tiers[level].end, until - until % period_s)
		if time % period_s:
			until = min(until, period_end(time, period_s))
		elif time < whole_to:
			until = whole_to
			break
		level -= 1
	tier = tiers[level]
	for coarser in tiers[level + 1 :]:
		whole_from = tier.start + -tier.start % coarser.period_s
		if time >= whole_from:
			break
		tier, until = coarser, min(end, whole_from)
	return tier, until

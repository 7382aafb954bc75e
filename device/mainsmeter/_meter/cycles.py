"""Following every cycle, and `meter.watch()`."""

import sys
from array import array

from .._kernel import GAP
from .._metering import NOTES
from .._metering.reading import Figures, Reading
from .._runtime import TYPE_CHECKING

if TYPE_CHECKING:
	from .._metering import Recent, Record
	from .._metering.pipeline import Pipeline
	from .._runtime import Any
	from .._view import View
	from . import Background


class Cursor:
	"""It takes memory only while it is open."""

	def __init__(self, pipeline: "Pipeline", length: int = 0) -> None:
		self._recent = recent = pipeline.recent
		if not recent.readers:
			_resize(recent, length or (32 if pipeline.settings["adc"] else 96))
		recent.readers += 1
		self._next = recent.count

	def close(self) -> None:
		self._recent.readers -= 1
		if not self._recent.readers:
			_resize(self._recent, 2)

	def take(self, most: int = 1) -> "Record | None":
		"""The next record, of up to `most` plain cycles. After any skipped, it has `gap`."""
		recent, skipped = self._recent, False
		while self._next < recent.count:
			record = recent.record(self._next, most)
			if record:
				self._next += 1 if record.flags else round(record.duration_s / record.cycle_s)
				return record.flagged(GAP) if skipped else record
			self._next, skipped = recent.count - recent.length // 2, True
		return None


def _resize(recent: "Recent", length: int) -> None:
	stride, kept = recent.stride, recent.kept[:1] * length
	try:
		rows = array("i", range(length * stride))
	except MemoryError:
		if length < 16:
			raise
		return _resize(recent, length // 2)
	# No jump from here on, so no callback can come.
	old, new = (recent.count - 1) % recent.length * stride, (recent.count - 1) % length * stride
	rows[new : new + stride] = recent.rows[old : old + stride]
	kept[new // stride] = recent.kept[old // stride]
	old, new = recent.row - NOTES, recent.count % length * stride  # a row may be waiting
	rows[new : new + stride] = recent.rows[old : old + stride]
	recent.rows, recent.kept, recent.length, recent.row = rows, kept, length, new + NOTES


class Cycles:
	"""Every cycle until the meter stops, with `for` or `async for`."""

	def __init__(self, pipeline: "Pipeline", background: "Background") -> None:
		self._pipeline = pipeline
		self._background = background
		self._cursor = Cursor(pipeline)

	def __iter__(self) -> "Cycles":
		return self

	def __next__(self) -> Reading:
		reading = self._background.wait(self._take)
		if reading is None:
			raise StopIteration
		return reading

	def __aiter__(self) -> "Cycles":
		return self

	async def __anext__(self) -> Reading:
		import asyncio

		await asyncio.sleep(0)  # other tasks get a turn even while cycles are waiting
		while True:
			self._background.poll()
			reading = self._take()
			if reading:
				return reading
			if not self._background.running:
				raise StopAsyncIteration
			# A fake board's time passes only when it is told to.
			await getattr(sys.modules.get("machine"), "_sleep", asyncio.sleep)(0.01)

	def _take(self) -> "Reading | None":
		record = self._cursor.take()
		return Reading(Figures(record, self._pipeline.settings)) if record else None


def watch(view: "View", background: "Background", say: "Any") -> None:
	told, shown = view.status()["problems"], 0

	def unseen() -> "Reading | None":
		figures = view.averages != shown and view.average()
		return Reading(figures) if figures else None

	try:
		while average := background.wait(unseen):
			shown = view.averages
			say(repr(average))
			problems = view.status()["problems"]
			for key, problem in problems.items():
				if told.get(key) != problem:
					say("mainsmeter: " + problem)
			told = problems
	except KeyboardInterrupt:
		pass

"""Energy by five minutes, hour and day. This module turns the counters into rows.

    archive   the rows, and the files that hold them
    eras      opens the history, and weighs a date that is news; loaded only for that
    writing   stores the rows that are complete; beside many circuits, loaded only for that
    query     adds rows up into the steps that are asked for; loaded only for that
    past      a made-up history, for the demo

Rows are stamped in *meter time*: seconds that only ever go forward, whether or not the date is
known. An *era* gives a stretch of them its date, so no row is rewritten when the clock is set.

The *open row* is what the counters have gained since the last row was complete. Complete rows are
*held* in memory until they are stored: for up to an hour, if they wait for the date or for room in
the flash. After that, the open row grows. All that is not stored is saved with the totals, as a
note, so after a power cut the rows still add up to the counters.
"""

import os
import sys
from binascii import b2a_base64

from ..._runtime import TYPE_CHECKING, clock, const
from .. import explain, pack, unpack, write
from .archive import SLOT_S, Row

if TYPE_CHECKING:
	from collections.abc import Iterator

	from ..._config.settings import Settings
	from ..._metering.totals import Energy, Totals
	from ..._runtime import Any
	from .. import Store
	from .archive import Job, Tier
	from .eras import Era

SMALL_STEP_S = const(60)  # a clock that moves by less is only being trimmed
DRIFT = const(10_000)  # and a crystal may be out by one part in so many
_JITTER_S = const(2)  # the clock and the count of measured time tick apart, and are read late
_PROVEN_S = const(3000)  # a date that is given again after so long is not taken back
_MOST_GUESSED_S = const(10)  # in a row that is no estimate
_EEXIST = const(17)


class Recorder:
	"""It has no `eras`, and leaves the files alone, if a later release wrote them."""

	def __init__(self, settings: "Settings", energy: "Energy", store: "Store") -> None:
		from . import eras

		self.folder = store.folder + "mainsmeter-history"
		self.names = [settings.names, settings.sum_names]
		self.energy = energy
		self.tiers: list[Tier] = []
		self.eras: list[Era] = []
		self.unsaved: list[tuple[str, bytes]] = []  # the path and record of each copy of the eras
		self.uptime_s = self.shift = 0  # meter time is their sum
		# Each of these two is one object, since the prompt reads them.
		self.held: tuple[int, list[bytes]] = 0, []  # where they start, and the rows: see `unstored`
		self.opened = 0, self.counts(energy.totals)  # the open row's start, and the counts then
		# While the date in use can be taken back: where the rows before it end, and its own start.
		self.movable: list[int] = []
		self.doubted: int | None = None  # when the meter started, by a date that is not believed
		self.dated_s = self.agreed_s = 0  # uptimes: the date in use was taken; it was last given
		self.job: Job | None = None
		self.problem = self.remark = ""  # found at the start: a grave one, and a harmless one
		self.failure = ""  # why the last write failed
		self.short = False  # of memory
		self.store = store
		self._crowded = settings["adc"] is not None  # and its ring outlasts an import
		self.rolling: Job | None = None
		self.due_s = 0
		self.shared = False  # the open row is what is left of a long one
		self._told = clock.told
		eras.resume(self, store.notes, settings.was)
		_forget(eras)

	def due(self) -> bool:
		"""Whether a row is complete or the clock was set. It allocates nothing."""
		return bool(self.eras) and (self.uptime_s >= self.due_s or clock.told != self._told)

	def step(self) -> bool:
		"""Go on with the job, or begin one. Returns True if the totals must be saved next."""
		try:
			self.job = self.job or self._work()
			for save_first in self.job:
				return save_first
			self.short = False
		except MemoryError:
			self.short, self.due_s = True, 0
		self.job = None
		return False

	def close(self) -> None:
		"""Store what is left, once the totals are saved. If that fails, the next start does it."""
		try:
			for job in (self.job, self.rolling):
				if job:
					job.close()  # it may have a file open
			if self.eras:
				self._writing().finish(self)
		except (MemoryError, OSError):
			pass

	def open_row(self) -> "Row | None":
		"""What has been counted since the last complete row, if anything."""
		start, then = self.opened
		counts, span = self.counts(self.energy.totals), self.uptime_s + self.shift - start
		figures = [now - old if now > old else 0 for now, old in zip(counts, then)]
		seconds, guessed_s = figures.pop(0), figures.pop(0)
		if not self.eras or (span <= 0 and not any(figures)):
			return None
		span = max(1, span)
		estimated = self.shared or guessed_s > _MOST_GUESSED_S or span > SLOT_S + SMALL_STEP_S
		seconds = span if seconds >= span - _JITTER_S else seconds
		return Row(start, start + span, seconds, figures, estimated)

	def counts(self, totals: "Totals") -> "list[int]":
		"""The seconds measured and guessed, and then all that a row's figures count, in order."""
		counters = totals.in_order(*self.names)
		counts = [self.energy.measured_ms // 1000, self.energy.guessed_ms // 1000]
		for counter in counters:
			counts.append(counter.import_wh)
		for counter in counters:
			counts.append(counter.export_wh)
		for ms in self.energy.missing_ms:
			counts.append(ms // 1000)
		return counts

	def notes(self) -> "dict[str, Any]":
		"""What to save with the totals."""
		whole = None
		for row in unstored(self.held, self.open_row()):
			if whole:
				whole.add(row)
			whole = whole or row
		if not whole:
			return {}
		while self.save_eras():  # without them, the note's time means nothing
			pass
		numbers = [self.eras[-1][0], whole.start, whole.end - whole.start, whole.seconds]
		packed = pack(numbers) + pack(whole.figures).rstrip(b"\0")
		notes: dict[str, Any] = {"row": b2a_base64(packed)[:-1].decode()}
		if whole.estimated:
			notes["estimated"] = True
		return notes

	def save_eras(self) -> bool:
		"""Write one copy of them. Returns False if none is unsaved, or if that fails."""
		if not self.unsaved:
			return False
		try:
			try:
				os.mkdir(self.folder)
			except OSError as error:
				if error.errno != _EEXIST:
					raise
			write(*self.unsaved[0])
		except OSError as error:
			self.failure = explain(error)
			return False
		del self.unsaved[0]
		return True

	def query(self, start: int, end: int, step_s: int, pauses: bool) -> "Iterator[Any]":
		try:
			from . import query

			_forget(query)
			return query.query(self, start, end, step_s, pauses)
		except MemoryError:
			self.short = True
			raise

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		"""Each tier says what Unix time it reaches back to. Rows with no date yet do not count."""
		now = self.uptime_s + self.shift
		if now <= self.held[0]:
			now = self.stored_to()
		undated_s, tiers = 0, [{"step_s": tier.period_s, "since": None} for tier in self.tiers]
		offset = None
		for era in self.eras:
			start, end, offset, _, _ = era
			end = now if era is self.eras[-1] else end
			if offset is None:
				undated_s += max(0, end - start)
				continue
			for entry, tier in zip(tiers, self.tiers):
				first, since = max(start, tier.start), entry["since"]
				if first < end and (since is None or first + offset < since):
					entry["since"] = first + offset
		status["history"] = {"dated": offset is not None, "undated_s": undated_s, "tiers": tiers}
		problems["history"] = self._problem()

	def stored_to(self) -> int:
		return max([tier.page[1] for tier in self.tiers])

	def _problem(self) -> str:
		if self.failure:
			return "history is not being saved: " + self.failure
		if self.short:
			return "history is held up: too little memory; turn something off"
		if self.doubted is not None:
			return (
				"the last date that was given does not fit the history, so it is not used until it "
				"is given again; check the clock of wifi.ntp, or of your computer"
			)
		for tier in self.tiers:
			if tier.damaged and not self.problem:
				return "some history is lost, since %s is damaged; the rest is kept" % tier.damaged
		return self.problem or self.remark

	def _work(self) -> "Job":
		"""The job that follows the clock, stores the rows that are complete, and sums them."""
		if self._follow_clock():  # at once, since a tool may be waiting for the date
			yield True  # the note in flash has the old time
		yield from self._writing().catch_up(self)

	def _writing(self) -> "Any":
		from . import writing

		if self._crowded:
			_forget(writing)
		return writing

	def _follow_clock(self) -> bool:
		"""Trim the meter time to a date that agrees with it. Returns True if the eras change."""
		unix_s, told, offset = clock.now(), clock.told, self.eras[-1][2]
		news, changed = told != self._told, False
		if unix_s is None or (self.doubted is not None and not news):
			self._told = told
			return False
		ahead_s = unix_s - (offset or 0) - self.uptime_s - self.shift
		near_s = SMALL_STEP_S + (self.uptime_s - self.agreed_s) // DRIFT
		# With no news, any difference is time that the sampler could not count.
		agrees = offset is not None and (abs(ahead_s) <= near_s or not news)
		if agrees and abs(ahead_s) > _JITTER_S:
			self.shift += ahead_s
		proven = news and self.movable and self.uptime_s - self.dated_s >= _PROVEN_S
		if proven or not agrees:
			from . import eras

			_forget(eras)
			changed = eras.settle(self) if agrees else eras.weigh(self, unix_s)
		if agrees and news:
			self.doubted, self.agreed_s = None, self.uptime_s
		self._told = told
		return changed


def unstored(held: "tuple[int, list[bytes]]", open_row: "Row | None") -> "Iterator[Row]":
	start = held[0]
	for packed in held[1]:
		figures = list(unpack(packed))
		yield Row(start, start + figures[0], figures[1], figures[3:], bool(figures[2]))
		start += figures[0]
	if open_row:
		yield open_row


def _forget(module: "Any") -> None:
	"""Let a module of this package go when its last call ends. `unload` is too slow for a chore.

	Source stays, since compiling it again would take longer than the samples can wait.
	"""
	if module.__file__.endswith(".mpy") and sys.modules.pop(module.__name__, None):
		globals().pop(module.__name__.rpartition(".")[2], None)

"""The background work: from windows to records, averages, energy and events."""

from .._kernel import FAILED_VOLTAGE, FAILED_VOLTAGES, GAP, SKIPPED, STARVED, UNFOUND, choose
from .._runtime import TYPE_CHECKING, const
from . import GUESSED, LONG_ENOUGH_S, TICKS_PER_US, WATCHED, Average, Batch, Recent, make_energy
from .circuits import Circuits
from .events import Events

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._config.settings import Settings
	from .._runtime import Any
	from .._samplers import Sampler
	from . import Record
	from .sensors import Sensors
	from .totals import Totals

_TICKS_PER_MS = 1000 * TICKS_PER_US
_BATCH_MS = const(1000)
_SHORTEST_REPORT_MS = const(2000)  # that a fault may cut short
_REVIEW = const(6)  # plain cycles between looks at the tuning


class Pipeline:
	"""Only `steps` writes here, and never changes a record, so the prompt may read at any time.

	What can fail for want of memory is done before a stretch is given up, so none is lost.
	"""

	def __init__(self, settings: "Settings", sampler: "Sampler", totals: "Totals | None") -> None:
		self.sampler = sampler
		self.energy = make_energy(settings, totals)
		volts = settings["nominal_volts"] if settings["voltages"] else None
		self.events = Events(volts, sampler.period_ps)
		self.now = 0  # the end of all that is counted, in TICKS_PER_US
		self.kernel = choose(settings, sampler)
		self.recent = Recent(self.kernel.sums)
		self.report: Record | None = None
		self.reports = 0
		self.unheard: list[Record] | None = None  # averages, if a user's function takes each
		self.lately: Record | None = None  # about the latest second, for the page
		self.sensors: Sensors | None = None  # if one fails
		self.followers: list[Any] = []  # each is given every window: see `_tell`
		self.diverter: Any = None
		self.brief: Any = None
		self._average = self._second = Average(0)
		self._steady: Record | None = None  # the latest batch that was long enough
		self._batch: Batch | None = None
		self._last_measured: Record | None = None
		self._bridged_to = 0  # the records up to the latest bridge
		self._uncounted_ms = 0  # with no energy, not even a guess
		self._bridged_cycles = 0  # beyond one for each bridge
		self._hurried = self._ended = False
		self._unwired = 0 if settings["voltages"] else FAILED_VOLTAGE  # which is then no fault
		self.configure(settings)
		self._in_use = self._circuits

	@property
	def cycles(self) -> int:
		return self.recent.count + self._bridged_cycles

	def configure(self, settings: "Settings") -> None:
		"""Use new constants for the same inputs, within six cycles."""
		circuits = Circuits(settings, self.kernel)
		# A report ends with the first window that reaches to within 7.5 ms of `report_s`.
		self._report_ticks = round((settings["report_s"] - 0.0075) * 1e6) * TICKS_PER_US
		self.settings, self._circuits = settings, circuits

	def hurry(self) -> None:
		"""Have the next poll count every cycle so far as energy."""
		self._hurried = True

	def recover(self) -> None:
		"""After a fault in `steps`, turn the frames in hand into a gap."""
		self.kernel.restart()

	def finish(self) -> None:
		"""Count what is in hand, once the sampler has stopped."""
		self._ended = self._hurried = True
		self.kernel.settle()
		steps = self.steps()
		while next(steps):
			pass

	def uptime_us(self) -> int:
		"""To the end of the latest window."""
		now, batch = self.now, self._batch
		return (now + (batch.length * self.sampler.period_ps if batch else 0)) // TICKS_PER_US

	def latest(self) -> "Record | None":
		return self.recent.record(self.recent.count - 1)

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		status["cycles"] = self.cycles
		status["nominal_volts"] = self.events.nominal_volts
		problems["sensors"] = self.sensors.problem if self.sensors else ""
		status["outliers"] = self.kernel.frames.outliers.mended

	def totals(self) -> "Totals":
		"""A copy of the counters, with the open batch in their net flow."""
		while True:
			batch = self._batch
			totals = self.energy.copy(batch.record(0, 0).joules() if batch and batch.length else [])
			if batch is self._batch:
				return totals

	def steps(self) -> "Iterator[bool]":
		"""Work for ever, yielding False when there is nothing to do."""
		kernel, sliced, windows = self.kernel, self.sampler.sliced, self._windows()
		while True:
			if self.diverter:
				self.diverter.mark()
			more = not self._ended and kernel.fill()
			if sliced:
				yield True
			for busy in windows:
				if not busy:
					break
				yield True
			if self.diverter and not more:
				self.diverter.plan()
			if self._hurried and not more:
				self._hurried = False
				yield from self._close_batch()
			yield more

	def _windows(self) -> "Iterator[bool]":  # noqa: C901 - more generators are garbage
		"""Count each window in. Yields False when it needs more frames, and True for a pause.

		A window allocates nothing, unless it begins or ends a batch or an event.
		"""
		kernel, recent, sliced = self.kernel, self.recent, self.sampler.sliced
		while True:
			flags = kernel.add_up(recent.rows, recent.row, UNFOUND)
			if flags == UNFOUND:
				flags = kernel.find()
				if flags != STARVED and not flags & SKIPPED:
					if self._circuits.mistuned(flags, recent.count):
						yield from self._retune()
					flags = kernel.add_up(recent.rows, recent.row, flags)
			if flags == STARVED:
				yield False
				continue
			if flags & SKIPPED:
				yield from self._bridge()
				if not self._ended and self.sampler.behind():
					yield False
				continue
			if sliced:  # a whole window would hold a slow ESP32 up for over two ticks
				yield True
			flags = self._in_use.judge(recent.rows, recent.row, flags)
			while not (batch := self._keep(flags)):
				yield from self._close_batch()
			if not recent.count % _REVIEW and self._circuits.mistuned(flags, recent.count):
				yield from self._retune()
			elif batch.length >= batch.limit:
				yield from self._close_batch()
			elif sliced:
				yield True

	def _keep(self, flags: int) -> "Batch | None":
		"""Add the latest window to the open batch, and return that; or None, if it will not do."""
		batch, length = self._batch or self._open_batch(), self.kernel.end - self.kernel.start
		if not self.recent.add_window(batch, length, flags):
			return None
		self.kernel.accept()
		if flags & WATCHED and not flags & GAP:
			self.events.add(self._in_use, batch, batch.length - length, flags)
			self._in_use.expect(self.events.calm(), self.events.least)
		if self.followers:
			self._tell(flags)
		return batch

	def _tell(self, flags: int) -> None:
		"""Of the window in `recent.last_row()`; or, with GUESSED, of time without samples."""
		for follower in self.followers:
			follower.take(self._in_use, flags)

	def _retune(self) -> "Iterator[bool]":
		yield from self._close_batch()
		circuits = self._circuits
		if circuits is not self._in_use:  # no average mixes two calibrations
			self._average = self._second = Average(self.now)
			self.report = self.sensors = self._steady = None
			if circuits.settings["voltages"] != self._in_use.settings["voltages"]:
				self.events.set_nominal(circuits.settings["nominal_volts"])
		yield from circuits.tune(self.recent.count)
		self.events.set_unit(circuits.volts2)
		circuits.expect(self.events.calm(), self.events.least)
		self._in_use = circuits

	def _open_batch(self) -> Batch:
		left = self._average.start + self._report_ticks - self.now
		limit = min(left, _BATCH_MS * _TICKS_PER_MS) // self.sampler.period_ps
		circuits = self._in_use
		self._batch = Batch(circuits, circuits.weights, self.now, limit, self._bridged_cycles)
		return self._batch

	def _close_batch(self) -> "Iterator[bool]":
		batch = self._batch
		if batch and batch.length:
			record, steps = batch.convert(0, 0)
			for _ in steps:
				if self.sampler.sliced:
					yield True
			self._count(record, batch.length, record.duration_s)
			if self.sampler.sliced:
				yield True
			self._report(record.flags)
			self._watch_sensors(record)
		self._batch = None

	def _bridge(self) -> "Iterator[bool]":
		"""Account for time without samples, as if the last window had gone on."""
		self._tell(GUESSED)
		yield from self._close_batch()
		kernel = self.kernel
		length = kernel.end - kernel.start
		if self._bridged_to != self.recent.count:  # a long gap takes several bridges
			self._last_measured = self.latest()
		if not self._last_measured:
			average = Average(self.now + length * self.sampler.period_ps)
			self._uncounted_ms = average.start // _TICKS_PER_MS
			self._average, self._second, self.now = average, average, average.start
			kernel.accept()
			return
		duration_s = length / 1024 / self.sampler.rate_hz
		record, loaded_s = self._last_measured.bridge(self.cycles, self.now, duration_s)
		self._count(record, length, loaded_s)
		kernel.accept()
		self.recent.add(record)
		self._bridged_cycles, self._bridged_to = record.cycle - self.recent.count, self.recent.count
		self._report(record.flags if duration_s >= 1 else record.flags & ~GUESSED)

	def _count(self, record: "Record", length: int, counted_s: float) -> None:
		"""Add the open batch, or else a bridge, to the energy and the averages: all or nothing.

		Its energy is that of `counted_s` of its time.
		"""
		energy, settings = self.energy, self.settings
		energy.pay()
		now, missing_ms = self.now + length * self.sampler.period_ps, energy.missing_ms
		lacking = record.without_watts(settings)
		if lacking == (1 << len(settings.names)) - 1:
			counted_s = 0
		elif lacking:
			missing_ms = energy.missing(lacking, round(counted_s * 1000))
		uncounted_ms = self._uncounted_ms + round((record.duration_s - counted_s) * 1000)
		measured_ms, flows = now // _TICKS_PER_MS - uncounted_ms, energy.flows(record.joules())
		guesses = GUESSED | (FAILED_VOLTAGES & ~self._unwired if settings["assumed_volts"] else 0)
		guessed_ms = energy.guessed_ms + (round(counted_s * 1000) if record.flags & guesses else 0)
		average = second = self._average.plus(record, self._batch)
		if self._second is not self._average:
			second = self._second.plus(record, self._batch)
		# Nothing from here allocates, until what is owed is safe.
		self._average, self._second, self._batch = average, second, None
		self.now, self._uncounted_ms, energy.guessed_ms = now, uncounted_ms, guessed_ms
		energy.owed, energy.measured_ms, energy.missing_ms = flows, measured_ms, missing_ms
		energy.pay()

	def _report(self, flags: int) -> None:
		"""After `report_s`; or sooner if a fault has come or gone, so that outputs soon say so."""
		average, second, due = self._average, self._second, self._report_ticks
		told = self.report.flags if self.report else self._unwired
		if (flags ^ told) & -GUESSED:
			due = min(due, _SHORTEST_REPORT_MS * _TICKS_PER_MS)
		fresh = None
		if self.now - average.start >= due:
			fresh = Average(self.now)
			self.report, self._average = average.close(self.cycles, self.now), fresh
			self.reports += 1
			if self.unheard is not None:
				self.unheard.append(self.report)
		if self.settings["web"] is None:
			self._second = self._average
		elif self.now - second.start >= _BATCH_MS * _TICKS_PER_MS * 9 // 10:
			shared = fresh and second is average
			self.lately = self.report if shared else second.close(self.cycles, self.now)
			self._second = fresh or Average(self.now)

	def _watch_sensors(self, record: "Record") -> None:
		failed = record.flags & ~self._unwired >= FAILED_VOLTAGE
		if failed and not self.sensors and self.sampler.glitchy:
			from .sensors import Sensors

			self.sensors = Sensors(self._in_use, self.energy)
		if self.sensors:
			self.sensors.follow(record, self._steady)
		if record.duration_s > LONG_ENOUGH_S:
			self._steady = record

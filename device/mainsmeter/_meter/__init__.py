"""The meter that users hold, and the turns that it takes behind the prompt.

`Meter` puts the parts together, and passes each call to one of them. In a turn, `Background`
measures, does the chores of each second, and steps the outputs. One chore is `Memory`'s: to collect
the heap's garbage at a good moment.
"""

import gc
import sys

from .._kernel import GAP
from .._metering import GUESSED, TICKS_PER_US
from .._metering.pipeline import Pipeline
from .._metering.reading import Figures, Reading
from .._runtime import TYPE_CHECKING, MeterError, const, origin
from .._store.ledger import Ledger

if TYPE_CHECKING:
	from collections.abc import Callable, Iterator
	from typing import TypeVar

	from .._config.settings import Settings
	from .._metering import Record
	from .._metering.totals import Totals
	from .._outputs import Outputs
	from .._runtime import Any
	from .._samplers import Sampler
	from .._store import Store
	from .._view import View
	from .cycles import Cycles

	T = TypeVar("T")

_SECOND = 1_000_000 * TICKS_PER_US
_STOPPED = "this meter is stopped; use meter = mainsmeter.start()"
_PATIENCE_S = const(5)
_NAP_MS = const(20)
_NAPS_TO_RECOVER = const(12)
_GAP_RECORDS = const(2)  # a gap may be told in so many before a cycle is measured again
_MOST_IN_A_ROW = const(16)  # steps of the measuring or of the outputs, while the other waits

_MOST_BEHIND = const(64)  # steps of the measuring, while it has not caught up
_SHORT = const(16_384)  # bytes; a page, a query or a reconnection can need nearly so many
_MOST_GARBAGE = const(8192)  # that a chore leaves
_ROOMY = const(65_536)
_ROOMY_WAIT_S = const(8)  # between looks, since counting what is free takes an RP2040 6 ms
_SLICED_WAIT_S = const(60)  # where that loses samples
_RADIO_SHORT = const(24_576)  # of an ESP32's other memory, from which the heap grows


class Meter:
	"""Made by `mainsmeter.start()`."""

	def __init__(self, settings: "Settings", sampler: "Sampler", store: "Store | None") -> None:
		self._pipeline = pipeline = Pipeline(settings, sampler, store.totals if store else None)
		self._ledger = Ledger(settings, pipeline.energy, store)
		self._background = Background(pipeline, self._ledger, bool(settings["watchdog"] and store))
		if settings["divert"]:
			from .._divert import attach

			attach(pipeline, self._ledger)
		if settings["modbus"]:
			from .._metering.brief import Brief

			pipeline.brief = Brief(pipeline)
			pipeline.followers.append(pipeline.brief)
		self._outputs = None
		if any(settings[name] is not None for name in ("serial", "mqtt", "web", "wifi", "modbus")):
			from .._outputs import Outputs

			self._outputs = Outputs(self._view(), self._offer, self._background.rest_watchdog)
		self._background.start(self._outputs)

	def read(self) -> Reading:
		"""The latest cycle. Just after the start, this waits for the first."""
		record = self._background.fresh(self._pipeline.latest)
		return Reading(Figures(record, self._pipeline.settings))

	def average(self) -> Reading:
		"""The latest `report_s`. Just after the start, this waits for the first."""
		record = self._background.fresh(lambda: self._pipeline.report)
		return Reading(Figures(record, self._pipeline.settings))

	def cycles(self) -> "Cycles":
		"""Every cycle from now on, with `for` or `async for`. After any skipped, one has `gap`."""
		self._background.poll()  # the import takes about as long as the shortest ring lasts
		from .cycles import Cycles

		return Cycles(self._pipeline, self._background)

	def watch(self) -> None:
		"""Print each average until Ctrl-C. Measuring goes on afterwards."""
		from .cycles import watch

		watch(self._view(), self._background, self._pipeline.sampler.say)

	def on_average(self, function: "Callable[[Reading], Any] | None") -> None:
		"""Call it with each average, in the background. It replaces any other; None removes it."""
		from .program import Program

		self._background.program = self._background.program or Program(self._pipeline)
		self._background.program.take(function)

	def publish(self, name: str, number: float, unit: "str | None" = None) -> None:
		"""Send a value of your own over MQTT, with discovery. It never waits."""
		if not (self._outputs and self._pipeline.settings["mqtt"]):
			raise MeterError('publish: this meter has no MQTT; add "mqtt" to its config')
		if not self._background.running:
			raise MeterError(_STOPPED)
		self._outputs.publish(name, number, unit)

	def energy(self) -> "dict[str, Any]":
		"""Import, export and net Wh, for the `total` and each of the `channels` and `sums`."""
		self._pipeline.hurry()
		self._background.poll()
		return self._pipeline.totals().report(self._pipeline.settings)

	def set_energy(
		self, name: "str | None", import_wh: "int | None" = None, export_wh: "int | None" = None
	) -> None:
		"""Set and save the counters of a current, of a sum or, with None, of the total."""
		from .._store.adjust import set_energy

		self._pipeline.hurry()
		self._background.alone(lambda: set_energy(self._ledger, name, import_wh, export_wh))

	def history(self, start: int, end: int, step_s: int) -> "Iterator[dict[str, Any]]":
		"""The energy of each step from `start` to `end`, which are Unix seconds."""
		self._pipeline.hurry()
		return self._background.alone(lambda: self._ledger.history(start, end, step_s))

	def events(self) -> "list[dict[str, Any]]":
		"""The latest dips, swells and interruptions, oldest first."""
		self._background.poll()
		return self._pipeline.events.report()

	def status(self) -> "dict[str, Any]":
		self._background.poll()
		return self._status()

	def calibrate(
		self, volts: "float | None" = None, amps: "float | None" = None, *,
		channel: "str | None" = None, zero: bool = False, resistive: bool = True,
		seconds: float = 2,
	) -> "dict[str, Any]":  # fmt: skip
		"""Solve constants from a multimeter's figures, save them, and return them.

		`amps` also solves the sensor's lead, the clamp's direction and the phase that it is on,
		unless `resistive` is False. With no load, `zero=True` measures noise and crosstalk.
		A `warning` among them says why they may be wrong.
		"""
		self._background.poll()  # before the import, as in `cycles`
		from .calibrate import calibrate

		return calibrate(
			self._pipeline, self._background, volts, amps, channel, zero, resistive, seconds
		)

	def stop(self) -> None:
		"""Save the totals and free the hardware."""
		if self._background.running:
			if self._pipeline.diverter:
				self._pipeline.diverter.close()
			self._background.stop()
			self._ledger.close()
			if self._outputs:
				self._outputs.close()

	def _view(self) -> "View":
		from .._view import View

		return View(self._pipeline, self._ledger, self._status)

	def _offer(self, copy: "Totals | None", own_chip: bool, kept_at: str) -> bool:
		from .._store.adjust import carry_on

		return carry_on(self._ledger, copy, own_chip, kept_at)

	def _status(self) -> "dict[str, Any]":
		"""Each part adds its own keys, and its own `problems`."""
		settings = self._pipeline.settings
		status: dict[str, Any] = {"board": settings["board"]}
		problems = {"config": settings.problem}
		pipeline = self._pipeline
		for part in (pipeline, self._background, self._ledger, pipeline.diverter, self._outputs):
			if part:
				part.describe(status, problems)
		status["problems"] = {key: text for key, text in problems.items() if text}
		return status


class Background:
	def __init__(self, pipeline: Pipeline, ledger: Ledger, with_watchdog: bool) -> None:
		self.running = False
		self.program: Any = None
		self._pipeline = pipeline
		self._ledger = ledger
		self._faults = 0
		self._stale_to = -1  # the count of records up to which the latest is out of date
		self._fault: Exception | None = None  # the latest; describing it now could fail too
		self._fault_text = ""
		self._held = False
		self._chores_due = _SECOND // 2
		self._memory = Memory(pipeline.sampler.sliced)
		self._watchdog: Any = None
		self._watchdog_problem = ""
		if with_watchdog:
			self._add_watchdog(pipeline.settings.profile.get("watchdog"))

	def start(self, outputs: "Outputs | None") -> None:
		self.outputs = outputs
		self._steps = self._work()
		self.running = True
		self._pipeline.sampler.start(self._step)

	def stop(self) -> None:
		self.poll()
		self.running = False
		self._pipeline.sampler.stop()
		self.rest_watchdog()
		self._pipeline.finish()

	def poll(self) -> None:
		"""Bring the meter up to date, from the prompt."""
		self._pipeline.sampler.poll()

	def alone(self, job: "Callable[[], T]") -> "T":
		"""Do a short job from the prompt, with no background turn in the middle of it."""
		self.poll()
		try:
			self._held = True
			return job()
		finally:
			self._held = False

	def fresh(self, find: "Callable[[], Record | None]") -> "Record":
		"""As `wait`, for a figure of now. If samples have stopped, the last one gets `gap`."""
		record = self.wait(find) if self.running else None
		if record is None:
			raise MeterError(_STOPPED)
		for _ in range(_NAPS_TO_RECOVER):
			if self._pipeline.recent.count > self._stale_to:
				return find() or record
			self._pipeline.sampler.nap(_NAP_MS)
			self.poll()
		return (find() or record).flagged(GAP | GUESSED)

	def wait(self, find: "Callable[[], T | None]") -> "T | None":
		"""The first true value that `find` gives, or None if the meter stops first."""
		recent = self._pipeline.recent
		naps, count = 0, recent.count
		while True:
			self.poll()
			found = find()
			if found or not self.running:
				return found
			naps, count = naps + 1 if count == recent.count else 0, recent.count
			if naps * _NAP_MS > _PATIENCE_S * 1000:
				raise MeterError("no readings come; see meter.status(), or is this a callback?")
			self._pipeline.sampler.nap(_NAP_MS)

	def rest_watchdog(self) -> None:
		"""Stand the watchdog down until the next chores, before a call that may block."""
		if self._watchdog:
			self._watchdog.pause()

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		sampler = self._pipeline.sampler
		status["running"] = self.running
		status["sampler"] = sampler.name
		status["rate_hz"] = sampler.true_hz()
		status["lost_samples"] = sampler.lost
		status["faults"] = self._faults
		problems["sampler"] = sampler.problems()
		problems["watchdog"] = self._watchdog_problem
		if self._fault:  # described once, since that reads the flash
			self._fault_text = "recovered from %r at %s" % (self._fault, origin(self._fault))
			self._fault = None
		problems["fault"] = self._fault_text
		problems["memory"] = self._memory.problem(self._pipeline.settings)
		if self.program:
			self.program.describe(status, problems)

	def _add_watchdog(self, register: "int | None") -> None:
		from .._watchdog import Watchdog
		from .boot_lines import add

		self._watchdog_problem = add(register)
		if not self._watchdog_problem:
			self._watchdog = Watchdog(register)

	def _step(self) -> bool:
		"""The sampler's callback. Returns True while there is more to do.

		It is kept small, and without `except ... as`: a larger frame would go on the heap.
		"""
		try:
			return self.running and not self._held and next(self._steps)
		except StopIteration:
			pass  # a fault or Ctrl-C came in the middle of the last step
		except Exception:
			self._faults += 1
		return self._begin_again()

	def _begin_again(self) -> bool:
		self._stale_to = self._pipeline.recent.count
		try:
			self._pipeline.recover()
			self._steps = self._work()
		except MemoryError:  # the next poll finds the steps still ended
			pass
		return False

	def _work(self) -> "Iterator[bool]":  # noqa: C901 - more generators are garbage
		"""The chores and the outputs get their turns however busy the measuring is.

		A collection, a write to flash and an import can each take half of what the sampler's ring
		lasts. So the ring is emptied between any two.
		"""
		pipeline, sampler = self._pipeline, self._pipeline.sampler
		lost, in_a_row, may_write, behind = sampler.lost, 0, False, sampler.behind
		try:
			self._memory.guard()
			for busy in pipeline.steps():
				if sampler.lost != lost:
					lost = self._note_loss(lost)
				while pipeline.unheard:
					self.program.call()
					yield True
				in_a_row += 1
				if busy and in_a_row < _MOST_IN_A_ROW:
					yield True
				elif not (self.outputs or may_write or pipeline.now >= self._chores_due):
					in_a_row = 0
					yield busy
				elif in_a_row < _MOST_BEHIND and behind():
					yield True
				elif may_write:
					may_write = False
					self._ledger.chore(pipeline.now // _SECOND)
					yield True
				elif pipeline.now >= self._chores_due:
					may_write = True
					self._chores()
					yield True
				else:
					in_a_row = 0
					while self.outputs and in_a_row < _MOST_IN_A_ROW and self.outputs.step():
						in_a_row = _MOST_IN_A_ROW if behind() else in_a_row + 1
						yield True
					yield busy or in_a_row == _MOST_IN_A_ROW
					in_a_row = 0
		except Exception as error:
			self._fault = error
			raise

	def _note_loss(self, before: int) -> int:
		sampler = self._pipeline.sampler
		if sampler.lost - before > sampler.rate_hz / 10:
			self._stale_to = self._pipeline.recent.count + _GAP_RECORDS
		return sampler.lost

	def _chores(self) -> None:
		"""Once for each second, measured or lost.

		`now` moves in steps of about a second, which must not fall just short of the next turn.
		"""
		now = self._pipeline.now
		self._chores_due = max(self._chores_due + _SECOND, now + _SECOND // 2)
		if self._watchdog:
			self._watchdog.feed()
		self._pipeline.sampler.chore()
		self._memory.chore()


def advice(settings: "Settings | None") -> str:
	"""What to do without, the hungriest first."""
	optional = [
		key
		for key in ("web", "mqtt", "history", "modbus", "serial")
		if settings and settings[key] is not None
	]
	turn_off = "turn off %s; or " % " or ".join(optional) if optional else ""
	return turn_off + "use fewer currents, a lower rate_hz, or a board with more memory"


class Memory:
	"""Where the sampling is `sliced`, a collection loses samples, so it is put off for longer."""

	def __init__(self, sliced: bool) -> None:
		self._sliced = sliced
		self._wait_s = 0
		self._free = self._collect_at = 1 << 29  # bytes: after the latest collection, for the next

	def guard(self) -> None:
		"""In a crowded heap, a burst of garbage would strew what stays over all that is free."""
		unguarded = hasattr(gc, "threshold") and gc.threshold() < 0 and not self._sliced
		if unguarded and gc.mem_free() < _ROOMY:
			gc.threshold(_MOST_GARBAGE * 3 // 2)

	def chore(self) -> None:
		"""Call it just after a poll, when the sampler's ring has the most room."""
		self._wait_s -= 1
		if self._wait_s > 0 or not (hasattr(gc, "mem_free") and gc.isenabled()):
			return
		free = gc.mem_free()
		if free < (min(self._collect_at, _SHORT) if self._sliced else self._collect_at):
			gc.collect()
			self._free = free = gc.mem_free()
			self._collect_at = max(free - _MOST_GARBAGE, free >> 1)
		elif free > self._free:  # something has been given back
			self._free, self._collect_at = free, max(free - _MOST_GARBAGE, free >> 1)
		wait_s = _SLICED_WAIT_S if self._sliced else _ROOMY_WAIT_S
		self._wait_s = wait_s if free > _ROOMY else 1

	def problem(self, settings: "Settings") -> str:
		if self._free < _SHORT:
			return "only %d KiB of memory is free; %s" % (self._free >> 10, advice(settings))
		if sys.platform == "esp32" and settings["wifi"]:
			esp32 = __import__("esp32")
			if sum(heap[1] for heap in esp32.idf_heap_info(esp32.HEAP_DATA)) < _RADIO_SHORT:
				return "the heap has grown into the memory that Wi-Fi needs; " + advice(settings)
		return ""

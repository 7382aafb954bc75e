"""Sending figures to other systems. Only the outputs that are configured are loaded.

Each is a `Task`, which works in short steps, and writes into a `Text` that makes no garbage.
"""

import io
import json
import sys

from .._runtime import TYPE_CHECKING, MeterError, const, origin

if TYPE_CHECKING:
	from collections.abc import Callable, Generator, Iterable, Iterator

	from .._config.settings import Settings
	from .._metering.reading import Figures
	from .._metering.totals import Totals
	from .._runtime import Any
	from .._view import View

	# Work that yields True to go on at once, False to go on after the meter's next poll, and None
	# to rest until there is news: see `Outputs.step`.
	Steps = Generator[bool | None, None, Any]
	# One JSON key: its two halves, the figure, and the circuit as `Figures` numbers it.
	Field = tuple[str, str, str, int | None]

_OUTPUTS = ("serial", "mqtt", "web", "modbus")

_SLOW_MS = const(25)
_TICKS_MASK = const(0x3FFFFFFF)
_FIELD_BYTES = const(4)  # of a plan: one for each part of a Field
_FIGURES_A_STEP = const(8)
_ROOMY_ADC_HZ = const(96_000)  # above this, DMA's ring lasts ever less long

# `Text(room)` is a buffer to use again and again. A board writes strings, and `dump` writes
# JSON, into it with no garbage. What is past `tell()` is left over from earlier.
Text: "Any" = io.BytesIO
dump: "Any" = json.dump
if sys.implementation.name == "cpython":

	class Text(io.BytesIO):  # type: ignore[no-redef, misc]
		def __init__(self, room: int) -> None:
			super().__init__()

		def write(self, data: "Any") -> int:
			return int(super().write(data.encode() if isinstance(data, str) else data))

	def dump(value: "Any", text: "Any") -> None:
		text.write(json.dumps(value))


class Outputs:
	"""Each part is a `Task` with `ready` and `status`. Its faults never stop the measuring."""

	def __init__(
		self, view: "View", offer_totals: "Any", rest_watchdog: "Callable[[], None]"
	) -> None:
		self._view = view
		self._now_ms = view.clock
		self._parts: dict[str, Any] = {}
		self._failures: dict[str, str] = {}
		self._names = _wanted(view)
		for name in self._names:
			try:
				network = self._parts.get("network")
				self._parts[name] = _make(name, view, network, offer_totals, rest_watchdog)
			except Exception as error:
				self._failures[name] = "cannot start: " + describe(error)
		self._network = self._parts.get("network")
		self._tasks = [self._parts[name] for name in self._names if name in self._parts]
		self._news = 0  # averages and events so far
		self._busy = False

	def step(self) -> bool:
		"""One short slice. Returns True while there is more to do now. Idle, it takes no heap.

		A part that rests is stepped only after news: an average, an event, or `Network.stirred`.
		"""
		if not self._busy and self._has_news():
			for task in self._tasks:
				task.resting = False
		self._busy = False
		for task in self._tasks:
			if not task.resting:
				began = self._now_ms()
				busy = task.step()
				if self._now_ms() - began & _TICKS_MASK > _SLOW_MS:
					break  # as after an import: the samples that have come meanwhile go first
				if busy:
					self._busy = True
					break
		return self._busy

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		outputs = status["outputs"] = {}
		for name in self._names:
			report = (outputs if name in _OUTPUTS else status)[name] = self._status(name)
			# An output repeats the network's problem as its own, and once is enough here.
			if report["problem"] not in problems.values():
				problems[name] = report["problem"]

	def publish(self, name: str, number: float, unit: "str | None") -> None:
		if "mqtt" not in self._parts:
			raise MeterError("publish: mqtt " + self._failures["mqtt"])
		self._parts["mqtt"].publish(name, number, unit)

	def withdraw(self) -> None:
		"""Have MQTT leave nothing of this meter on the broker, when it closes."""
		if "mqtt" in self._parts:
			self._parts["mqtt"].withdrawing = True

	def close(self) -> None:
		"""Send the last figures, if that can be done soon, and let go of ports and sockets."""
		for task in reversed(self._tasks):
			task.close()

	def _has_news(self) -> bool:
		seen, self._news = self._news, self._view.averages + self._view.events_ended
		return seen != self._news or bool(self._network and self._network.stirred())

	def _status(self, name: str) -> "dict[str, Any]":
		part = self._parts.get(name)
		if not part:
			return {"state": "failed", "problem": self._failures[name], "sent": 0}
		report: dict[str, Any] = part.status()
		report["state"] = "failed" if report["problem"] else "working" if part.ready else "starting"
		return report


def _make(
	name: str, view: "View", network: "Any", offer_totals: "Any", rest_watchdog: "Any"
) -> "Any":
	if name == "serial":
		from .serial import Serial

		return Serial(view)
	network = network or _open_network(view)  # a failure comes again
	if name == "network":
		return network
	if name == "clock":
		from .network import Sntp

		return Sntp(network, view.settings["wifi"]["ntp"])
	if name == "web":
		from .web import Web

		return Web(view, network)
	if name == "modbus":
		from .modbus import Modbus

		return Modbus(view, network)
	from .mqtt import Mqtt

	return Mqtt(view, network, offer_totals, rest_watchdog)


def _wanted(view: "View") -> "list[str]":
	"""The parts that the config asks for, each after those that it needs."""
	settings, names = view.settings, []
	if any(settings[key] is not None for key in ("wifi",) + _OUTPUTS[1:]):
		names.append("network")
	if settings["wifi"] and settings["wifi"]["ntp"]:
		names.append("clock")
	return names + [name for name in _OUTPUTS if settings[name] is not None]


def _open_network(view: "View") -> "Any":
	"""A board's Wi-Fi, or else the network that a computer has already."""
	words = borrow("network.problems", view)
	borrow("network.sockets", view)
	if view.divert_news:
		borrow("loads", view)
	if view.settings["wifi"]:
		try:
			firmware = __import__("network")
		except ImportError:
			if sys.platform == "rp2":
				raise MeterError(words.NO_RADIO)
		else:
			from .network import Wifi

			return Wifi(view.settings, firmware)
	from .network import Network

	return Network(view.settings)


def describe(error: Exception) -> str:
	"""Never with `repr`, which can quote a password."""
	if isinstance(error, MeterError):
		return str(error)
	cause = "%s %s" % (type(error).__name__, str(error).strip())
	return cause if isinstance(error, OSError) else "%s (%s)" % (cause.strip(), origin(error))


def borrow(name: str, view: "View | None" = None) -> "Any":
	"""A module of this package that is seldom needed, and takes heap only while it is in use.

	It stays if loading it again would cost samples: if it is source, or if the sampler cannot wait
	the 30 ms of an import. For that, an output borrows it once at its start, with the `view`.
	"""
	name = "mainsmeter._outputs." + name
	keep = name in sys.modules or (view and cannot_wait(view))
	__import__(name)
	module: Any = sys.modules[name]
	if not keep and module.__file__.endswith(".mpy"):
		package, _, leaf = name.rpartition(".")
		del sys.modules[name]
		delattr(sys.modules[package], leaf)
	return module


def cannot_wait(view: "View") -> bool:
	adc_rate_hz = view.settings["adc_rate_hz"] or 0
	return view.sliced or view.settings["sampler"] == "timer" or adc_rate_hz > _ROOMY_ADC_HZ


class Task:
	"""A subclass provides `_run`. After an exception, that is the `problem` and it starts anew."""

	def __init__(self) -> None:
		self.problem = ""
		self.resting = False
		self._steps: Steps | None = None

	def step(self) -> "bool | None":
		"""No Exception gets out. An `except ... as` here would put the frame on the heap."""
		try:
			self._steps = self._steps or self._guarded()
			busy = next(self._steps)
			self.resting = busy is None
			return busy
		except StopIteration:  # it has failed, or Ctrl-C has ended it
			pass
		except Exception:  # there was no room to start it, or to describe its failure
			self.problem, self.resting = "MemoryError", True
		self._steps = None
		return False

	def close(self) -> None:
		try:
			self._finish()
		except Exception as error:
			self.problem = describe(error)

	def _guarded(self) -> "Steps":
		try:
			yield from self._run()
		except Exception as error:
			# Each allocation that fails costs a collection, so the next try must not come at once.
			self.resting = isinstance(error, MemoryError)
			self.problem = describe(error)

	def _finish(self) -> None:
		"""Send what is left, and let go of ports and sockets."""

	def _run(self) -> "Steps":
		while True:
			yield None


def voltage_fields(settings: "Settings", key: str, hz_key: str) -> "Iterator[Field]":
	"""Each measured voltage, by way of a current that uses it, and then the frequency."""
	used = [current["voltage"] for current in settings["currents"]]
	for index in range(len(settings["voltages"])):
		if index in used:
			yield key, str(index + 1), "vrms", used.index(index)
	if settings["voltages"]:
		yield hz_key, "", "hz", None


class Report:
	"""The newest average and the saved totals, as the flat JSON that serial and MQTT both send.

	A house has too many fields to keep as objects. So each part of a field is kept once, in
	`_parts`, and `_plan` has their numbers.
	"""

	def __init__(self, view: "View", fields: "Iterable[Field]") -> None:
		self._view = view
		self._names = view.settings.names + view.settings.sum_names
		self._taken = 0  # the number of an average
		self._totals: Totals | None = None
		self._doubted = False
		self._parts: list[Any] = []
		self._plan = bytearray()
		self.room = 0  # about as many bytes as `write` takes
		for field in fields:
			self.room += len(field[0]) + len(field[1]) + 12
			for part in field:
				if part not in self._parts:
					self._parts.append(part)
				self._plan.append(self._parts.index(part))

	def fresh(self) -> bool:
		return self._view.averages != self._taken

	def unsent(self) -> bool:
		"""Whether a stopped meter has anything left to tell."""
		view = self._view
		return (self.fresh() or view.saved is not self._totals) and view.newest() is not None

	def take(self) -> "Figures":
		"""Choose what `write` will give. The meter must have measured a cycle."""
		view = self._view
		self._taken = view.averages
		# Only saved totals go out, so that none can be lower after a power cut.
		self._totals, self._doubted = view.saved, bool(view.doubt)
		figures = view.newest()  # it may stop before its first average
		assert figures
		return figures

	def write(self, text: "Any", figures: "Figures", mark: str) -> "Steps":
		"""The members of a JSON object, after `mark`, and its end. Unknown figures are left out."""
		parts, plan = self._parts, self._plan
		stride = _FIELD_BYTES * (1 if self._view.sliced else _FIGURES_A_STEP)
		for at in range(0, len(plan), _FIELD_BYTES):
			if not at % stride:
				yield True
			figure, circuit = parts[plan[at + 2]], parts[plan[at + 3]]
			energy = figure.endswith("_wh")
			value = self._wh(figure, circuit) if energy else self._value(figures, figure, circuit)
			if value is not None:
				text.write(mark)
				text.write('"')
				text.write(parts[plan[at]])
				text.write(parts[plan[at + 1]])
				text.write('":')
				if energy:
					dump(value, text)
				else:
					text.write("%.6g" % value)
				mark = ","
		text.write("}" if mark == "," else "{}")

	def _value(self, figures: "Figures", figure: str, circuit: "Any") -> "float | None":
		if not figures.known(figure, circuit):
			return None
		if figure != "vrms":
			return figures.number(figure, circuit)
		# The current's own voltage may be assumed, or derived. The measured one is wanted.
		ratio: float = figures.settings["currents"][circuit]["voltage_ratio"]
		return figures.number(figure, circuit) / ratio if figures.has_voltage(circuit) else None

	def _wh(self, figure: str, circuit: "int | None") -> "Any":
		totals = self._totals
		if self._doubted or not totals:
			return None
		counter = totals.total
		if circuit is not None:
			counters = totals.channels if circuit < len(self._view.settings.names) else totals.sums
			counter = counters[self._names[circuit]]
		if figure == "net_wh":
			return counter.import_wh - counter.export_wh
		return getattr(counter, figure)

"""The one door through which the `mainsmeter` command reaches into the device package.

Tools use it on a board, over the wire, and on the computer, for recordings and config files.
It is not public: it may change in any release, so `connect` refuses a tool of another version.
"""

import gc
import sys

import mainsmeter

from ._metering import TICKS_PER_US, make_energy
from ._metering.reading import Figures, Reading
from ._runtime import TYPE_CHECKING, MeterError, const, unload
from ._store.ledger import SAVE_S, find_folder, open_store

if sys.implementation.name == "cpython":  # on a board, their modules would take 4 KiB
	from ._config import FILE as CONFIG_FILE
	from ._config.settings import Settings

if TYPE_CHECKING:
	from collections.abc import Callable, Iterator

	from ._runtime import Any
	from ._samplers import Sampler
	from ._samplers.feed import FeedSampler

__all__ = (
	"CONFIG_FILE", "SAVE_S", "Figures", "Reading", "Service", "Settings", "Tally", "check_config",
)  # fmt: skip

_ROOM = const(45_000)  # bytes


class _Paused:
	"""In place of the outputs. It is seen only if the tool is cut off before it has left."""

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		problems["outputs"] = "a command has paused them; when it has ended, reset the board"

	def publish(self, name: str, number: float, unit: "str | None") -> None:
		pass

	def close(self) -> None:
		pass


class Service:
	"""What a tool may do with one meter, besides the meter's public calls."""

	def __init__(self, meter: "mainsmeter.Meter") -> None:
		self.meter = meter
		self.view = meter._view()
		self.ledger = meter._ledger
		self._background = meter._background
		self._pipeline = meter._pipeline
		self._cursors: list[Any] = []

	@property
	def sampler(self) -> "Sampler":
		return self._pipeline.sampler

	@property
	def cycles(self) -> int:
		"""The number of the latest cycle."""
		return self._pipeline.cycles

	@property
	def counted_us(self) -> int:
		"""The end of the time that the totals cover."""
		return self._pipeline.now // TICKS_PER_US

	def follow(self, make: "Any" = Reading) -> "Callable[..., Iterator[Any]]":
		"""A function that gives the cycles since it was last called, and never waits.

		To spare floats, up to `most` ordinary cycles in a row may come as one reading. `make`
		is given their `Figures`.
		"""
		from ._meter.cycles import Cursor

		cursor = Cursor(self._pipeline)
		self._cursors.append(cursor)

		def waiting(most: int = 1) -> "Iterator[Any]":
			while record := cursor.take(most):
				yield make(Figures(record, self.view.settings))

		return waiting

	def close(self) -> None:
		"""Give back the memory of `follow`, and undo `make_room`."""
		while self._cursors:
			self._cursors.pop().close()
		meter: Any = self.meter
		if isinstance(meter._outputs, _Paused) and self._background.running:
			from ._outputs import Outputs

			outputs = Outputs(meter._view(), meter._offer, self._background.rest_watchdog)
			meter._outputs = self._background.outputs = outputs

	def make_room(self) -> bool:
		"""Pause and unload the outputs, if the heap has no room for a tool. Says if it did."""
		meter: Any = self.meter
		gc.collect()
		if not meter._outputs or not hasattr(gc, "mem_free") or gc.mem_free() > _ROOM:
			return False
		self._background.outputs = None
		meter._outputs.close()
		meter._outputs = _Paused()
		unload("mainsmeter._outputs")
		return True

	def save_totals(self) -> None:
		self._pipeline.hurry()
		self._background.alone(self.ledger.save)

	def calibrate(self, *arguments: "Any") -> "dict[str, Any]":
		"""See `_meter.calibrate.calibrate`, which can be more cautious than the public call."""
		self.poll()  # on CircuitPython, the import takes almost half of what the ring lasts
		from ._meter.calibrate import calibrate

		return calibrate(self._pipeline, self._background, *arguments)

	def poll(self) -> None:
		self._background.poll()

	def say(self, line: str) -> None:
		"""Print a line without holding up the sampling."""
		self.sampler.say(line)
		self.poll()

	def wait(self, done: "Callable[[], Any]") -> None:
		"""Let the meter work until `done` is true."""
		self._background.wait(done)

	def attend_outputs(self) -> None:
		"""Give the outputs the turn that a board's timer would."""
		outputs = self.meter._outputs
		while outputs and outputs.step():
			pass

	def withdraw(self) -> None:
		"""Have MQTT take its sensors off the broker when the meter stops."""
		if self.meter._outputs:
			self.meter._outputs.withdraw()


class Tally:
	"""Energy counters like a meter's, for only those readings that a tool adds."""

	def __init__(self, settings: "Settings") -> None:
		self._settings = settings
		self._energy = make_energy(settings, None)

	def add(self, reading: Reading) -> None:
		energy, seconds = self._energy, reading.duration_s
		energy.owed = energy.flows([each.watts * seconds for each in reading.channels])
		energy.measured_ms += round(seconds * 1000)
		energy.pay()

	def report(self) -> "dict[str, Any]":
		return self._energy.totals.report(self._settings)


def running() -> "mainsmeter.Meter | None":
	"""The meter that `mainsmeter.start` made, unless it has been stopped."""
	meter = mainsmeter._running
	return meter if meter and meter._background.running else None


def check_config(config: "Any", board: "str | None" = None, wired: bool = True) -> "Settings":
	"""See `_config.check`."""
	from ._config import check

	return check(config, board, wired)


def check_stored_config() -> None:
	"""Raise what a start would."""
	from ._config import load

	load(find_folder())


def connect(version: str) -> Service:
	"""The running meter, for a tool of this `version`."""
	if version != mainsmeter.__version__:
		raise MeterError(
			"the board runs mainsmeter %s and this tool is %s; run mainsmeter deploy again"
			% (mainsmeter.__version__, version)
		)
	meter = running()
	if not meter:
		raise MeterError("no meter is running; reset the board, or run mainsmeter deploy")
	return Service(meter)


def fed(
	settings: "Settings", period_ps: int, bits: int, skew_us: float = 0, stored: bool = False,
	glitchy: bool = True, pio: "Any" = None,
) -> "tuple[Service, FeedSampler]":  # fmt: skip
	"""A meter with no hardware, and the sampler through which to feed it codes.

	If `stored`, it keeps its files in the current folder. Unless `glitchy`, it mends no outliers.
	It diverts only if it has a model of the `pio`.
	"""
	from ._samplers.feed import FeedSampler

	pins = [entry["pin"] for entry in settings["voltages"] + settings["currents"]]
	sampler = FeedSampler(pins, period_ps, bits, skew_us, glitchy)
	sampler.pio = pio
	meter = mainsmeter.Meter(settings, sampler, open_store(settings) if stored else None)
	return Service(meter), sampler


def saturates(volts: "list[float]", is_voltage: bool) -> bool:
	"""See `_meter.calibrate.saturates`."""
	from ._meter.calibrate import saturates

	return saturates(volts, is_voltage)


def set_time(unix_s: "int | None") -> None:
	"""Tell the board the time, or with None make it forget."""
	from ._runtime import clock

	clock.set_time(unix_s)


def store_past(settings: "Settings", edges: "list[int]", figures: "list[list[int]]") -> None:
	"""Write the files of a made-up past into the current folder."""
	from ._store.history.past import store_past

	store_past(settings, edges, figures)


def totals_in(folder: str, fat: bool) -> "Any":
	"""What the totals files in a folder hold: see `_store.load.Found`."""
	from ._store.fat import places
	from ._store.load import load

	stem = folder + "/mainsmeter-energy"
	return load(places(stem) if fat else [(stem + "-a.txt", 0), (stem + "-b.txt", 0)])


def encode_totals(*arguments: "Any") -> "Any":
	"""See `_store.encode`."""
	from ._store import encode

	return encode(*arguments)


def read_config(path: str) -> "tuple[Any, str]":
	"""A config file's JSON, and a remark if its encoding had to be guessed."""
	from ._config.file import read
	from ._config.typed import tidy

	config, remark = read(path)
	return tidy(config), remark

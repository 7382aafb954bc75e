"""The kernel's steps, in order. The top of the package explains them, and their terms."""

from .._runtime import TYPE_CHECKING, micropython, ptr32, unload
from . import GAP, PARTIAL, SKIPPED, STARVED, UNFOUND
from .bias import Biases, follow
from .crossing import Lock, next_crossing
from .frames import Frames
from .sums import SUMS, Sums, add_inputs

if TYPE_CHECKING:
	from .._runtime import Any
	from .._samplers import Sampler


class Kernel:
	"""Its owner calls `fill`, and then `find`, `add_up` and `accept` for each window.

	`voltages` and `currents` are the inputs' numbers. running_filter.py and wide.py have
	subclasses. Once the first biases are found, no method allocates.
	"""

	_add: "Any" = None  # a subclass's own way to write a row and the means

	def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
		from .start import find_biases

		unload("mainsmeter._kernel.start")
		self._find_biases: Any = find_biases  # None once it has, which frees its code
		self.frames = frames = Frames(sampler, currents)
		self.biases = Biases(frames, voltages, currents)
		self.lock = Lock(frames, self.biases.levels, voltages, currents[0])
		self.sums = Sums(frames)
		self.add_row: Any = _add_row
		# While `start` is not above 0, there is no window yet, and it says how much time is lost.
		self.start = self.end = 0
		self._period = self.lock.period  # bound once, since binding allocates
		self._plain_to = 0  # the frames that are ready, if a plain cycle is likely to be next
		# Unpacking these is ten times as fast as looking each one up.
		self._parts = (
			next_crossing, add_inputs, follow, self._add, frames.samples, self.lock.searches[0],
			self.biases.levels, self.biases.tracks, self.sums.job, self.sums.means,
		)  # fmt: skip

	def fill(self) -> bool:
		"""Read from the sampler. Returns whether it has more."""
		frames = self.frames
		if frames.filled > frames.crowded:
			self._make_room()
		missing = frames.read(self._period)
		if missing:
			if self._find_biases:  # for the period, with which the next hole can be filled
				self._find_biases(frames, self.lock, self.biases)
			self.restart(missing)
		self._plain_to = frames.ready if self.lock.steady and not frames.marked else 0
		return frames.sampler.more

	def find(self) -> int:
		"""Put `end` at the end of the next window, and return its flags; or return STARVED."""
		frames, self._plain_to = self.frames, 0
		if self.start <= 0:
			return self._begin()
		flags = self.lock.next_window(self.start)
		self.end = self.lock.end
		if frames.marked and flags != STARVED:
			return flags | frames.marks(self.start >> 10, self.end >> 10)
		if self.lock.steady:
			self._plain_to = frames.ready
		return flags

	@micropython.viper
	def add_up(self, rows: object, row: object, flags: int) -> int:
		"""Write the window's sums from rows[row]. Returns its flags, and any that it earns.

		Nearly every window is a plain cycle. Given UNFOUND for flags, this looks for one itself,
		much faster than `find`. It returns STARVED, or UNFOUND if `find` is needed after all.
		"""
		find_end, add, learn, add_own_way, samples, search, levels, tracks, job, means = self._parts
		start = self.start
		if flags == int(UNFOUND):
			ready = self._plain_to
			if not int(ready):
				return flags
			end = find_end(samples, start, search, levels, ready, 0)
			if int(end) < 0:
				return int(end)
			self.end, flags = end, 0
		else:
			end = self.end
		if add_own_way:
			add_own_way(rows, row)
		else:
			add(job, samples, levels, means, rows, row, start, end, -1)  # type: ignore[arg-type]
		partial = flags & int(PARTIAL)
		return int(learn(tracks, 0, tracks, levels, means, samples, start, end, partial)) | flags

	@micropython.viper
	def accept(self) -> object:
		"""The window's time is counted. Until then, a `restart` gives it back."""
		self.start = self.end

	def restart(self, missing: int = 0) -> None:
		"""Give up the frames in hand. With any `missing`, they come back as a SKIPPED window."""
		self.start -= (self.frames.filled + missing) << 10
		self._plain_to = 0
		self.frames.clear()
		self.lock.let_go()

	def settle(self) -> None:
		"""Find the first biases, if that is still to do, from however many frames there are."""
		if self._find_biases and self._find_biases(self.frames, self.lock, self.biases):
			self._find_biases = None

	def response(self, number: int, step: float) -> "tuple[float, float]":
		"""An input's gain and lead for a sine of `step` radians a frame, for the meter to undo."""
		return 1, 0

	def _begin(self) -> int:
		"""The time before the first crossing is a SKIPPED window."""
		frames = self.frames
		if frames.ready >= frames.rate // 10:
			self.settle()
		if not self._find_biases and self.lock.begin():
			self.end = self.lock.end
		elif -self.start >> 10 > frames.rate:  # readings go on through a long gap
			self.end = 0
		else:
			return STARVED
		return SKIPPED | GAP

	def _make_room(self) -> None:
		self.start -= self.frames.make_room(self.start) << 10


@micropython.viper
def _add_row(total: ptr32, rows: ptr32, row: int, width: int) -> bool:
	"""Add a row to a total of rows, unless there is no room for it."""
	at = 0
	while at < width:
		if (total[at] >> 1) + (rows[at + row] >> 1) >= 3 << 28:
			return False
		at += int(SUMS)
	while at:
		at -= 1
		total[at] = rows[at + row] + total[at]
	return True

"""The buffer in which frames wait for their window, and the mending of what is wrong with them.

Waiting lets the kernel look to both sides of a crossing, shift the voltage against the current,
fill a hole from the cycle before, and find the bias without losing the first cycle.
"""

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from . import CLIPPED, GAP

if TYPE_CHECKING:
	from array import array
	from collections.abc import Callable

	from .._runtime import Any
	from .._samplers import Sampler

_SHORT_HOLE_MS = const(8)  # a longer one is always flagged
_LONGEST_HOLE_MS = const(20)  # longer than a slow ESP32 takes to collect its garbage

_JUMP = const(512)  # a 32nd of the range
_LEAST_RATE_HZ = const(1900)  # below this, a real peak can be a single sample
_MOST_PER_S = const(30)  # spikes that come with every cycle are the load's own
_BURST = const(6)  # spikes
_MOST_DEBT = const(300)  # ten seconds' worth
_CLOCK_MASK = const((1 << 29) - 1)


class Frames:
	def __init__(self, sampler: "Sampler", currents: "list[int]") -> None:
		self.sampler = sampler
		self.rate = rate = int(sampler.rate_hz)
		self.inputs = len(sampler.pins)
		# From before the next window: a cycle and an eighth at 42 Hz, which is the longest delay.
		self._kept = rate * 3 // 112 + 6
		self.size = size = self._kept + rate // 8 + 1 & ~1
		self.crowded = size * 5 >> 3  # so that one read can take all that a poll has brought
		# A wide sampler has a second plane for each input, and wide.py needs one more.
		# `_next_jump` may look just past the last.
		self._planes = self.inputs << sampler.wide
		self.samples = sampler.planes(size * (self._planes + sampler.wide) + 2)
		self._pairs = in_pairs(self.samples)
		self.outliers = Outliers(sampler, currents, self.samples, size)
		self.clear()

	def clear(self) -> None:
		self.ready = 0  # frames that may be used
		self.filled = 0  # with those of a hole, which is not judged until a real frame follows it
		self.marked = False  # whether any window to come may have `marks`
		self._clipped_to = self._doubt_from = self._doubt_to = 0

	def read(self, period: "Callable[[], int]") -> int:
		"""Take what the sampler has. Returns how many frames are missing, and not filled in."""
		start = self.filled
		stop = start + self.sampler.read(self.samples, self.size, start)
		if stop <= start:
			return 0 if stop == start or self._patch(start - stop, period()) else start - stop
		if start > self.ready and not self._repeats(start, period() >> 10):
			self._doubt_hole()
		self.filled = self.ready = stop
		if self.sampler.clipped:
			self._clipped_to, self.marked = stop, True
		self.outliers.mend(start, stop, self._clipped_to + 2 > start)
		return 0

	def marks(self, first: int, last: int) -> int:
		"""The flags of the window that has these frames. CLIPPED is a suspicion: see `clipping`."""
		flags = CLIPPED if first < self._clipped_to else 0
		if first < self._doubt_to and last >= self._doubt_from - 1:
			flags |= GAP
		if last >= self._doubt_to:
			self._doubt_to = 0
			self.marked = last < self._clipped_to
		return flags

	def clipping(self, number: int, start: int, end: int) -> int:
		"""0 if an input kept inside the limits in a window; else 1 + its flat tops' frames."""
		number = number * self.size + 1
		return _clipping(
			self.samples, number + (start >> 10), number + (end >> 10), self.sampler.limits
		)

	def make_room(self, start: int) -> int:
		"""Drop what a window from this position does not need. Returns how many frames."""
		count = (start >> 10) - self._kept & ~1
		if count <= 0:
			return 0
		move_back(self._pairs, count, self.filled, self.size, self._planes)
		self.filled -= count
		self.ready -= count
		if self._clipped_to or self._doubt_to:
			self._clipped_to = max(0, self._clipped_to - count)
			self._doubt_from = max(0, self._doubt_from - count)
			self._doubt_to = max(0, self._doubt_to - count)
		return count

	def _patch(self, count: int, period: int) -> bool:
		"""Fill a hole from the cycle before or, for want of one, with the last frame."""
		start, stop = self.filled, self.filled + count
		repeats = 0 < period >> 10 < start - 2
		longest = self.rate * (_LONGEST_HOLE_MS if repeats else 1) // 1000
		if stop - self.ready > longest or start < 3 or stop > self.size or self.sampler.wide:
			return False
		for number in range(self.inputs):
			plane = number * self.size
			_repeat(self.samples, plane + start, plane + stop, period if repeats else 1024)
		self.filled = stop
		short = stop - self.ready <= self.rate * _SHORT_HOLE_MS // 1000
		if not (short and self._repeats(start - 1, period >> 10)):
			self._doubt_hole()
		return True

	def _repeats(self, n: int, back: int) -> bool:
		"""Whether a real frame beside a hole is as it was a cycle earlier, in every plane."""
		x, slack = self.samples, 3 * self.sampler.swing
		if not 0 < back < n:
			return False
		for _ in range(self.inputs):
			near, far = x[n - back], x[n - back - 1]
			if not min(near, far) - slack <= x[n] <= max(near, far) + slack:
				return False
			n += self.size
		return True

	def _doubt_hole(self) -> None:
		"""Have the windows flagged that hold the frames just filled in."""
		if not self._doubt_to:
			self._doubt_from = self.ready
		self._doubt_to, self.marked = self.filled, True


class Outliers:
	"""Lone samples that are far from their neighbours are an ADC's glitches, not current."""

	def __init__(
		self, sampler: "Sampler", currents: "list[int]", samples: "array[int]", size: int
	) -> None:
		self.mended = 0
		self._limits = sampler.limits
		self._x = samples
		self._size = size
		inputs = len(sampler.pins)
		self._planes = [k * size for k in range(inputs) if sampler.glitchy]
		# These are always looked at. In the rest, only a sample at a rail can be an outlier.
		# A wide converter's own filter lets no lone spike through.
		spiky = sampler.glitchy and sampler.rate_hz >= _LEAST_RATE_HZ and not sampler.wide
		self._watched = [k * size for k in sorted(currents) if spiky]
		self._cost = int(sampler.rate_hz) // _MOST_PER_S
		# Each spike adds to a debt that time pays off. With too much debt, none is mended.
		self._paid_at = [0] * inputs
		self._now = 0  # counts frames

	def mend(self, start: int, stop: int, clipped: bool) -> None:
		"""Look at new frames, but for the last two, which wait for their neighbours."""
		self._now = self._now + stop - start & _CLOCK_MASK
		n = 0
		while n := _next_jump(self._x, n, self._planes if clipped else self._watched, start, stop):
			self._mend(n, stop)

	def _mend(self, n: int, stop: int) -> None:
		if self._is_lone(n) and self._is_rare(n // self._size, self._now - stop + n % self._size):
			self._x[n] = (self._x[n - 1] + self._x[n + 1]) >> 1
			self.mended += 1

	def _is_lone(self, n: int) -> bool:
		"""Whether two samples on each side of a jump lie on one line, as if nothing happened."""
		x = self._x
		low, high = self._limits
		if low < x[n] < high and n - n % self._size not in self._watched:
			return False
		slope = (x[n + 1] - x[n - 1]) >> 1
		roughness = abs(x[n - 1] - x[n - 2] - slope) + abs(x[n + 2] - x[n + 1] - slope)
		return 4 * roughness < abs(x[n] - x[n - 1] - slope)

	def _is_rare(self, number: int, now: int) -> bool:
		debt, most = self._paid_at[number] - now & _CLOCK_MASK, _MOST_DEBT * self._cost
		debt = self._cost + (min(debt, most - self._cost) if debt <= most else 0)
		self._paid_at[number] = now + debt & _CLOCK_MASK
		return debt <= _BURST * self._cost


def in_pairs(samples: "Any") -> "Any":
	"""Samples as 32-bit words. Viper reads any buffer so, but other runtimes have to be asked."""
	view: Any = memoryview(samples)
	return view.cast("B").cast("i") if hasattr(view, "cast") else samples


@micropython.viper
def move_back(pairs: ptr32, n: int, filled: int, size: int, planes: int) -> object:
	"""Drop `n` frames from the beginning of each plane. `n` and `size` are even."""
	dropped = n >> 1
	while planes and dropped:
		planes -= 1
		n = planes * size >> 1
		stop = n + (filled + 1 >> 1) - dropped
		while n - stop:
			pairs[n + 0] = pairs[n + dropped]
			n += 1


@micropython.viper
def _repeat(x: ptr16, n: int, stop: int, back: int) -> object:
	"""Copy to x[n:stop] what came a length of `back` earlier."""
	part = back & 1023
	back >>= 10
	while n < stop:
		near = x[n - back]
		x[n + 0] = (((x[n - back - 1] - near) * part + 512) >> 10) + near
		n += 1


@micropython.viper
def _clipping(x: ptr16, n: int, stop: int, limits: object) -> int:
	low, high = int(limits[0]), int(limits[1])  # type: ignore[index]
	outside = flat = 0
	while n < stop:
		sample = x[n + 0]
		if (sample - low) * (high - sample) <= 0:
			outside = 1
			if sample == x[n - 1]:
				flat += 1
		n += 1
	return outside + flat


@micropython.viper
def _next_jump(x: ptr16, n: int, planes: object, start: int, stop: int) -> int:
	"""The first sample after x[n] that jumps away from both its neighbours, or 0.

	It looks from two frames before `start` to two before `stop`, in each of these planes. A spike
	shows in the step to either side of it, so every other step is enough to look at.
	"""
	start = start - 2 if start > 4 else 2
	seen = n
	for plane in planes:  # type: ignore[attr-defined]
		n = int(plane) + start
		last = n - start + stop - 2
		if n <= seen:
			n = seen + 1
		while n < last:
			if (x[n + 1] - x[n + 0] + _JUMP | x[n + 3] - x[n + 2] + _JUMP) >> 10:
				at = n
				while at < n + 4 and at < last:
					rise = x[at] - x[at - 1]
					fall = x[at] - x[at + 1]
					if (rise + _JUMP) >> 10 and (fall + _JUMP) >> 10 and rise ^ fall >= 0:
						return at
					at += 1
			n += 4
	return 0

"""Choosing where each window ends: where the best input that has a wave rises through its bias."""

from array import array

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from . import NO_VOLTAGE, PARTIAL, STARVED

if TYPE_CHECKING:
	from .frames import Frames

_SLOWEST_HZ = const(42)
_FASTEST_HZ = const(70)
_MOST_SWINGS = const(9)  # in the longest cycle, with room for notches and dropouts
_STRONG = const(8)  # times the noise: such a wave may be followed even if it is misshapen

# In place of a position. To the kernel, they are STARVED and UNFOUND.
_TOO_EARLY = const(-1)  # the frames that would tell have not come yet
_NONE = const(-2)

# A search says where to look for one input's crossing, and for what. These are its fields.
_INPUT = const(0)
_PLANE = const(1)  # where that input's begins
_IS_VOLTAGE = const(2)
_CLEAR = const(3)  # how far the wave must go to each side
_STEP = const(4)  # frames in about half a millisecond
_AHEAD = const(5)  # frames that must follow a crossing
_DEPTH = const(6)  # how far below the bias the crossing is taken
_NEAREST = const(7)  # the stretch to search, in frames after the window's start
_FARTHEST = const(8)
_SHORTEST = const(9)  # frames in a cycle, if the window starts at a crossing; else 0
_LONGEST = const(10)
_EIGHT_PERIODS = const(11)  # the length of a cycle, smoothed


class Lock:
	"""It follows the first of the voltages that crosses, or else the current, or else runs free."""

	def __init__(
		self, frames: "Frames", biases: "array[int]", voltages: "list[int]", current: int
	) -> None:
		self.end = 0  # of the latest window
		self.following = -1  # an input
		self.steady = False  # whether the first voltage's search has just found a cycle
		self.sources = voltages + [current]
		self.longest = frames.rate // _SLOWEST_HZ + 1  # frames in a cycle
		self._frames = frames
		self._biases = biases
		self._step = step = max(1, (frames.rate + 1000) // 2000)
		self.searches = []
		for number in self.sources:
			search = array("i", [number, number * frames.size] + [0] * (_EIGHT_PERIODS - 1))
			# A current is less like a sine, and following it matters less.
			search[_CLEAR] = frames.sampler.swing << (number == current)
			search[_IS_VOLTAGE], search[_STEP], search[_LONGEST] = (
				number != current,
				step,
				self.longest,
			)
			self.searches.append(search)
		self._latest = self.searches[0]  # to be followed
		self.reach(0, 0)

	def reach(self, back_deg: int, ahead_deg: int) -> None:
		"""Leave room for sums that use the voltage from so far before and after a window."""
		self.back = max(6 * self._step, self.longest * back_deg // 360 + 1) + 2  # both in frames
		self.lead = self.longest * ahead_deg // 360 + 3
		for search in self.searches:
			search[_AHEAD] = max(6 * self._step, 3 * self._step + self.lead) + 2

	def period(self) -> int:
		"""The length of a cycle, or 0 until one is measured."""
		return self._latest[_EIGHT_PERIODS] >> 3

	def let_go(self) -> None:
		self.following, self.steady = -1, False

	def begin(self) -> bool:
		"""Put `end` where the first window is to start, if there are frames enough."""
		self.let_go()
		for search in self.searches:
			search[_NEAREST], search[_FARTHEST] = 2 * self._step, 2 * self._step + self.longest
			self.end = self._acquire(search, self.back << 10)
			if self.end != _NONE:
				return self.end != _TOO_EARLY
		self.end = self.back << 10
		return True

	def next_window(self, start: int) -> int:
		"""Put `end` at the end of the window from `start`, and return its flags; or STARVED."""
		self.steady = False
		for k in range(len(self.searches)):
			flags = self._try(self.searches[k], start)
			if flags != _NONE:
				return flags
		self.end = start + self._free_length()
		return NO_VOLTAGE

	def next_cycle(self, start: int) -> int:
		"""The end of a cycle of the input that is followed, or under 0 if there is none."""
		return self._find(self._latest, start) if self.following >= 0 else _NONE

	def _try(self, search: "array[int]", start: int) -> int:
		"""As `next_window`, for one input; or _NONE."""
		if search[_INPUT] == self.following:
			self.end = self._find(search, start)
			if self.end >= 0 and search[_IS_VOLTAGE]:
				self.steady = search is self.searches[0]
				return 0
			if self.end != _NONE:
				return STARVED if self.end == _TOO_EARLY else NO_VOLTAGE
			self.following = -1
		# Each of these stretches begins where the last one ended, so no crossing is missed.
		search[_NEAREST] = self._frames.rate // 83
		search[_FARTHEST] = search[_NEAREST] + (self._free_length() >> 10) + 1
		self.end = self._acquire(search, start)
		return NO_VOLTAGE | PARTIAL if self.end >= 0 else _NONE if self.end == _NONE else STARVED

	def _free_length(self) -> int:
		"""Without a period, 100 ms: whole cycles at both 50 and 60 Hz."""
		return self.period() or (self._frames.rate << 10) // 10

	def _acquire(self, search: "array[int]", start: int) -> int:
		"""Where an input that is not being followed crosses. If it does, it is followed."""
		if (start >> 10) + search[_FARTHEST] + search[_AHEAD] > self._frames.ready:
			return _TOO_EARLY
		search[_DEPTH] = search[_SHORTEST] = 0
		height = search[_IS_VOLTAGE] and _height(self._frames.samples, start, search, self._biases)
		if height >= _STRONG * search[_CLEAR]:
			self._choose_depth(search, start, height)
		end = self._find(search, start)
		if end < 0 or (height and self._is_noise(search, start, height)):
			return _NONE
		self._follow(search)
		return end

	def _follow(self, search: "array[int]") -> None:
		search[_SHORTEST] = search[_NEAREST] = self._frames.rate // _FASTEST_HZ
		if search[_IS_VOLTAGE]:  # or every other cycle of 100 Hz would pass for 50
			search[_NEAREST] = min(6 * self._step, search[_SHORTEST])
		search[_FARTHEST], search[_EIGHT_PERIODS] = self.longest, self._latest[_EIGHT_PERIODS]
		self.following, self._latest = search[_INPUT], search

	def _is_noise(self, search: "array[int]", start: int, height: int) -> bool:
		"""Loud noise can pass for a crossing, but swings from side to side far more than mains."""
		return (
			_swings(self._frames.samples, start, search, self._biases, height >> 3) > _MOST_SWINGS
		)

	def _choose_depth(self, search: "array[int]", start: int, height: int) -> None:
		"""An inverter's stepped wave, or a dimmed one, rests at zero and has no crossing there.

		It is followed where it rises through a third of its negative peak.
		"""
		search[_DEPTH] = height // 3
		start = self._find(search, start)
		if start < 0 or not _rests(self._frames.samples, start, search, self._biases, height >> 4):
			search[_DEPTH] = 0

	def _find(self, search: "array[int]", start: int) -> int:
		end = self._look(search, start, 0)
		# A voltage is better followed spoilt than lost.
		return self._look(search, start, 1) if end == _NONE and search[_IS_VOLTAGE] else end

	def _look(self, search: "array[int]", start: int, lenient: int) -> int:
		return next_crossing(
			self._frames.samples, start, search, self._biases, self._frames.ready, lenient
		)


@micropython.viper
def next_crossing(  # noqa: C901 - a call for each part would cost more than the part
	x: ptr16, n: int, search: ptr32, biases: ptr32, ready: int, lenient: int
) -> int:
	"""The position of the first crossing that a search finds from position `n`, or under 0.

	Noise, a notch or a dropout also crosses, but is not clear of the level from 1 to 3 ms on both
	sides. Of five looks on each side, one may fail, since it may hit a dropout itself. If
	`lenient` is 1, three may fail, but the rest must be 8 times as clear.
	"""
	level = ((biases[search[_INPUT]] + 512) >> 10) - search[_DEPTH]
	clear = search[_CLEAR] << 3 * lenient
	step = search[_STEP]
	start = n
	n = (start >> 10) + search[_PLANE]
	last = search[_FARTHEST] + n
	n += search[_NEAREST]
	missing = _NONE
	if last > search[_PLANE] + ready - search[_AHEAD]:
		last = search[_PLANE] + ready - search[_AHEAD]
		missing = _TOO_EARLY
	# Once an input is followed, a look each millisecond comes near enough to its next crossing.
	stride = 2 * step
	near = last - stride if search[_SHORTEST] else 0
	first = n
	while n < near and (x[n + stride] < level or x[n + 0] >= level):
		n += stride
	if n > first:  # a notch just after the crossing may have passed for it
		n -= stride
	end = -1
	while n < last and end < 0:
		while x[n + 1] < level and n < last:
			n += 1
		if x[n + 0] < level and n < last:
			failed_low = failed_high = 0
			look = step * 6
			while look > step:
				if x[n + 1 - look] >= level - clear:
					failed_low += 1
				if x[n + look] <= level + clear:
					failed_high += 1
				look -= step
			if failed_low | failed_high < 2 << lenient:
				end = int(_place_rise(x, n, level, search)) - (search[_PLANE] << 10)
		n += 1
	if end < 0 or not search[_SHORTEST]:
		return missing if end < 0 else end
	if (end - start >> 10) + 1 < search[_SHORTEST]:
		return _NONE
	# It ends a whole cycle, so the period follows: at once if it has moved by over 3 %.
	eight = search[_EIGHT_PERIODS]
	change = end - start - (eight >> 3)
	jumped = change > eight >> 8 or 0 - change > eight >> 8
	search[_EIGHT_PERIODS] = end - start << 3 if jumped else eight + change
	return end


@micropython.viper
def _place_rise(x: ptr16, k: int, level: int, search: ptr32) -> int:
	"""The position near x[k] at which the mean of 2 ms rises through `level`.

	The mean leaves out its highest and lowest samples, so neither a harmonic nor a dropout moves
	it much. Returns -1 if the wave is flat there.
	"""
	reach = 2 * search[_STEP]
	n, move, before = k, 0, 0
	tries = 3 * search[_STEP] + 2
	while tries:
		k, stop = n - reach, n + reach
		total = lowest = highest = x[k + 0]
		while k - stop:
			k += 1
			sample = x[k + 0]
			total = sample + total
			if sample > highest:
				highest = sample
			elif sample < lowest:
				lowest = sample
		total -= lowest + highest + level * (2 * reach - 1)
		towards = 1 if total < 0 else -1
		if towards + move == 0:  # just past it; `total` has moved by under 2**15
			rise = (total - before) * move
			return (n << 10) - (total << 10) // rise if rise > search[_CLEAR] else -1
		move, before = towards, total
		n += move
		tries -= 1
	return -1


@micropython.viper
def _height(x: ptr16, n: int, search: ptr32, biases: ptr32) -> int:
	"""How far from the bias the stretch of a search gets, from position `n`. At least 1."""
	level = (biases[search[_INPUT]] + 512) >> 10
	n = (n >> 10) + search[_PLANE]
	stop = search[_FARTHEST] + n
	n += search[_NEAREST]
	most = 1
	while n < stop:
		distance = x[n + 0] - level
		if distance < 0:
			distance = 0 - distance
		if distance > most:
			most = distance
		n += 1
	return most


@micropython.viper
def _swings(x: ptr16, n: int, search: ptr32, biases: ptr32, reach: int) -> int:
	"""How often that stretch, in its first 24 ms, goes past the bias by more than `reach`."""
	level = (biases[search[_INPUT]] + 512) >> 10
	frames = search[_FARTHEST] - search[_NEAREST]
	n = (n >> 10) + search[_PLANE] + search[_NEAREST]
	stop = n + (frames if frames < search[_LONGEST] else search[_LONGEST])
	count = 0
	side = 1
	while n < stop:
		if (x[n + 0] - level) * side > reach:
			side = 0 - side
			count += 1
		n += 1
	return count


@micropython.viper
def _rests(x: ptr16, n: int, search: ptr32, biases: ptr32, reach: int) -> bool:
	"""Whether much of the 3 ms from position `n` is within `reach` of the bias."""
	level = (biases[search[_INPUT]] + 512) >> 10
	n = (n >> 10) + search[_PLANE]
	stop = 6 * search[_STEP] + n
	count = 0
	while n < stop:
		if x[n + 0] - level < reach and level - x[n + 0] < reach:
			count += 1
		n += 1
	return 2 * count > 5 * search[_STEP]

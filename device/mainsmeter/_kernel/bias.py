"""Tracking the level on which each input rides, and saying when it is in doubt or has failed.

One cycle's mean is not the bias: a hob that draws one half cycle in three, or an inrush, has a
mean that is real current. So means are taken over blocks of cycles, and a bias moves only as far
as three blocks in a row agree.

A bias that really jumps is therefore wrong for a while. That shows at once, since it lifts both
halves of a cycle alike, as no load does.

A pin that floats, or sits at a rail, has a mean where no bias belongs. If that goes on for longer
than an inrush could, the input has failed. Its bias is then put aside, for its return.
"""
# Viper has no types for objects.
# mypy: disable-error-code="arg-type"

from array import array

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from . import FAILED_CURRENT, FAILED_VOLTAGE, SENSOR, SETTLING

if TYPE_CHECKING:
	from .frames import Frames

# A voltage's bias is looked at every 6 cycles, which keeps watts right while a divider's capacitor
# charges. A current's block is longer, and most patterns of bursts divide it.
_VOLTAGE_CYCLES = const(6)
_CURRENT_CYCLES = const(30)
_BLOCKS_TO_FOLLOW = const(4)  # the one with the jump, and three that agree
_LONGEST_RUN = const(6)  # of cycles whose means are off alike; an inrush's fade sooner

# In percent of the ADC's range: how far from the middle a bias may be, and how far out it may move.
_FARTHEST = const(30)
_MOST_MOVE = const(12)
_CURRENT_PATIENCE = const(60)  # cycles past that. One that is past it by as much again counts as 6
_RECOVERY_CYCLES = const(12)

# The first fields of `tracks`.
_INPUTS = const(0)
_SLACK = const(1)  # a mean within this of the bias may be noise
_LONG = const(2)  # a window of this length is no cycle, and counts as a voltage's block
_MIDDLE = const(3)
_MOVE = const(4)  # _MOST_MOVE, as a level
_TRACKS = const(5)  # the rest: each input's track

# The fields of a track.
_PLANE = const(0)  # where its samples begin
_CYCLES = const(1)  # in a block
_PATIENCE = const(2)
_FAILURE = const(3)  # the flags that say that it has failed
_REACH = const(4)  # how far from the middle a mean belongs
_LEVEL = const(5)  # its bias, even while it has failed
_MEANS = const(6)  # three fields: those of the latest blocks, the newest first
_FRESH = const(9)  # 1 until its first block ends
_DOUBT = const(10)  # for how many more blocks, at most
_AWAY = const(11)  # cycles in a row out of reach; over _PATIENCE while it has failed
_CHARGE = const(12)  # by how much cycles' means were off, added up
_SUM = const(13)  # of the means in this block, for each cycle
_COUNT = const(14)  # those cycles
_RUN = const(15)  # cycles in a row whose means were off alike,
_RUN_MEAN = const(16)  # and the mean of the first
_AFTERMATH = const(17)  # cycles that stay in doubt, while a running filter catches up
_FIELDS = const(18)


class Biases:
	def __init__(self, frames: "Frames", voltages: "list[int]", currents: "list[int]") -> None:
		self.levels = array("i", [8192 << 10] * (len(frames.samples) // frames.size))  # by plane
		self.voltages, self.currents = voltages, currents
		self.slack = frames.sampler.swing << 8
		low, high = frames.sampler.limits
		# True volts and amps have no sensor to fail, and may ride on any level.
		self._percent = (high - low << 10) // 100 if frames.sampler.glitchy else 1 << 21
		head = [frames.inputs, self.slack, (frames.rate << 10) // 20, low + high << 9]
		head.append(_MOST_MOVE * self._percent)
		self.tracks = array("i", head + [0] * (_FIELDS * frames.inputs))
		self._size = frames.size

	def begin(self, number: int, level: int, lowest: int, highest: int, sure: bool) -> None:
		"""An input's first bias. Its first block may move that, between `lowest` and `highest`."""
		if number in self.voltages:
			cycles = patience = _VOLTAGE_CYCLES
			failure = FAILED_VOLTAGE << self.voltages.index(number)
		else:
			cycles, patience = _CURRENT_CYCLES, _CURRENT_PATIENCE
			failure = SENSOR | FAILED_CURRENT << self.currents.index(number)
		self.levels[number] = level
		middle, reach, away = self.tracks[_MIDDLE], _FARTHEST * self._percent, 0
		if abs(level - middle) > reach:  # it has failed already, and its bias is anyone's guess
			level, lowest, highest = middle, middle - reach, middle + reach
			away = patience + _RECOVERY_CYCLES
		track = [number * self._size, cycles, patience, failure, reach, level]
		track += [level, lowest, highest, 1, not sure, away]
		at = _TRACKS + _FIELDS * number
		self.tracks[at : at + len(track)] = array("i", track)

	def has_failed(self, number: int) -> bool:
		at = _TRACKS + _FIELDS * number
		return self.tracks[at + _AWAY] > self.tracks[at + _PATIENCE]


@micropython.viper
def follow(
	track: ptr32, at: int, tracks: object, levels: ptr32, means: ptr32, samples: object, start: int,
	end: int, partial: int,
) -> int:  # fmt: skip
	"""Learn from each input's mean in a window. Returns SETTLING, and the flags of any failure.

	`track` is `tracks` again, for viper to read, and `at` is scratch.
	"""
	cycles = 1 if end - start < track[_LONG] else _VOLTAGE_CYCLES
	at = _TRACKS
	flags = number = 0
	while number < track[_INPUTS]:
		mean, level = means[number], levels[number]
		off = mean - track[_MIDDLE]
		off = (off if off > 0 else 0 - off) - track[at + _REACH]
		# A part of a cycle can have any mean, and counts for nothing.
		if (off > 0 or track[at + _AWAY]) and _has_failed(
			tracks, at, off, 0 if partial else cycles
		):
			flags |= track[at + _FAILURE]
			level = mean if off > 0 else track[at + _LEVEL]  # which keeps its sums small
		else:
			if mean - level <= track[_SLACK] and level - mean <= track[_SLACK]:
				track[at + _RUN] = 0
			elif not (partial or track[at + _DOUBT]):
				first, half = track[at + _PLANE] + (start >> 10) + 1, end - start + 1024 >> 11
				_look_for_jump(tracks, at, mean, _shape(samples, first, half, mean, level))
			if track[at + _DOUBT] | track[at + _AFTERMATH]:
				track[at + _AFTERMATH] = 2 if track[at + _DOUBT] else track[at + _AFTERMATH] - 1
				flags |= int(SETTLING)
			track[at + _SUM] = mean * cycles + track[at + _SUM]
			track[at + _COUNT] = count = track[at + _COUNT] + cycles
			if count >= track[at + _CYCLES]:
				level = int(_close_block(tracks, at))
		levels[number] = level
		number += 1
		at += _FIELDS
	return flags


def _has_failed(tracks: "array[int]", at: int, off: int, cycles: int) -> bool:
	"""`off` is by how much the mean of so many cycles is out of reach."""
	away = tracks[at + _AWAY]
	if off > 0:
		away += 6 * cycles if off > tracks[_MOVE] else cycles
		if away >= tracks[at + _PATIENCE]:
			away = tracks[at + _PATIENCE] + _RECOVERY_CYCLES
			tracks[at + _SUM] = tracks[at + _COUNT] = tracks[at + _DOUBT] = 0
	else:
		away = away - cycles if away > tracks[at + _PATIENCE] else 0
	tracks[at + _AWAY] = away
	return away > tracks[at + _PATIENCE]


def _close_block(tracks: "array[int]", at: int) -> int:
	"""Returns the new bias."""
	mean = (tracks[at + _SUM] + (tracks[at + _COUNT] >> 1)) // tracks[at + _COUNT]
	if tracks[at + _FRESH]:  # it knows better than the start's few cycles
		tracks[at + _LEVEL] = _within(mean, tracks, at + _MEANS)
	tracks[at + _MEANS + 2] = tracks[at + _MEANS + 1]
	tracks[at + _MEANS + 1] = tracks[at + _MEANS]
	tracks[at + _MEANS] = mean
	level = tracks[at + _LEVEL] = _within(tracks[at + _LEVEL], tracks, at + _MEANS)
	tracks[at + _SUM] = tracks[at + _COUNT] = tracks[at + _FRESH] = 0
	tracks[at + _CHARGE] >>= 1
	if abs(mean - level) <= tracks[_SLACK]:
		tracks[at + _DOUBT] = 0
		if abs(level - tracks[_MIDDLE]) + tracks[_MOVE] < tracks[at + _REACH]:
			tracks[at + _REACH] = abs(level - tracks[_MIDDLE]) + tracks[_MOVE]
	elif tracks[at + _DOUBT]:
		tracks[at + _DOUBT] -= 1
	return level


def _within(level: int, tracks: "array[int]", at: int) -> int:
	"""The nearest to `level` that is within the range of the three means from tracks[at]."""
	a = tracks[at]
	b = tracks[at + 1]
	c = tracks[at + 2]
	if level < a and level < b and level < c:
		return min(a, b, c)
	return max(a, b, c) if level > a and level > b and level > c else level


# What a cycle looks like, if its mean is away from the bias.
_HARMLESS = const(0)  # beside the wave, that adds under 1 % to the RMS
_LOPSIDED = const(1)
_LIFTED = const(2)


@micropython.viper
def _shape(x: ptr16, n: int, half: int, mean: int, level: int) -> int:
	"""Hold up to 31 samples of the cycle from x[n] against those of half a cycle later.

	Their differences are the wave. If the halves mirror each other, their sums are all alike.
	"""
	stop = n + half
	stride = half >> 4 if half >> 4 else 1
	lift = (mean - level if mean > level else level - mean) >> 9
	lifts = wave = uneven = 0
	while n < stop:
		swing = x[n + 0] - x[n + half]
		error = x[n + 0] + x[n + half] - (mean >> 9)
		wave += swing if swing > 0 else 0 - swing
		uneven += error if error > 0 else 0 - error
		lifts += lift
		n += stride
	return _HARMLESS if 7 * lifts < wave else _LIFTED if 5 * uneven < lifts else _LOPSIDED


def _look_for_jump(tracks: "array[int]", at: int, mean: int, shape: int) -> None:
	"""A load with a shape of its own can hide a lift, but then the mean stays where it is."""
	lift = mean - tracks[at + _LEVEL]
	if shape == _HARMLESS or 4 * abs(mean - tracks[at + _RUN_MEAN]) > abs(lift):
		tracks[at + _RUN] = 0
	if not tracks[at + _RUN]:
		tracks[at + _RUN_MEAN] = mean
	tracks[at + _RUN] += 1
	# A clamp gives an inrush's charge back over the next cycles. That lift is no jump.
	tracks[at + _CHARGE] += lift >> 4
	if tracks[at + _CHARGE] ^ lift >= 0 and (shape == _LIFTED or tracks[at + _RUN] >= _LONGEST_RUN):
		tracks[at + _DOUBT] = _BLOCKS_TO_FOLLOW

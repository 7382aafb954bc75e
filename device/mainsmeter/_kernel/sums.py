"""Adding up each input over a window. The top of the package says why 32 bits suffice."""

from array import array

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
	from .frames import Frames

# An input's sums in a row: of the input times itself, and times its voltage as delayed, one frame
# earlier than that, and a quarter cycle earlier. Without a voltage, only the first means anything.
SQUARES = const(0)
NOW = const(1)
BEFORE = const(2)
ACROSS = const(3)
SUMS = const(4)

# The fields of a job. `add_frames` needs those up to _LOW, which thumb.py repeats.
_FIRST = const(0)  # the index of the first sample to add,
_STOP = const(1)  # of the one after the last,
_FIRST_NOW = const(2)  # and of the first one's voltages; 0 if it has none
_FIRST_ACROSS = const(3)
_BIAS = const(4)  # in whole steps
_VOLTAGE_BIAS = const(5)
_RUN = const(6)  # how many products fit in a word
_TOTAL = const(7)  # the sum of the samples themselves
_HIGH = const(8)  # four fields: the upper bits of each of the sums
_LOW = const(12)  # four more: their lower 16
_WEIGHTS = const(16)  # four fields: of the frames before and after each edge, plus _ZERO
_INPUTS = const(20)
_SIZE = const(21)  # of a plane
_DROPPED_BITS = const(22)
_QUARTER = const(23)  # frames in a quarter cycle
_LINKS = const(24)  # the rest: each input's link

# The fields of a link.
_PLANE = const(0)  # the one that has the input's samples, and its bias
_VOLTAGE = const(1)  # that of its voltage
_DELAYED = const(2)  # where that begins once it is delayed, plus _ZERO; 0 if it has none
_LINK_FIELDS = const(3)

_ZERO = const(1 << 16)  # keeps a field positive: 64-bit ports load it unsigned


class Sums:
	def __init__(self, frames: "Frames") -> None:
		self.width = self.row_size = SUMS * frames.inputs  # see wide.py
		self.means = array("i", [0] * frames.inputs)  # of each input, in the latest window
		self.dropped_bits = 1
		while frames.rate > 66 << self.dropped_bits:
			self.dropped_bits += 1
		self.job = job = array("i", [0] * (_LINKS + _LINK_FIELDS * frames.inputs))
		job[_INPUTS], job[_SIZE], job[_DROPPED_BITS] = frames.inputs, frames.size, self.dropped_bits
		for number in range(frames.inputs):
			self.place(number, number)

	def place(self, number: int, plane: int) -> None:
		self.job[_LINKS + _LINK_FIELDS * number + _PLANE] = plane

	def link(self, current: int, voltage: int, delay: int, quarter: int) -> None:
		"""Multiply a current by a voltage from `delay` frames earlier, and from `quarter` more."""
		job, link = self.job, _LINKS + _LINK_FIELDS * current
		job[link + _VOLTAGE], job[_QUARTER] = voltage, quarter
		job[link + _DELAYED] = voltage * job[_SIZE] - delay + _ZERO


@micropython.viper
def add_inputs(
	job: ptr32, x: ptr16, biases: ptr32, means: ptr32, rows: ptr32, row: int, start: int, end: int,
	only: int,
) -> object:  # fmt: skip
	"""Write a window's row and means: of `only` one input or, with -1, of all.

	It is one function, since a call costs as much as 25 samples.
	"""
	# Integrating the line between each two frames changes the weights of the two frames around
	# each edge, by half a frame's at most. They have 12 fraction bits.
	part = start & 1023
	job[_WEIGHTS] = _ZERO + ((1024 - part) * (1024 - part) + 256 >> 9)
	job[_WEIGHTS + 1] = _ZERO - (part * part + 256 >> 9)
	part = end & 1023
	job[_WEIGHTS + 2] = _ZERO - ((1024 - part) * (1024 - part) + 256 >> 9)
	job[_WEIGHTS + 3] = _ZERO + (part * part + 256 >> 9)
	first, count = (start >> 10) + 1, (end >> 10) - (start >> 10)
	frames, bits = (end - start + 512) >> 10, job[_DROPPED_BITS]
	up, add = 16 - bits, add_frames

	number, stop = only, only + 1
	if only < 0:
		number, stop = 0, job[_INPUTS]
	while number < stop:
		# Add up the whole frames.
		link = _LINK_FIELDS * number + _LINKS
		job[_FIRST] = job[link + _PLANE] * job[_SIZE] + first
		job[_STOP] = job[_FIRST] + count
		job[_BIAS] = bias = voltage_bias = (biases[job[link + _PLANE]] + 512) >> 10
		job[_FIRST_NOW] = to_now = 0
		if job[link + _DELAYED]:
			job[_VOLTAGE_BIAS] = voltage_bias = (biases[job[link + _VOLTAGE]] + 512) >> 10
			job[_FIRST_NOW] = job[link + _DELAYED] - _ZERO + first
			job[_FIRST_ACROSS] = job[_FIRST_NOW] - job[_QUARTER]
			to_now = job[_FIRST_NOW] - job[_FIRST]
		# With both biases within 512 of mid-scale, samples are within 8,850 and 27 products fit.
		job[_RUN] = 7 if ((bias - 7680) | (voltage_bias - 7680)) >> 10 else 27
		add(0, 0, x, job)

		# What the edges add. `weighed` has 3 fraction bits, so a product is under 2**31.
		surplus = corner = 0
		squares = now = before = across = 1 << bits - 1  # to round
		while corner < 4:  # before and after the start, then before and after the end
			n = job[corner >> 1] + (corner & 1) - 1  # from _FIRST or _STOP
			sample = x[n] - bias
			weighed = ((job[corner + _WEIGHTS] - _ZERO) * sample + 256) >> 9
			surplus = weighed + surplus
			squares = (weighed * sample >> 3) + squares
			if to_now:
				n += to_now
				now = ((x[n] - voltage_bias) * weighed >> 3) + now
				before = ((x[n - 1] - voltage_bias) * weighed >> 3) + before
				across = ((x[n - job[_QUARTER]] - voltage_bias) * weighed >> 3) + across
			corner += 1

		# Join the two, and the halves of each sum.
		at = SUMS * number + row
		rows[at] = (job[_LOW] + squares >> bits) + (job[_HIGH] << up)
		rows[at + NOW] = (job[_LOW + NOW] + now >> bits) + (job[_HIGH + NOW] << up)
		rows[at + BEFORE] = (job[_LOW + BEFORE] + before >> bits) + (job[_HIGH + BEFORE] << up)
		rows[at + ACROSS] = (job[_LOW + ACROSS] + across >> bits) + (job[_HIGH + ACROSS] << up)
		surplus = (surplus + 4 >> 3) + job[_TOTAL] - count * bias
		fine = 2 if (surplus + (1 << 20)) >> 21 else 10  # fraction bits, as many as fit
		means[number] = (((surplus << fine) + (frames >> 1)) // frames << 10 - fine) + (bias << 10)
		number += 1


@micropython.viper
def add_frames(n: int, i: int, x: ptr16, job: ptr32) -> object:
	"""The innermost sums: add up a job's whole frames, into its _TOTAL, _HIGH and _LOW.

	`n`, an index, and `i`, its sample, are arguments only to get registers.
	"""
	for field in range(_HIGH, _LOW + SUMS):
		job[field] = 0
	n = job[_FIRST]
	bias = job[_BIAS]
	voltage_bias = job[_VOLTAGE_BIAS]
	to_now = job[_FIRST_NOW] - n
	to_across = job[_FIRST_ACROSS] - n
	surplus = 0
	while n < job[_STOP]:
		stop = job[_RUN] + n
		if stop > job[_STOP]:
			stop = job[_STOP]
		squares = now = before = across = 0
		if job[_FIRST_NOW]:
			v = x[n + to_now - 1] - voltage_bias
			while n - stop:
				i = x[n + 0] - bias
				surplus = i + surplus
				squares = i * i + squares
				before = i * v + before
				v = x[n + to_now] - voltage_bias
				now = i * v + now
				across = (x[n + to_across] - voltage_bias) * i + across
				n += 1
		while n - stop:  # a voltage needs no more than this
			i = x[n + 0] - bias
			surplus = i + surplus
			squares = i * i + squares
			n += 1
		job[_HIGH + SQUARES] += squares >> 16
		job[_LOW + SQUARES] += squares & 0xFFFF
		job[_HIGH + NOW] += now >> 16
		job[_LOW + NOW] += now & 0xFFFF
		job[_HIGH + BEFORE] += before >> 16
		job[_LOW + BEFORE] += before & 0xFFFF
		job[_HIGH + ACROSS] += across >> 16
		job[_LOW + ACROSS] += across & 0xFFFF
	job[_TOTAL] = (n - job[_FIRST]) * bias + surplus


try:  # an Arm core takes the same in assembly, which frees the above
	from .thumb import add_frames  # type: ignore[assignment]
except (ImportError, SyntaxError, ValueError, AttributeError, NameError):
	pass

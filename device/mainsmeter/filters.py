"""Integer filters over a block: each reads src[start:stop] and writes dst[start:stop].

`src` is an array("H") of codes up to 14 bits wide. The offset filters write to an array("h")
and keep what they need between blocks in a `state()`. docs/measuring.md has the figures.
"""

from array import array

from ._runtime import const, micropython, ptr16, ptr32

_ESTIMATE = const(0)  # the bias, scaled by 2**shift
_LEVEL = const(1)  # added to every output, so that an unsigned array can hold it
_REMAINDERS = const(2)  # outputs added up since the cycle began, plus _ZERO
_COUNT = const(3)  # how many
_ZERO = const(1 << 29)  # keeps a stored sum positive: 64-bit ports load ptr32 unsigned


def state(bias: int, shift: int, level: int = 0) -> "array[int]":
	"""The state of an offset filter that starts out knowing `bias`. `shift` is 1 to 16."""
	if not (1 <= shift <= 16 and 0 <= bias << shift < 1 << 31):
		raise ValueError("shift must be 1 to 16 and bias 0 to 16383")
	return array("i", (bias << shift, level, _ZERO, 0))


@micropython.viper
def highpass(src: ptr16, dst: ptr16, state: ptr32, start: int, stop: int, shift: int) -> object:
	"""y = a * (y + x - x_prev), with a = 1 - 2**-shift.

	The state is x_prev - y, scaled by 2**shift. It stays within the range of the input, so no
	value exceeds 2**(14 + shift).
	"""
	estimate = state[_ESTIMATE]
	half = 1 << (shift - 1)
	level = state[_LEVEL]
	while start < stop:
		x = src[start] << shift
		y = x - estimate
		y -= y >> shift
		estimate = x - y
		dst[start] = ((y + half) >> shift) + level
		start += 1
	state[_ESTIMATE] = estimate


@micropython.viper
def lowpass(src: ptr16, dst: ptr16, state: ptr32, start: int, stop: int, shift: int) -> object:
	"""y = x - bias, where the bias follows x with a time constant of 2**shift samples.

	The state is the bias, scaled by 2**shift: at most 2**(14 + shift).
	"""
	estimate = state[_ESTIMATE]
	half = 1 << (shift - 1)
	level = state[_LEVEL]
	while start < stop:
		y = src[start] - ((estimate + half) >> shift)
		estimate += y
		dst[start] = y + level
		start += 1
	state[_ESTIMATE] = estimate


@micropython.viper
def share_bias(src: ptr16, dst: ptr16, start: int, stop: int, other: int) -> object:
	"""Take from src[other:] the same bias that a filter has just taken from src[start:stop]."""
	k = start  # a copy, because 1.26 and 1.27 corrupt an index held in the first three locals
	while k < stop:
		dst[other] = src[other] - src[k] + dst[k]
		k += 1
		other += 1


@micropython.viper
def once_a_cycle(src: ptr16, dst: ptr16, state: ptr32, start: int, stop: int, shift: int) -> object:
	"""y = x - a fixed bias. Call `end_cycle` after each whole cycle, of up to 32,767 samples."""
	bias = (state[_ESTIMATE] + (1 << (shift - 1))) >> shift
	level = state[_LEVEL]
	remainders = state[_REMAINDERS]
	state[_COUNT] = state[_COUNT] + stop - start
	while start < stop:
		y = src[start] - bias
		remainders += y
		dst[start] = y + level
		start += 1
	state[_REMAINDERS] = remainders


@micropython.viper
def end_cycle(state: ptr32) -> object:
	"""Move the bias by 2**-shift of the cycle's mean remainder: stable at any cycle length."""
	count = state[_COUNT]
	if count:
		state[_ESTIMATE] = state[_ESTIMATE] + (state[_REMAINDERS] - _ZERO + (count >> 1)) // count
	state[_REMAINDERS] = _ZERO
	state[_COUNT] = 0


@micropython.viper
def smooth_wide(src: ptr16, dst: ptr32, y: int, start: int, stop: int, m: int) -> int:
	"""y = (((y + x) << m) - y) >> m. Needs the input's bits plus 2 * m + 1. Returns the last y."""
	while start < stop:
		y = (((y + src[start]) << m) - y) >> m
		dst[start] = y
		start += 1
	return y


@micropython.viper
def smooth(src: ptr16, dst: ptr32, y: int, start: int, stop: int, m: int) -> int:
	"""y = y - (y >> m) + x. Needs the input's bits plus m. Returns the last y."""
	while start < stop:
		y = y - (y >> m) + src[start]
		dst[start] = y
		start += 1
	return y


@micropython.viper
def smooth_between(src: ptr16, dst: ptr32, y: int, start: int, stop: int, m: int, n: int) -> int:
	"""y = y - (y >> m) - (y >> n) + x, for time constants between powers of two."""
	while start < stop:
		y = y - (y >> m) - (y >> n) + src[start]
		dst[start] = y
		start += 1
	return y


def shifts_for(samples: float) -> "tuple[int, int]":
	"""The (m, n) for `smooth_between` whose time constant is nearest to `samples`."""
	if not 1 <= samples <= 32768:
		raise ValueError("the time constant must be 1 to 32768 samples")
	return min(
		((m, n) for m in range(1, 17) for n in range(m, 17)),
		key=lambda shifts: abs(1 / (2.0 ** -shifts[0] + 2.0 ** -shifts[1]) - samples),
	)

"""A sampler whose frames come from a recording. It is not installed on boards."""

from array import array

from .._runtime import micropython, ptr16, ptr32
from . import Sampler


@micropython.viper
def _split(codes: ptr16, plane: ptr16, bits: int, k: int, pins: int, n: int, stop: int) -> object:
	while n < stop:
		plane[n] = (codes[k] << 14) >> bits
		k += pins
		n += 1


@micropython.viper
def _split_wide(
	codes: ptr32, plane: ptr16, bits: int, k: int, pins: int, n: int, stop: int, to_low: int
) -> object:
	"""As `_split`, and put the low 10 bits of 24 in the plane that is `to_low` further on."""
	while n < stop:
		code = codes[k] << 24 - bits
		plane[n] = code >> 10
		plane[n + to_low] = code & 1023
		k += pins
		n += 1


class FeedSampler(Sampler):
	"""Its "pins" are the columns' places in the order in which they were sampled.

	Codes come in an array("H"), or in an array("i") if they have more than 16 bits.
	"""

	name = "recording"
	pio: object = None  # a model, for the diverter

	def __init__(
		self, pins: "list[int]", period_ps: int, bits: int, skew_us: float, glitchy: bool = True
	) -> None:
		super().__init__(pins, {"full_scale_v": 3.3, "usable_mv": (0, 0), "noise_mv": 6.5}, False)
		self.limits = 0, (((1 << bits) - 1) << 14) >> bits
		self.period_ps = period_ps
		self.skew_us = skew_us
		self.glitchy = glitchy
		self.wide = bits > 16
		self._bits = bits
		self._codes = array("H")
		self._next = self._frames = self._missing = 0

	def delay_us(self, column: int) -> float:
		return self.pins[column] * self.skew_us

	def feed(self, codes: "array[int]", frames: int) -> None:
		"""Run the meter over so many interleaved frames."""
		self._codes, self._next, self._frames = codes, 0, frames
		self.poll()

	def lose(self, frames: int) -> None:
		self._missing += frames

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		if self._missing:
			missing, self._missing = self._missing, 0
			return -missing
		pins = len(self.pins)
		frames = min(self._frames - self._next, size - at)
		for pin in range(pins):
			k, n = self._next * pins + pin, pin * size + at
			if self.wide:
				_split_wide(self._codes, planes, self._bits, k, pins, n, n + frames, pins * size)
			else:
				_split(self._codes, planes, self._bits, k, pins, n, n + frames)
		self._next += frames
		return frames

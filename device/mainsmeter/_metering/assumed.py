"""Watts from `assumed_volts`, for a current whose voltage is missing.

They are the volts times each window's own RMS, so its root is taken before adding up.
Two other sums take the places of such a current's products:
NOW is its RMS, less the noise, times the length; BEFORE is the length if all was noise.
"""

from math import sqrt

from .._kernel import FAILED_VOLTAGE
from .._kernel.sums import BEFORE, NOW, SUMS
from .._runtime import TYPE_CHECKING, micropython
from . import AMPS2_S, INTEGRALS, JOULES, VOLTS2_S

if TYPE_CHECKING:
	from array import array

	from .._config.settings import Settings
	from .._kernel.kernel import Kernel
	from . import Record


class Assumed:
	def __init__(self, settings: "Settings", kernel: "Kernel") -> None:
		self._kernel, sampler = kernel, kernel.frames.sampler
		self._numbers = kernel.biases.currents
		self._boosts = sampler.wide and kernel.sums.width  # wide.py
		self._currents = currents = settings["currents"]
		self._volts = settings["assumed_volts"]
		self._bits = [FAILED_VOLTAGE << each["voltage"] for each in currents]
		self._position_s = 1 / (1024 * sampler.rate_hz)
		# What noise adds to NOW for a length of 1, with 20 fraction bits.
		scale = 2**15 / sampler.volts_per_unit / sqrt(1 << kernel.sums.dropped_bits)
		self._noises = [round(scale * each["noise_a"] / each["cal"]) for each in currents]
		self._length = self._margin = 0

	def apply(self, rows: "array[int]", row: int, dead: int) -> None:
		"""To the latest window's row. `dead` has the missing voltages' flags."""
		self._length = self._kernel.end - self._kernel.start
		# Noise varies, and its excess would add up as energy. So a window
		# must have 1 + 4 * sqrt(2 / frames) times its squares. This is the root of that, in 64ths.
		self._margin = _root(4096 + _root((1 << 29) // (self._length >> 10), 1), 1)
		k = len(self._bits)
		while k:
			k -= 1
			if dead & self._bits[k]:
				self._apply(k, rows, row)

	def convert(self, k: int, record: "Record", of_amps2: float, now: float, before: float) -> None:
		"""Complete a current's integrals, of which there are only its amps so far."""
		current, integrals, at = self._currents[k], record.integrals, INTEGRALS * k
		volts = self._volts * current["voltage_ratio"]
		integrals[at + VOLTS2_S] = volts * volts * record.duration_s
		integrals[at + AMPS2_S] += current["noise_a"] ** 2 * before * 64 * self._position_s
		integrals[at + JOULES] = volts * sqrt(of_amps2 * self._position_s) * now

	def _apply(self, k: int, rows: "array[int]", row: int) -> None:
		boost = self._boosts and rows[row + self._boosts + self._numbers[k]]
		row += SUMS * self._numbers[k]
		rows[row + NOW] = self._without_noise(rows[row], self._noises[k], boost)
		rows[row + BEFORE] = 0
		if not rows[row + NOW]:
			rows[row], rows[row + BEFORE] = 0, self._length >> 6 << boost

	def _without_noise(self, squares: int, noise: int, boost: int) -> int:
		whole, noise = _root(squares, self._length), (self._length >> 6) * noise >> 14 - boost
		return 0 if whole < noise * self._margin >> 6 else _root(whole - noise, whole + noise)


@micropython.viper
def _root(a: int, b: int) -> int:
	"""The square root of a * b, to about 14 bits. Neither is negative."""
	if a == 0 or b == 0:
		return 0
	# Bring both to 15 bits, and scale their product by an even power of two.
	raised = 0
	while a >> 15:
		a >>= 1
		raised -= 1
	while b >> 15:
		b >>= 1
		raised -= 1
	while not a >> 14:
		a <<= 1
		raised += 1
	while not b >> 14:
		b <<= 1
		raised += 1
	rest = a * b << (raised & 1)
	raised = raised + 1 >> 1
	root = 1 << 15
	for _ in range(4):  # Newton's, from within a factor of 2
		root = (root + rest // root + 1) >> 1
	return root << 0 - raised if raised <= 0 else ((root >> raised - 1) + 1) >> 1

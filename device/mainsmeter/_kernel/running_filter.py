"""The kernel with the low-pass or the high-pass. Loaded only when one is configured."""

from array import array
from math import atan2, sqrt, tan

from .. import filters
from .._runtime import TYPE_CHECKING, const, micropython, ptr16
from .frames import in_pairs, move_back
from .kernel import Kernel
from .sums import add_inputs

if TYPE_CHECKING:
	from .._samplers import Sampler

_LEVEL = const(32768)  # where the filtered samples are centred
_TIME_CONSTANT_MS = const(2048)  # a faster filter would eat a current that comes in bursts
_LEASH = const(1 << 10)  # one unit, with a bias's fraction bits
_MOST_APART = const(256 << 10)  # shared biases, of which sums.py has room for no more


@micropython.viper
def _taken(raw: ptr16, n: int, filtered: ptr16, stop: int, level: int) -> int:
	"""The sum of what a filter has taken from raw[n:stop], less `level` from each sample."""
	total = (n - stop) * (level - _LEVEL)
	while n < stop:
		total += raw[n + 0] - filtered[n + 0]
		n += 1
	return total


class FilteringKernel(Kernel):
	"""A running filter takes any inrush for bias, and then shows false amps for seconds. So the
	bias is tracked as well, and the filter is brought back whenever its estimate strays from that.
	"""

	def __init__(
		self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]", name: str,
		shared_bias: bool,
	) -> None:  # fmt: skip
		super().__init__(sampler, voltages, currents)
		self._high = name == "highpass"
		self._run = filters.highpass if self._high else filters.lowpass
		self._shift = 1  # past 16, the state would overflow
		while 1400 << self._shift < self.frames.rate * _TIME_CONSTANT_MS and self._shift < 16:
			self._shift += 1
		inputs = voltages + currents
		self._filtered = inputs[:1] if shared_bias else inputs  # each has a state
		self._sharing = inputs[1:] if shared_bias else []
		self._states = [filters.state(0, self._shift, _LEVEL) for _ in self._filtered]
		self._samples = array("H", self.frames.samples)
		self._pairs = in_pairs(self._samples)
		self._levels = array("i", [_LEVEL << 10] * self.frames.inputs)  # their biases
		self._done = 0  # frames that are filtered

	def response(self, number: int, step: float) -> "tuple[float, float]":
		if number in self._sharing:
			return 1, 0
		# H = (1 - 1/z) / (1 - (1 - loss)/z), arranged so that single floats do not cancel.
		loss = 1 / (1 << self._shift)
		real, imaginary = 1 - loss / 2, loss / 2 / tan(step / 2)
		gain = (1 - loss if self._high else 1) / sqrt(real * real + imaginary * imaginary)
		return gain, atan2(imaginary, real)

	def _begin(self) -> int:
		flags = super()._begin()
		self._done = 0
		for k in range(len(self._states)):
			self._set_estimate(k, self.biases.levels[self._filtered[k]])
		return flags

	def _make_room(self) -> None:
		if self._done < self.start >> 10:  # the first window has yet to be added up
			self._filter(self.start >> 10)
		count = self.frames.make_room(self.start)
		move_back(self._pairs, count, self._done, self.frames.size, self.frames.inputs)
		self.start -= count << 10
		self._done -= count

	def _add(self, rows: "array[int]", row: int) -> None:
		biases = self.biases.levels
		self._filter((self.end >> 10) + self.lock.lead)
		for number in self._sharing:  # inputs on one bias still differ by the ADC's offsets
			apart = biases[number] - biases[self._filtered[0]]
			self._levels[number] = (_LEVEL << 10) + max(-_MOST_APART, min(apart, _MOST_APART))
		job, x, means = self.sums.job, self._samples, self.sums.means
		add_inputs(job, x, self._levels, means, rows, row, self.start, self.end, -1)
		for number in range(self.frames.inputs):
			self._track(number)

	def _filter(self, stop: int) -> None:
		raw, size, start = self.frames.samples, self.frames.size, self._done
		for k in range(len(self._states)):
			at = self._filtered[k] * size
			self._run(raw, self._samples, self._states[k], at + start, at + stop, self._shift)
		at = self._filtered[0] * size
		for number in self._sharing:
			filters.share_bias(raw, self._samples, at + start, at + stop, number * size + start)
		self._done = stop

	def _track(self, number: int) -> None:
		"""Give an input's mean what the filter took from it, and bring a stray estimate back."""
		bias, at = self.biases.levels[number], number * self.frames.size + 1
		start, stop = at + (self.start >> 10), at + (self.end >> 10)
		excess = _taken(self.frames.samples, start, self._samples, stop, bias >> 10)
		estimate = (excess * 4 // (stop - start) << 8) + (bias >> 10 << 10)
		self.sums.means[number] += estimate - (_LEVEL << 10)
		if number in self._filtered and abs(estimate - bias) > _LEASH:
			k = self._filtered.index(number)
			self._set_estimate(k, (self._states[k][0] >> self._shift - 6 << 4) - estimate + bias)

	def _set_estimate(self, k: int, bias: int) -> None:
		self._states[k][0] = max(0, min(bias, 16383 << 10)) >> 4 << self._shift - 6

"""The kernel for up to 24 bits. A row ends with each input's *boost*: see docs/extending.md."""
# Viper has no types for objects, and `ptr32(...)` is a cast.
# mypy: disable-error-code="arg-type, call-overload"

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32
from .kernel import Kernel
from .sums import SUMS, add_inputs

if TYPE_CHECKING:
	from .._samplers import Sampler

_LOW_BITS = const(10)
_ROOM = const(4000)  # for a boosted peak, so that a second of such cycles fits in one total


class WideKernel(Kernel):
	def __init__(self, sampler: "Sampler", voltages: "list[int]", currents: "list[int]") -> None:
		super().__init__(sampler, voltages, currents)
		self.sums.row_size += self.frames.inputs
		self.add_row = _add_row
		self._currents = sum(1 << number for number in currents)
		for number in currents:
			self.sums.place(number, 2 * self.frames.inputs)

	@micropython.viper
	def _add(self, rows: object, row: object) -> object:
		"""Each current in turn is boosted into the last plane, and added up there."""
		x, size, inputs = self.frames.samples, int(self.frames.size), int(self.frames.inputs)
		job, biases, means = self.sums.job, self.biases.levels, self.sums.means
		start, end, currents = int(self.start), int(self.end), int(self._currents)
		levels, boosts = ptr32(biases), int(row) + int(self.sums.width)
		spare, count = 2 * inputs, (end >> 10) - (start >> 10) + 2
		for k in range(inputs):
			boost = offset = 0
			if currents >> k & 1:
				n = k * size + (start >> 10)
				height = int(_height(n, 0, x, n + count, levels[k] >> 10))
				while boost < _LOW_BITS and height << (boost + 1) <= _ROOM:
					boost += 1
				# The samples must stay positive, and near mid-scale the sums are fastest.
				level = 8192 if boost else (levels[k] >> 10) + 1
				offset = levels[k] - (level << _LOW_BITS - boost)
				levels[spare] = level << 10
				_boost(n, 0, x, n + count, inputs * size, (spare - k) * size, offset, boost)
			add_inputs(job, x, biases, means, rows, row, start, end, k)
			ptr32(means)[k] = (ptr32(means)[k] + (1 << boost >> 1) >> boost) + offset
			ptr32(rows)[boosts + k] = boost


@micropython.viper
def _height(n: int, distance: int, x: ptr16, stop: int, level: int) -> int:
	"""More than x[n:stop] gets from `level`, and under about twice that. `distance` is scratch."""
	bits = 0
	while n - stop:
		distance = x[n + 0] - level
		bits = (distance >> 31) ^ distance | bits
		n += 1
	return bits + 2


@micropython.viper
def _boost(
	n: int, rest: int, x: ptr16, stop: int, to_low: int, to_out: int, bias: int, boost: int
) -> object:
	"""Write x[n:stop] less `bias` and with `boost` of its low bits. No value reaches 2**25.

	`rest`, which carries what is rounded off, is an argument only to get a register.
	"""
	drop = _LOW_BITS - boost
	mask = (1 << drop) - 1
	rest = mask >> 1
	while n - stop:
		rest = (x[n + 0] << _LOW_BITS) + x[n + to_low] + (rest & mask) - bias
		x[n + to_out] = rest >> drop
		n += 1


@micropython.viper
def _add_row(total: ptr32, rows: ptr32, row: int, width: int) -> bool:
	"""As in kernel.py, but first bring the total or the row down to the lesser of their boosts."""
	each = int(SUMS)
	at = width
	while at:
		at -= each
		if (total[at] >> 1) + (rows[at + row] >> 1) >= 3 << 28:
			return False
	boost = width
	while at < width:
		lower = total[boost] - rows[row + boost]  # bits by which the total must fall
		if lower > 0:
			total[boost] = rows[row + boost]
		for k in range(each):
			kept = total[at + k]
			lowered = rows[row + at + k]
			if lower:
				bits = lower if k else 2 * lower  # squares have the boost twice
				if lower > 0:
					kept = lowered
					lowered = total[at + k]
				else:
					bits = 0 - bits
				if lowered >> 31 > 0:  # a 64-bit port has loaded a negative word unsigned
					lowered = ((lowered >> 16) - 65536) << 16 | lowered & 65535
				lowered = ((lowered >> (bits - 1)) + 1) >> 1
			total[at + k] = kept + lowered
		at += each
		boost += 1
	return True

"""Finding the biases from the first 100 ms, for a right first reading.

It may allocate, and is then unloaded.
"""

from .._runtime import TYPE_CHECKING, const

if TYPE_CHECKING:
	from .bias import Biases
	from .crossing import Lock
	from .frames import Frames

_CYCLES = const(3)  # fit at any frequency
_LOOKS = const(60)


def find_biases(frames: "Frames", lock: "Lock", biases: "Biases") -> bool:
	if not lock.begin():  # too few frames
		return False
	edges = [lock.back << 10, (frames.ready - lock.lead) << 10]
	for _ in range(2):  # better biases move the crossings, or show that there are some
		for number in lock.sources:
			biases.levels[number] = _median(_means(frames, biases, number, edges))
		edges = _cycles(lock) or edges
	for number in range(frames.inputs):
		_choose(frames, biases, number, edges)
	return True


def _cycles(lock: "Lock") -> "list[int]":
	"""The edges of the first whole cycles, if there are any."""
	edges = [lock.end] if lock.begin() else []
	while 0 < len(edges) <= _CYCLES and (end := lock.next_cycle(edges[-1])) > 0:
		edges.append(end)
	return edges if len(edges) > 1 else []


def _choose(frames: "Frames", biases: "Biases", number: int, edges: "list[int]") -> None:
	"""Cycles whose means agree give the bias. A hob's or an inrush's do not.

	But such a load is steady, on or off, for part of the time. There, any two samples that are
	half a cycle apart mirror each other about the bias. So it is the median of their midpoints.
	"""
	means = _means(frames, biases, number, edges)
	level, lowest, highest = _median(means), min(means), max(means)
	if highest - lowest <= biases.slack:
		return biases.begin(number, level, lowest, highest, True)
	pairs = _half_a_cycle_apart(frames, number, edges)
	swings = [abs(a - b) for a, b in pairs]
	near = biases.slack + (max(swings) >> 7)  # a 64th of the peak
	if highest - lowest > near:
		middle = _median([a + b >> 1 for a, b in pairs])
		if 5 * sum(abs((a + b >> 1) - middle) <= near for a, b in pairs) >= len(pairs):
			return biases.begin(number, middle, middle - biases.slack, middle + biases.slack, True)
	harmless = highest - lowest <= near + sum(swings) // len(swings) // 8
	return biases.begin(number, level, lowest, highest, harmless)


def _half_a_cycle_apart(
	frames: "Frames", number: int, edges: "list[int]"
) -> "list[tuple[int, int]]":
	x, plane = frames.samples, number * frames.size
	whole, part = divmod((edges[-1] - edges[0]) // (2 * len(edges) - 2), 1024)
	first, last = plane + (edges[0] >> 10), plane + (edges[-1] >> 10) - whole
	return [
		(x[n] << 10, x[n + whole] * (1024 - part) + x[n + whole + 1] * part)
		for n in range(first, last, max(1, (last - first) // _LOOKS))
	]


def _means(frames: "Frames", biases: "Biases", number: int, edges: "list[int]") -> "list[int]":
	"""An input's mean between each two edges. A wide current's low bits count too."""
	spans = [edges[k : k + 2] for k in range(len(edges) - 1)]
	means = [_mean(frames, number, start, end) for start, end in spans]
	if frames.sampler.wide and number not in biases.voltages:
		lows = [_mean(frames, frames.inputs + number, start, end) for start, end in spans]
		return [mean + (low + 512 >> 10) for mean, low in zip(means, lows)]
	return means


def _mean(frames: "Frames", plane: int, start: int, end: int) -> int:
	"""That of the line through a plane's samples, between two positions."""
	x, at = memoryview(frames.samples), plane * frames.size

	def beyond_frame(position: int) -> int:
		n, part = at + (position >> 10), position & 1023
		return x[n] * (512 + part) + ((x[n + 1] - x[n]) * (part * part >> 5) >> 6)

	area = (sum(x[at + (start >> 10) : at + (end >> 10)]) << 10) + beyond_frame(end)
	return ((area - beyond_frame(start) << 10) + (end - start >> 1)) // (end - start)


def _median(values: "list[int]") -> int:
	return sorted(values)[(len(values) - 1) // 2]

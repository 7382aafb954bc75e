"""Rings that DMA fills for ever: their memory, and keeping count of their frames.

The hardware gives only a place in the ring, so the time says how often it went round. The time
also shows a source that has stopped or runs at the wrong rate, which would miscount energy.
"""

import gc
from array import array

from .._runtime import Any, const, micropython, ptr32

# Slots of a cursor. Its times are in 1024ths of a microsecond.
_PERIOD = const(0)
_FRAMES = const(1)  # in the ring
_MOST = const(2)  # unread frames; with more, the oldest might go while it is being copied
_TOLERANCE = const(3)  # by which the place and the time may disagree
_DRIFTS = const(4)  # 1 if that disagreement adds up from look to look
_LATE = const(5)  # the time that has passed, less that of the frames that came
HEAD = const(6)  # the frame that was being written at the last look
_TAIL = const(7)  # the oldest unread frame
UNREAD = const(8)
FIRST = const(9)  # where the frames that `advance` gave begin
FAULT = const(10)  # positive if frames came too slowly, negative if too fast

_memory: "dict[str, array[int]]" = {}


def keep(key: str, typecode: str, words: int) -> Any:
	"""Memory that the next start gets again, since a heap in use has no such hole left."""
	if len(_memory.get(key, ())) < words:
		_memory.pop(key, None)
		gc.collect()
		_memory[key] = array(typecode, range(words))  # from bytes, it would take double
	return memoryview(_memory[key])[:words]


def make_cursor(
	period_ps: int, frames: int, most: int, jitter_us: int, drifts: bool
) -> "array[int]":
	"""A source `drifts` if its rate is not sure to follow from the board's own crystal."""
	period = (period_ps * 1024 + 500_000) // 1_000_000
	return array("i", (period, frames, most, period + 1024 * jitter_us, drifts, 0, 0, 0, 0, 0, 0))


def begin(cursor: "array[int]", head: int) -> None:
	"""Count from this frame, which is being written now."""
	cursor[HEAD] = cursor[_TAIL] = head % cursor[_FRAMES]
	cursor[_LATE] = cursor[UNREAD] = cursor[FAULT] = 0


@micropython.viper
def advance(cursor: ptr32, head: int, elapsed_us: int, room: int) -> int:
	"""How many frames to copy now, up to `room` and in a row; or, negated, how many are lost.

	`head` is the frame that is being written, or negative if the hardware reports a fault. After
	a FAULT, the source must start again. A period is under 2**21, and a ring's time under 2**30.
	"""
	period = cursor[_PERIOD]
	length = cursor[_FRAMES]
	rest = elapsed_us % period << 10
	due = (elapsed_us // period << 10) + rest // period
	come = (head - cursor[HEAD]) % length
	cursor[HEAD] = head
	laps = (due - come + (length >> 1)) // length
	if laps > 0:
		come += laps * length
	late = (due - come) * period + rest % period + cursor[_LATE]
	slack = elapsed_us >> 1  # two crystals may differ by a part in 2**11, which is 0.05 %
	late = late - slack if late > slack else late + slack if late + slack < 0 else 0
	if head < 0 or late > cursor[_TOLERANCE] or late + cursor[_TOLERANCE] < 0:
		cursor[FAULT] = late | 1
		return -1 - due - cursor[UNREAD]
	tail = cursor[_TAIL]
	frames = unread = cursor[UNREAD] + come
	overrun = unread > cursor[_MOST]
	if not overrun:
		if frames > room:
			frames = room
		if frames > length - tail:
			frames = length - tail
	cursor[_LATE] = late * cursor[_DRIFTS]
	cursor[_TAIL] = (tail + frames) % length
	cursor[UNREAD] = unread - frames
	cursor[FIRST] = tail
	return 0 - frames if overrun else frames


def round_robin(pins: "list[int]", profile: "dict[str, Any]") -> int:
	"""The bits of an RP2 ADC's CS register that go round these pins, from the lowest."""
	channels = [pin - profile["pins"][0] for pin in pins]
	return int(sum(1 << channel for channel in channels) << 16 | min(channels) << 12)

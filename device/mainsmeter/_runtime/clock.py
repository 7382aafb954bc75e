"""The date. A board has no battery, so it is unknown until SNTP or a tool gives it.

It is counted on from the millisecond ticks. The board's own calendar cannot give it, since Thonny
and mpremote set that to local time. But the ticks wrap after 12.4 days, and the calendar shows
whether nobody has asked for that long.
"""

import sys
import time

from . import Any, const

_TICKS_MASK = const((1 << 30) - 1)
_WRAPPED_S = const(12 * 86_400)

told = 0  # how often the time has been given
_mark: "tuple[int, int, int] | None" = None  # a Unix time; the ticks and the calendar just then


def set_time(unix_s: "int | None") -> None:
	"""Say what the time is now, or with None that it is not known."""
	global _mark, told
	_mark = None if unix_s is None else (int(unix_s), _ticks_ms(), _calendar_s())
	told += 1


def now() -> "int | None":
	"""Unix seconds, if they are known. They may step either way."""
	global _mark
	if _mark is None:
		return None
	unix_s, ticks, calendar_s = _mark
	passed_s = ((_ticks_ms() - ticks) & _TICKS_MASK) // 1000
	if _calendar_s() - calendar_s - passed_s > _WRAPPED_S:
		_mark = None
		return None
	if passed_s > 3600:
		_mark = unix_s + passed_s, (ticks + passed_s * 1000) & _TICKS_MASK, _calendar_s()
	return unix_s + passed_s


def _calendar_s() -> int:
	return int(getattr(sys.modules.get("machine"), "_calendar", time.time)())  # a fake has its own


def _ticks_ms() -> int:
	source: Any = time  # only MicroPython has ticks
	ms: int = source.ticks_ms() if hasattr(time, "ticks_ms") else source.monotonic_ns() // 1_000_000
	return ms & _TICKS_MASK

"""The date. A board has no battery, so it is unknown until SNTP or a tool gives it.

It is counted on from the millisecond ticks. The board's own calendar is of no use here, since
Thonny and mpremote set that to local time. The ticks wrap, so ask at least every 12 days.
"""

import time

from . import Any, const

_TICKS_MASK = const((1 << 30) - 1)

_mark: "tuple[int, int] | None" = None  # a Unix time, and the ticks at which it was true


def set_time(unix_s: "int | None") -> None:
    """Say what the time is now, or with None that it is not known."""
    global _mark
    _mark = None if unix_s is None else (int(unix_s), _ticks_ms())


def now() -> "int | None":
    """Unix seconds, if they are known. They may step either way."""
    global _mark
    if _mark is None:
        return None
    unix_s, ticks = _mark
    passed_s = ((_ticks_ms() - ticks) & _TICKS_MASK) // 1000
    if passed_s > 3600:
        _mark = (unix_s + passed_s, (ticks + passed_s * 1000) & _TICKS_MASK)
    return unix_s + passed_s


def _ticks_ms() -> int:
    source: Any = time  # only MicroPython has ticks
    ms: int = source.ticks_ms() if hasattr(time, "ticks_ms") else source.monotonic_ns() // 1_000_000
    return ms & _TICKS_MASK

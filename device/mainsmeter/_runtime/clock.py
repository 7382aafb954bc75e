"""The date. A board has no battery, so it is unknown until somebody sets it."""

import time

_offset_s: "int | None" = None


def set_time(unix_s: "int | None") -> None:
    """Say what the time is now, or with None that it is not known."""
    global _offset_s
    _offset_s = None if unix_s is None else unix_s - int(time.time())


def now() -> "int | None":
    """Unix seconds, if they are known."""
    return None if _offset_s is None else int(time.time()) + _offset_s

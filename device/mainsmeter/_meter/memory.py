"""Collecting the heap's garbage at a good moment, and saying when too little of it is left."""

import gc
import sys

from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .._config.settings import Settings

_SHORT = const(16_384)  # bytes; a page, a query or a reconnection can need nearly so many
_MOST_GARBAGE = const(16_384)  # with more, what stays would be strewn over all that is free
_RADIO_SHORT = const(24_576)  # of an ESP32's other memory, from which the heap grows


def advice(settings: "Settings | None") -> str:
    """What to do without, the hungriest first."""
    optional = [
        key
        for key in ("web", "mqtt", "history", "serial")
        if settings and settings[key] is not None
    ]
    turn_off = "turn off %s; or " % " or ".join(optional) if optional else ""
    return turn_off + "use fewer currents, a lower rate_hz, or a board with more memory"


class Memory:
    """Where the sampling is `sliced`, a collection loses samples, so it is put off for longer."""

    def __init__(self, sliced: bool) -> None:
        self._sliced = sliced
        self._free = self._collect_at = 1 << 29  # bytes: after the latest collection, for the next

    def chore(self) -> None:
        """Call it just after a poll, when the sampler's ring has the most room."""
        if not (hasattr(gc, "mem_free") and gc.isenabled()):
            return
        free = gc.mem_free()
        if free < (min(self._collect_at, _SHORT) if self._sliced else self._collect_at):
            gc.collect()
            self._free = free = gc.mem_free()
            self._collect_at = max(free - _MOST_GARBAGE, free >> 1)
        elif free > self._free:  # something has been given back
            self._free, self._collect_at = free, max(free - _MOST_GARBAGE, free >> 1)

    def problem(self, settings: "Settings") -> str:
        if self._free < _SHORT:
            return "only %d KiB of memory is free; %s" % (self._free >> 10, advice(settings))
        if sys.platform == "esp32" and settings["wifi"]:
            esp32 = __import__("esp32")
            if sum(heap[1] for heap in esp32.idf_heap_info(esp32.HEAP_DATA)) < _RADIO_SHORT:
                return "the heap has grown into the memory that Wi-Fi needs; " + advice(settings)
        return ""

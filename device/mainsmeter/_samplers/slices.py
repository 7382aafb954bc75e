"""A soft timer's callback: a tick and then, if there is work to do, one step of it."""

import time

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.console import pass_on
from .ticks import LATEST, TICK_US

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

_REST_US = const(40_000)  # between the bouts of work
_QUEUE = const(8)  # callbacks that the firmware lets wait
_TICKS_MASK = const(0x3FFFFFFF)


class Slices:
    def __init__(
        self, ring: "array[int]", tick: "Callable[[object], object]", work: "Callable[[], bool]"
    ) -> None:
        self.tick = tick
        self.held = False  # while the prompt does the work
        self.read_failed = False
        self._ring = ring
        self._work = work
        self._rest = 1  # ticks to the next step
        self._rested = True  # whether that begins a bout
        self._ticking_us = self._bouts = 0

    def on_timer(self, timer: object) -> None:
        """Kept small: a larger frame would go on the heap, and double its cost."""
        try:
            self._rest -= 1
            self.tick(timer)
            return None if self._rest >= 0 else self._step()
        except OSError:  # the sample is missing, which `drain` will find
            self.read_failed = True
            return None if self._rest >= 0 else self._step()
        except KeyboardInterrupt:
            return pass_on()

    def breathe(self) -> None:
        """Tick in the middle of a long step, if one is due."""
        ring = self._ring
        try:
            if (time.ticks_us() - ring[LATEST]) & _TICKS_MASK >= ring[TICK_US] and not self.held:
                self.tick(None)
        except OSError:
            self.read_failed = True

    def tick_us(self) -> float:
        """What a tick has cost since this was last asked; or 0, if none was timed."""
        mean_us = self._ticking_us / (self._bouts or 1)
        self._ticking_us = self._bouts = 0
        return mean_us

    def _step(self) -> None:
        ticked_us = self._ring[LATEST]
        if self._rested:
            self._ticking_us += (time.ticks_us() - ticked_us) & _TICKS_MASK
            self._bouts += 1
        self._rested = self.held or not self._work()
        if self._rested:
            self._rest = _REST_US // self._ring[TICK_US]
        else:  # the ticks that it held up go first, or long steps would run together
            late = ((time.ticks_us() - ticked_us) & _TICKS_MASK) // self._ring[TICK_US]
            self._rest = late if late < _QUEUE else _QUEUE

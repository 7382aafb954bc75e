"""What both families do alike: empty the ring, and stop at any fault until they are revived."""

import gc
import time
from array import array

import machine

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from ..live import LiveSampler
from .follower import Follower

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..._config.settings import Settings
    from ..._runtime.compat import Any
    from .bus import Bus

_POLL_MS = const(50)
_RING_MS = const(165)  # a stall of 100 ms on top of a poll's interval, and a margin
_MOST_RING_WORDS = const(10_000)
_SETTLING_FRAMES = const(6)  # two stale ones, three while a filter fills, and one to check
_PATIENCE_MS = const(20)  # for those

_memory: "dict[str, array[int]]" = {}


def _kept(key: str, typecode: str, words: int) -> "Any":
    """Memory that the next start gets again, since a heap in use has no such hole left."""
    if len(_memory.get(key, ())) < words:
        _memory.pop(key, None)
        gc.collect()
        _memory[key] = array(typecode, range(words))  # from bytes, it would take double
    return memoryview(_memory[key])[:words]


class ConverterSampler(LiveSampler):
    """A subclass sets the attributes below, and then calls `_set_period` and `_prepare`."""

    sets_clipped = True
    _frame_words: int
    _rate_advice: str

    def __init__(
        self, pins: "list[int]", settings: "Settings", bus: "Bus", scale: "dict[str, Any]"
    ) -> None:
        """`scale` describes the inputs as a board's profile describes its own."""
        super().__init__(pins, scale, False)
        self._adc = settings["adc"]
        self._bus = bus
        self._inputs = array("H", pins)
        self._timer = machine.Timer(-1)
        self.name = self._adc["chip"]

    def start(self, work: "Callable[[], bool]") -> None:
        self.revive()
        super().start(work)
        poll_ms = min(_POLL_MS, self._follower.frames * self.period_ps // 3_000_000_000)
        self._timer.init(period=poll_ms, callback=self._on_timer)

    def planes(self, words: int) -> "Any":
        """Room for the kernel's planes. It may hold anything."""
        return _kept("planes", "H", words)

    def revive(self) -> str:
        cause = self.problem
        try:
            self._launch()
        except MeterError as error:
            self._fail(str(error))
        return cause

    def stop(self) -> None:
        self._timer.deinit()
        self._bus.stop()

    def problems(self) -> str:
        return self.problem or super().problems()

    def _connect(self) -> None:
        """Set the chips up and start the bus, or raise a MeterError."""
        raise NotImplementedError

    def _silence(self) -> str:
        """Why no frames came after `_connect`."""
        return self._wrong_rate("too slowly")

    def _check(self, first: int, frames: int) -> str:
        """What is wrong with these frames of the ring, if anything."""
        raise NotImplementedError

    def _unpack(self, first: int, frames: int, planes: "array[int]", size: int, at: int) -> int:
        """Copy frames of the ring into the planes. Not 0 if a sample may have met the limits."""
        raise NotImplementedError

    def _prepare(self, typecode: str) -> None:
        """Make a ring of such words, and try the chips, so that `start()` can say what is wrong."""
        period_ns = (self.period_ps + 500) // 1000
        frames = min(_RING_MS * 1_000_000 // period_ns, _MOST_RING_WORDS // self._frame_words)
        self._ring = _kept(typecode, typecode, frames * self._frame_words)
        self._follower = Follower(frames, period_ns)
        try:
            self._launch()
        except MeterError as error:
            raise MeterError("adc: %s" % error)
        finally:
            self._bus.stop()

    def _head(self) -> int:
        return self._bus.position() // self._frame_words % self._follower.frames

    def _launch(self) -> None:
        self._bus.stop()
        self._connect()
        for _ in range(_PATIENCE_MS):
            time.sleep_ms(1)
            if self._head() >= _SETTLING_FRAMES:
                fault = self._check(_SETTLING_FRAMES - 1, 1)
                break
        else:
            fault = self._silence()
        if fault:
            raise MeterError(fault)
        self._follower.begin(self._head(), self._bus.seen_us)
        self.problem = ""

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        if self.problem:
            return 0
        follower = self._follower
        if not follower.follow(self._head(), self._bus.seen_us):
            # A chip that has reset itself also changes its rate, and its frames say more.
            fault = self._check(follower.newest(), 1)
            how = "too slowly" if follower.late_ns > 0 else "too fast"
            return self._fail(fault or self._wrong_rate(how))
        first = follower.oldest
        frames = follower.take(size - at)
        if frames <= 0:
            return frames
        fault = self._check(first, frames)
        if fault:
            return self._fail(fault)
        self.clipped = self._unpack(first, frames, planes, size, at) != 0
        self.caught_up = not follower.unread
        return frames

    def _wrong_rate(self, how: str) -> str:
        return "the %s's samples come %s; %s" % (self.name, how, self._rate_advice)

    def _fail(self, fault: str) -> int:
        """Give no more frames. `read` then notices the silence, counts it, and calls `revive`."""
        self._bus.stop()
        self.problem = fault
        return 0

"""What both families do alike: empty the ring, and start afresh after any fault."""

import gc
import time
from array import array

import machine

from ..._runtime.compat import TYPE_CHECKING, const
from ..._runtime.errors import MeterError
from ..base import Sampler
from .follower import Follower

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..._config.settings import Settings
    from ..._runtime.compat import Any
    from .bus import Bus

_POLL_MS = const(50)
_RING_MS = const(170)  # a stall of 100 ms on top of a poll's interval, and a margin
_MOST_RING_WORDS = const(10_000)
_SETTLING_FRAMES = const(6)  # two stale ones, three while a filter fills, and one to check
_PATIENCE_MS = const(20)  # for those
_RETRY_MS = const(250)
_REMEMBER_S = const(3600)  # for so long, a fault that has passed stays a problem

_rings: "dict[tuple[str, int], array[int]]" = {}


def _ring(typecode: str, words: int) -> "array[int]":
    """The last one is kept for the next start, since a heap in use has no such hole left."""
    if (typecode, words) not in _rings:
        _rings.clear()
        gc.collect()
        _rings[typecode, words] = array(typecode, range(words))  # from bytes, it would take double
    return _rings[typecode, words]


class ConverterSampler(Sampler):
    """A subclass sets the attributes below and `period_ps`, and then calls `_prepare`."""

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
        self.name = self._adc["chip"]
        self._timer: machine.Timer | None = None
        self._streaming = False
        self._fault = ""
        self._faults = self._frames_to_retry = self._frames_to_forget = 0

    def start(self, work: "Callable[[], bool]") -> None:
        super().start(work)
        self._try_launch()
        self._follower.begin(self._head(), self._bus.seen_us)
        self.revive()

    def revive(self) -> None:
        self._timer = self._timer or machine.Timer(-1)
        poll_ms = min(_POLL_MS, self._follower.frames * self.period_ps // 3_000_000_000)
        self._timer.init(period=poll_ms, callback=self._work_until_idle)

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()
        self._bus.stop()

    def read(self, planes: "array[int]", size: int, at: int) -> int:
        """It replaces the usual one because `_unpack` watches the limits as it goes."""
        frames = self._take(planes, size, at) if self._streaming else self._recover()
        if frames < 0:
            self.lost -= frames
            self.caught_up = True
        return frames

    def _connect(self) -> None:
        """Set the chips up and start the bus, or raise a MeterError."""
        raise NotImplementedError

    def _silence(self) -> str:
        """Why no frames came after `_connect`."""
        return self._wrong_rate("too slowly")

    def _check(self, first: int, frames: int) -> str:
        """What is wrong with these frames of the ring, if anything."""
        raise NotImplementedError

    def _unpack(self, first: int, frames: int, planes: "array[int]", size: int, at: int) -> bool:
        """Copy frames of the ring into the planes. Returns True if a sample met the limits."""
        raise NotImplementedError

    def _prepare(self, typecode: str) -> None:
        """Make a ring of such words, and try the chips, so that `start()` can say what is wrong."""
        period_ns = (self.period_ps + 500) // 1000
        frames = min(_RING_MS * 1_000_000 // period_ns, _MOST_RING_WORDS // self._frame_words)
        self._ring = _ring(typecode, frames * self._frame_words)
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

    def _try_launch(self) -> None:
        try:
            self._launch()
            self._streaming = True
        except MeterError as error:
            self._fail(str(error))
            self._frames_to_retry = _RETRY_MS * 1_000_000_000 // self.period_ps

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        follower = self._follower
        if not follower.follow(self._head(), self._bus.seen_us):
            # A chip that has reset itself also changes its rate, and its frames say more.
            fault = self._check(follower.newest(), 1)
            how = "too slowly" if follower.late_ns > 0 else "too fast"
            return self._fail(fault or self._wrong_rate(how))
        if follower.overrun():
            lost = follower.unread
            follower.consume(lost)
            return -lost
        first, frames = follower.oldest, follower.ready(size - at)
        fault = self._check(first, frames)
        if fault:
            return self._fail(fault)
        self.clipped = self._unpack(first, frames, planes, size, at)
        follower.consume(frames)
        self.caught_up = not follower.unread
        if self.problem:
            self._frames_to_forget -= frames
            if self._frames_to_forget <= 0:
                self.problem = ""
        return frames

    def _wrong_rate(self, how: str) -> str:
        return "the %s's samples come %s; %s" % (self.name, how, self._rate_advice)

    def _fail(self, fault: str) -> int:
        """Give up the unread frames. `_recover` counts them at the next poll."""
        self._streaming = False
        self._bus.stop()
        self.problem = self._fault = fault
        return 0

    def _recover(self) -> int:
        """The frames that were missed, negated. Meanwhile, try the chips now and then."""
        if self._frames_to_retry <= 0:
            self._try_launch()
        head, now_us = self._head(), self._bus.seen_us
        missed = self._follower.missed(now_us)
        self._frames_to_retry -= missed
        if self._streaming:
            self._follower.begin(head, now_us)
            self._faults += 1
            self._frames_to_forget = _REMEMBER_S * round(self.rate_hz)
            self.problem = "set up again after fault %d: %s" % (self._faults, self._fault)
        return -missed

"""Sampling from a `machine.Timer` callback, which every MicroPython board can do."""

import sys
import time

import machine

from .._runtime.compat import TYPE_CHECKING, const
from . import ticks
from .base import Sampler
from .ticks import DUE, LATE_US, TICKS_MASK

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from .._config.settings import Settings
    from .._runtime.compat import Any

_SLOWEST_HZ = const(1000)
_POLL_MS = const(50)
_SLICE_FRAMES = const(32)
_OVERHEAD_US = const(12)  # for each tick: the firmware's dispatch, and the kernel
_SILENT_US = const(200_000)
_LOWERED = "this board cannot keep rate_hz %d, so it is lowered to %d"


class TimerSampler(Sampler):
    name = "timer"

    def __init__(self, pins: "list[int]", settings: "Settings", rate_hz: float) -> None:
        super().__init__(pins, settings.profile, settings["adc_correction"])
        self._settings = settings
        self._timers: list[Any] = []
        self._holes = self._bad_seconds = self._rest = 0
        self._prepare(rate_hz)
        tick_us = self._time_tick(len(pins))
        if len(pins) > 1:
            self.skew_us = max(0, tick_us - self._time_tick(1)) / (len(pins) - 1)
        # The other half of the time is for the user.
        possible_hz = max(_SLOWEST_HZ, 5000 // (int(tick_us) + _OVERHEAD_US) * 100)
        self.sliced = not self._can_interrupt()
        cure = ""
        if self.sliced and sys.platform == "rp2":  # a slice of work takes it up to a millisecond
            possible_hz, cure = _SLOWEST_HZ, '; use "sampler": "auto", or MicroPython 1.26'
        if possible_hz < rate_hz:
            self._prepare(possible_hz)
        ticks.clear(self._ring, len(pins))
        asked_hz = settings["rate_hz"] or settings.profile["rate_hz"]
        if min(possible_hz, rate_hz) < asked_hz:
            self.problem = _LOWERED % (asked_hz, round(self.rate_hz)) + cure

    def _can_interrupt(self) -> bool:
        timer = machine.Timer(self._settings.profile["timer"])
        try:
            timer.init(callback=self._tick, period=1000, hard=True)
        except (TypeError, ValueError):
            return False
        timer.deinit()
        return True

    def _prepare(self, rate_hz: float) -> None:
        profile = self._settings.profile
        self._period_us = round(1e6 / rate_hz)  # the firmware would cut it to whole microseconds
        self.period_ps = self._period_us * 1_000_000
        esp32 = profile["chip"].startswith("esp32")
        ring, codes = ticks.make_ring(len(self.pins), self._period_us, 0 if esp32 else 2)
        self._ring, self._codes = ring, codes
        reads = [
            machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB).read_uv
            if esp32
            else machine.ADC(machine.Pin(pin)).read_u16
            for pin in self.pins
        ]
        if sys.platform == "rp2":
            channels = [pin - profile["pins"][0] for pin in self.pins]
            self._tick = ticks.rp2_tick(ring, codes, channels, profile["adc"], profile["clock"])
        else:
            self._tick = ticks.portable_tick(ring, codes, reads)

    def _time_tick(self, pins: int) -> float:
        """Microseconds for a callback that reads so many pins, at best: others interrupt it."""
        tick, best = self._tick, 16 * _SLOWEST_HZ
        for _ in range(6):
            ticks.clear(self._ring, pins)
            began = time.ticks_us()
            try:
                for _ in range(16):
                    tick(None)
            except OSError:
                continue
            best = min(best, time.ticks_diff(time.ticks_us(), began))
        return best / 16

    def start(self, work: "Callable[[], bool]") -> None:
        super().start(work)
        self.stop()
        self._heard = time.ticks_us()
        timer_id, period = self._settings.profile["timer"], self._period_us
        timers = self._timers = [machine.Timer(timer_id)]
        if self.sliced:
            timers[0].init(callback=self._tick_and_work, period=period, tick_hz=1_000_000)
            return
        timers[0].init(callback=self._tick, period=period, tick_hz=1_000_000, hard=True)
        timers.append(machine.Timer(timer_id))
        timers[1].init(callback=self._work_until_idle, period=_POLL_MS)

    def stop(self) -> None:
        while self._timers:
            self._timers.pop().deinit()

    def slower(self) -> "Sampler | None":
        self._bad_seconds = self._bad_seconds + 1 if self._holes > 20 else 0
        self._holes = 0
        if self._bad_seconds < 3:
            return None
        if self.rate_hz <= _SLOWEST_HZ:
            self.problem = "this board cannot keep even rate_hz 1000; use fewer inputs"
            return None
        self.stop()
        return TimerSampler(self.pins, self._settings, max(_SLOWEST_HZ, self.rate_hz * 0.75))

    def _tick_and_work(self, timer: object) -> None:
        """Soft callbacks cannot interrupt each other, so the work goes in slices between ticks."""
        if not self._timers:
            return  # it was queued before `stop`
        try:
            self._tick(timer)
        except OSError:  # the frame is missing, which `drain` will find
            self.problem = "an ADC read has failed; lost_samples counts them"
        if self._rest:
            self._rest -= 1
        elif not self._work():
            self._rest = _SLICE_FRAMES // 2

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        ring, period = self._ring, self._period_us
        stop = min(size, at + _SLICE_FRAMES) if self.sliced else size
        now = time.ticks_us()
        frames = ticks.drain(ring, 0, self._codes, planes, size, at, stop) - at
        if frames:
            self._heard = now
            self.caught_up = at + frames < stop and not ring[LATE_US]
            return frames
        late_us = ring[LATE_US]
        if late_us:
            self._holes += 1
        else:
            late_us = time.ticks_diff(now, self._heard)
            if late_us < _SILENT_US:
                return 0
            if not self.sliced:
                self.start(self._work)  # an exception has stopped the hard timer
        self._heard = now
        missing = (late_us + period // 2) // period
        ring[DUE] = (ring[DUE] + missing * period) & TICKS_MASK
        return -missing

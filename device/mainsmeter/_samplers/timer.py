"""Sampling from a `machine.Timer` whose ticks are hard interrupts, and so wait for nothing."""

import sys
import time

import machine

from .._runtime.compat import TYPE_CHECKING, const
from . import ticks
from .live import LiveSampler

if sys.platform == "rp2":
    from .rp2_tick import connect, tick
else:
    from .adc_tick import connect, tick

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from .._config.settings import Settings
    from .._runtime.compat import Any

_POLL_MS = const(50)
_OVERHEAD_US = const(12)  # for each tick: the firmware's dispatch, and the kernel
LOWERED = "this board cannot keep rate_hz %d, so it is lowered to %d"


def quiet_hz(rate_hz: int) -> int:
    """The next rate up at which no round switching frequency beats with the mains.

    An inverter's current has sidebands 50 or 60 Hz to each side of that frequency. If it aliases
    to 0, 100 or 120 Hz, one of them falls on the mains' own, and the watts swing slowly.
    """
    period_us = 1_000_000 // rate_hz
    while any(
        abs(abs((khz * period_us + 500) % 1000 - 500) * 1000 // period_us - beating_hz) < 8
        for khz in (4, 5, 6, 8, 10, 12, 15, 16, 18, 20, 24, 25, 30, 32, 40, 48, 50, 64)
        for beating_hz in (0, 100, 120)
    ):
        period_us -= 1
    return round(1e6 / period_us)


def timer_id(settings: "Settings") -> "Any":
    return settings.profile["timer"] if settings["timer"] is None else settings["timer"]


def can_interrupt(settings: "Settings") -> bool:
    """Whether the firmware has hard timers, as an RP2's has from 1.26."""
    timer = machine.Timer(timer_id(settings))
    try:
        timer.init(callback=lambda _: None, period=1000, hard=True)
    except (TypeError, ValueError):
        return False
    timer.deinit()
    return True


class TimerSampler(LiveSampler):
    name = "timer"
    _ring_us = 80_000

    def __init__(self, pins: "list[int]", settings: "Settings", profile: "dict[str, Any]") -> None:
        super().__init__(pins, profile, settings["adc_correction"])
        self._timer_id = timer_id(settings)
        self._timers: list[Any] = []
        self._make_ring(4000, profile)
        tick_us = self._time_tick(len(pins))
        if len(pins) > 1:
            self.skew_us = max(0, tick_us - self._time_tick(1)) / (len(pins) - 1)
        rate_hz = self._choose_rate(settings["rate_hz"] or profile["rate_hz"], tick_us)
        self._make_ring(round(1e6 / rate_hz), profile)  # timers count whole microseconds

    def start(self, work: "Callable[[], bool]") -> None:
        super().start(work)
        self.revive()

    def revive(self) -> str:
        self.stop()
        ticks.clear(self._ring, len(self.pins))
        ticks.begin(self._ring, self._start_timers())
        return "an error stopped the timer"

    def stop(self) -> None:
        while self._timers:
            self._timers.pop().deinit()

    def _choose_rate(self, asked_hz: float, tick_us: float) -> float:
        """The frames' rate. Ticks may take half of the time; the rest is for the user."""
        possible_hz = quiet_hz(max(1000, 5000 // (int(tick_us) + _OVERHEAD_US) * 100))
        if possible_hz < asked_hz:
            self.problem = LOWERED % (asked_hz, possible_hz)
        return min(asked_hz, possible_hz)

    def _make_ring(self, frame_us: int, profile: "dict[str, Any]") -> None:
        self._set_period(frame_us * 1_000_000)
        self._ring, self._codes = ticks.make_ring(len(self.pins), frame_us, self._ring_us)
        connect(self._ring, self._codes, self.pins, profile)

    def _time_tick(self, pins: int) -> float:
        """Microseconds for a tick that reads so many pins, at best: others interrupt it."""
        best = 16_000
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

    def _start_timers(self) -> int:
        """Returns the time from which the ticks count."""
        self._timers.append(machine.Timer(self._timer_id, callback=self._on_timer, period=_POLL_MS))
        return self._start_ticks(self._ring[ticks.FRAME_US], tick, hard=True)

    def _start_ticks(self, period_us: int, callback: "Any", **how: bool) -> int:
        ticks.expect(self._ring, period_us)
        timer = machine.Timer(self._timer_id)
        self._timers.append(timer)
        timer.init(callback=callback, period=period_us, tick_hz=1_000_000, **how)
        return time.ticks_us()

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        frames = ticks.drain(self._ring, 0, self._codes, planes, size, at, size - at)
        self.caught_up = frames > 0 and self._ring[ticks.DRAINED] == 1
        return frames

"""Sampling where a timer's callbacks are soft: on the ESP32 family, and on an RP2 with 1.25.

A soft callback waits for the one before it to end. So the meter's work goes in short slices,
each straight after a tick, and the ticks slow down if the board cannot keep up with them.
"""

import sys

from .._runtime.compat import TYPE_CHECKING, const
from .pace import SLOWEST_GOOD_HZ, Pace, affordable_hz
from .slices import Slices
from .ticks import EFFORT, FRAME_US, TICK_US, USED
from .timer import LOWERED, TimerSampler, quiet_hz, tick  # type: ignore[attr-defined]

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from .._config.settings import Settings
    from .._runtime.compat import Any

_OVERDUE_MS = const(120)
_SHORT_HOLE_US = const(10_000)  # a longer one is a stall, and no sign that the ticks are too many
_RP2_HZ = const(2000)  # a slice of work takes an RP2040 up to a millisecond
_UNCALIBRATED_V = 3.3  # roughly what the top code stands for
_READ_FAILED = "an ADC read has failed; lost_samples counts them"


class SoftTimerSampler(TimerSampler):
    sliced = True
    _ring_us = 160_000
    _advice = "long prints, blocking calls or other callbacks hold up the timer"

    def __init__(self, pins: "list[int]", settings: "Settings", profile: "dict[str, Any]") -> None:
        self._flaw = ""
        if profile["chip"].startswith("esp32"):
            from .adc_tick import calibrated

            if not calibrated(pins[0]):
                profile = dict(profile, full_scale_v=_UNCALIBRATED_V)
                self._flaw = (
                    "this chip has no factory calibration, so its ADC is less straight, and "
                    "figures are rough until you run mainsmeter calibrate"
                )
        super().__init__(pins, settings, profile)
        self._ring[EFFORT] = 40
        self._spanned_us = 0  # by the frames that were read in this second
        self._choose_tick()
        self._tell_rate()

    def start(self, work: "Callable[[], bool]") -> None:
        self._slices = Slices(self._ring, tick, work)
        super().start(work)

    def revive(self) -> str:
        super().revive()
        if self._slices.read_failed:
            return _READ_FAILED
        if self._timer_id < 0:
            return self._advice
        return (
            "the program took Timer(%d), or held up its callback; use another, "
            'or set "timer" in the config' % self._timer_id
        )

    def stop(self) -> None:
        super().stop()
        self._slices.tick = id  # ticks that are already queued must leave the ADC alone

    def poll(self) -> None:
        """The ticks keep the meter up to date, unless they have been held up or have stopped."""
        slices = self._slices
        if self._behind_ms() > _OVERDUE_MS and not slices.held:
            try:
                slices.held = True
                self._work_until_idle()
            finally:
                slices.held = False

    def chore(self) -> None:
        super().chore()
        ring, slices, pace = self._ring, self._slices, self._pace
        if slices.read_failed:
            self._note(_READ_FAILED)
        kept = ring[USED] * ring[TICK_US] / self._spanned_us if self._spanned_us else 1
        ring[USED] = self._spanned_us = 0
        tick_us, was_hz = slices.tick_us(), pace.rate_hz
        if tick_us and not slices.read_failed:
            pace.adjust(tick_us, kept)
        slices.read_failed = slices.read_failed and self._lossy_s > 0
        if pace.rate_hz != was_hz and self._timers:
            self._choose_tick()
            self.stop()
            self._start_timers()
        if pace.rate_hz <= was_hz:  # a higher rate has yet to prove itself
            self._tell_rate()

    def true_hz(self) -> float:
        return 1e6 / self._ring[TICK_US]

    def _choose_rate(self, asked_hz: float, tick_us: float) -> float:
        """Frames keep this rate however slow the ticks become, so the kernel never notices."""
        self._asked_hz = asked_hz
        most_hz = _RP2_HZ if sys.platform == "rp2" else max(4000, affordable_hz(tick_us))
        self._pace = Pace(min(asked_hz, quiet_hz(most_hz)), tick_us)
        return self._pace.top_hz

    def _choose_tick(self) -> None:
        self._tick_hz = min(self._pace.top_hz, quiet_hz(int(self._pace.rate_hz)))

    def _tell_rate(self) -> None:
        rate_hz, lowered = self._tick_hz, ""
        if rate_hz < SLOWEST_GOOD_HZ:
            lowered = "this board cannot keep even rate_hz 1000; use fewer inputs"
        elif rate_hz < self._asked_hz:
            lowered = LOWERED % (self._asked_hz, rate_hz)
            if sys.platform == "rp2":
                lowered += '; use "sampler": "auto", or MicroPython 1.26'
        self.problem = "; ".join(text for text in (self._flaw, lowered) if text)

    def _start_timers(self) -> int:
        self._slices.tick = tick
        return self._start_ticks(round(1e6 / self._tick_hz), self._slices.on_timer)

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        self._slices.breathe()
        frames = super()._take(planes, size, at)
        self._slices.breathe()
        spanned_us = abs(frames) * self._ring[FRAME_US]
        if frames > 0 or spanned_us < _SHORT_HOLE_US:
            self._spanned_us += spanned_us
        return frames

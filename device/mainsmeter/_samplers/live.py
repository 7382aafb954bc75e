"""What every sampler of real hardware does alike: it keeps an eye on the clock."""

import time

from .._runtime.compat import TYPE_CHECKING, const
from .base import Sampler

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

_TICKS_MASK = const(0x3FFFFFFF)
_SILENT_MS = const(200)
_REMEMBER_S = const(60)


class LiveSampler(Sampler):
    """A subclass provides `_take` and `revive`, and has a timer call `_on_timer`."""

    _advice = "something holds up the board for too long"
    _trouble = ""
    _trouble_s = _lost_before = _lossy_s = 0

    def start(self, work: "Callable[[], bool]") -> None:
        self._work = work
        # A little more than a frame's time, so that a slow clock never looks like silence.
        self._frame_us = self.period_ps // 950_000
        self._heard_ms = self._now_ms()

    def revive(self) -> str:
        """Start the hardware again when frames have stopped coming, and give the likely cause."""
        raise NotImplementedError

    def nap(self, ms: int) -> None:
        time.sleep_ms(ms)

    def chore(self) -> None:
        lost, self._lost_before = self.lost - self._lost_before, self.lost
        self._lossy_s = self._lossy_s + 1 if lost > self.rate_hz / 10 else 0
        if self._trouble_s:
            self._trouble_s -= 1
        if not self._trouble_s and self._lossy_s > 1:
            self._note("many samples are being lost: " + self._advice, 1)

    def problems(self) -> str:
        trouble = self._trouble if self._trouble_s else ""
        return "; ".join(text for text in (trouble, self.problem) if text)

    def read(self, planes: "array[int]", size: int, at: int) -> int:
        frames = Sampler.read(self, planes, size, at)
        behind_ms = self._behind_ms()
        if frames:
            # Frames that have waited in a ring say nothing of the time since they were taken.
            spanned_ms = min(behind_ms, abs(frames) * self._frame_us // 1000 + 1)
            self._heard_ms = (self._heard_ms + spanned_ms) & _TICKS_MASK
            if behind_ms - spanned_ms > _SILENT_MS:
                self.caught_up, self.more = False, True
        elif behind_ms > _SILENT_MS:
            self._heard_ms = self._now_ms()
            self._note_restart(self.revive())
            frames = -(behind_ms * 1_000_000_000 // self.period_ps)
            self.lost -= frames
            self.more = True
        return frames

    def _note_restart(self, cause: str) -> None:
        self._note("samples stopped, and were started again: " + cause)

    def _note(self, trouble: str, seconds: int = _REMEMBER_S) -> None:
        self._trouble, self._trouble_s = trouble, seconds

    def _behind_ms(self) -> int:
        """The time since the last frame that has been read, or counted as lost."""
        return (self._now_ms() - self._heard_ms) & _TICKS_MASK

    def _now_ms(self) -> int:
        return time.ticks_ms()

    def _on_timer(self, _timer: object) -> None:
        try:
            return self._work_until_idle()
        except KeyboardInterrupt:
            from .._runtime.console import pass_on

            return pass_on()

"""Choosing how often a soft timer ticks: as often as was asked, if the board can keep it."""

from .._runtime.compat import const

SLOWEST_GOOD_HZ = const(1000)
_SLOWEST_HZ = const(500)
_TICKING_US = const(300_000)  # of each second; with their dispatch and the work, about half of it
_ENOUGH = 0.85  # of the ticks must give a sample; and a rate within this of the best may stay
_PATIENCE_S = const(8)  # before a rate at which ticks went missing is tried again


def affordable_hz(tick_us: float) -> int:
    """The rate at which such ticks leave half of the time free, or less if it would be too low."""
    rate_hz = _TICKING_US / max(tick_us, 1)
    return max(_SLOWEST_HZ, _rounded(max(rate_hz, min(SLOWEST_GOOD_HZ, 2 * rate_hz))))


def _rounded(rate_hz: float) -> int:
    return int(rate_hz) // 100 * 100


class Pace:
    def __init__(self, top_hz: float, tick_us: float) -> None:
        self.top_hz = top_hz
        self.rate_hz = min(top_hz, affordable_hz(tick_us))
        self._wait_s = 0

    def adjust(self, tick_us: float, kept: float) -> None:
        """Call once a second, with a tick's cost and the share of the ticks that gave a sample."""
        best_hz = min(self.top_hz, affordable_hz(tick_us))
        if kept < _ENOUGH:
            # Something that a tick cannot time is in their way, so only a trial shows it gone.
            kept_hz = _rounded(self.rate_hz * kept * 0.75)
            self.rate_hz = min(best_hz, max(SLOWEST_GOOD_HZ, kept_hz))
            self._wait_s = _PATIENCE_S
        elif best_hz < _ENOUGH * self.rate_hz:
            self.rate_hz = best_hz
        elif self._wait_s:
            self._wait_s -= 1
        elif best_hz == self.top_hz or _ENOUGH * best_hz > self.rate_hz:
            self.rate_hz = best_hz

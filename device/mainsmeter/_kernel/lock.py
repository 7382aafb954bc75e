"""Choosing where each window ends: at a crossing of the best input that has any."""

from .._runtime.compat import TYPE_CHECKING, const
from .crossing import end_window, next_crossing, peak, swings
from .flags import NO_CROSSING, NO_VOLTAGE, PARTIAL, STARVED
from .window import (
    AHEAD,
    CLEAR,
    DEPTH,
    END,
    FARTHEST,
    NEAREST,
    PENDING,
    PERIOD,
    READY,
    SOURCE,
    STEP,
    WHOLE,
)  # fmt: skip

if TYPE_CHECKING:
    from array import array

    from .frames import Frames

_NONE = const(-1)
_SLOWEST_HZ = const(42)
_FASTEST_HZ = const(70)
_MOST_SWINGS = const(9)  # in the longest cycle, with room for notches and dropouts
_STRONG = const(8)  # times the noise: such a wave may be followed even if it is misshapen


class Lock:
    """It follows the first of the voltages that crosses, or else the current, or else runs free.

    After a whole cycle of its first choice it is `steady`: `next_crossing` can go on by itself.
    """

    def __init__(
        self, frames: "Frames", biases: "array[int]", voltages: "list[int]", current: int
    ) -> None:
        self._frames = frames
        self._window = frames.window
        self._biases = biases
        self._sources = voltages + [current]
        self._current = current
        self._window[STEP] = max(1, (frames.rate + 1000) // 2000)
        self.longest = frames.rate // _SLOWEST_HZ + 1  # frames in a cycle
        self.following = _NONE  # a column
        self.steady = False
        self._depth = 0  # for that column
        self.reach(0, 0)

    def reach(self, back_deg: int, ahead_deg: int) -> None:
        """Leave room for sums that use the voltage from so far before and after a window."""
        step = self._window[STEP]
        self.back = max(6 * step, self.longest * back_deg // 360 + 1) + 2  # both in frames
        self.lead = self.longest * ahead_deg // 360 + 3
        self._window[AHEAD] = max(6 * step + 2, 3 * step + self.lead + 2)

    def begin(self) -> bool:
        """Put the window's end where the first window is to start, if there are frames enough."""
        nearest = 2 * self._window[STEP]
        self._window[END] = self.back << 10
        self.following, self.steady = _NONE, False
        for column in self._sources:
            found = self._acquire(column, nearest, nearest + self.longest)
            if found != NO_CROSSING:
                return found != STARVED
        return True

    def next_window(self) -> int:
        """Move the window on, and return its flags; or return STARVED."""
        window, rate = self._window, self._frames.rate
        # Without a period, 100 ms: whole cycles at both 50 and 60 Hz.
        free = window[PERIOD] >> 3 or (rate << 10) // 10
        if not self.steady and self._too_fast():
            self.following = _NONE
        self.steady = False
        for column in self._sources:
            if column == self.following:
                found = self.follow()
                if found != NO_CROSSING:
                    flags = NO_VOLTAGE if column == self._current else 0
                    self.steady = not (found or flags) and column == self._sources[0]
                    return found or flags
                self.following = _NONE
            # Each of these stretches begins where the last one ended, so no crossing is missed.
            found = self._acquire(column, rate // 83, rate // 83 + (free >> 10) + 1)
            if found != NO_CROSSING:
                return found or NO_VOLTAGE | PARTIAL
        end_window(window, window[END] + free)
        return NO_VOLTAGE

    def follow(self) -> int:
        """Move the window on by a cycle of the input that is followed. Returns 0 if it could."""
        if self.following < 0:
            return NO_CROSSING
        nearest = self._frames.rate // _FASTEST_HZ
        return self._find(self.following, nearest, self.longest, self._depth, 1)

    def _too_fast(self) -> bool:
        """Whether a voltage crosses too soon. Every other cycle of 100 Hz would pass for 50."""
        window, column = self._window, self.following
        if column < 0 or column == self._current:
            return False
        end, soon = window[END], self._frames.rate // _FASTEST_HZ - window[STEP]
        found = self._find(column, 6 * window[STEP], soon, self._depth, 0)
        window[END], window[PENDING] = end, 0
        return not found

    def _acquire(self, column: int, nearest: int, farthest: int) -> int:
        """As `_find`, for an input that is not being followed. It is, if this finds a crossing."""
        window, end = self._window, self._window[END]
        if (end >> 10) + farthest > window[READY] - window[AHEAD]:
            return STARVED
        depth = 0 if column == self._current else self._depth_for(column, nearest, farthest)
        found = self._find(column, nearest, farthest, depth, 0)
        if not found and self._is_noise(column, (end >> 10) + nearest, farthest - nearest):
            window[END], found = end, NO_CROSSING
        if not found:
            self.following, self._depth = column, depth
        return found

    def _is_noise(self, column: int, first: int, count: int) -> bool:
        """Loud noise can pass for a crossing, but swings from side to side far more than mains."""
        x, bias = self._frames.raw, (self._biases[column] + 512) >> 10
        start = column * self._frames.size + first
        stop = start + min(count, self.longest)
        reach = peak(x, start, stop, bias) >> 3
        return column != self._current and swings(x, start, stop, bias, reach) > _MOST_SWINGS

    def _depth_for(self, column: int, nearest: int, farthest: int) -> int:
        """0 for anything like a sine.

        An inverter's stepped wave, or a dimmed one, rests at zero and has no crossing there. It
        is followed where it rises through a third of its negative peak.
        """
        frames, window, end = self._frames, self._window, self._window[END]
        x, plane, bias = frames.raw, column * frames.size, (self._biases[column] + 512) >> 10
        height = peak(x, plane + (end >> 10) + nearest, plane + (end >> 10) + farthest, bias)
        weak = height < _STRONG * frames.sampler.swing
        if weak or self._find(column, nearest, farthest, height // 3, 0):
            return 0
        rise, resting = plane + (window[END] >> 10), 0
        window[END] = end
        for n in range(rise, rise + 6 * window[STEP]):
            resting += abs(x[n] - bias) < height >> 4
        return height // 3 if 2 * resting > 5 * window[STEP] else 0

    def _find(self, column: int, nearest: int, farthest: int, depth: int, whole: int) -> int:
        """Set up a search, and return what `next_crossing` does."""
        window, x, is_current = self._window, self._frames.raw, column == self._current
        window[SOURCE], window[DEPTH], window[WHOLE] = column, depth, whole
        window[NEAREST], window[FARTHEST] = nearest, farthest
        # A current is less like a sine, and following it matters less.
        window[CLEAR] = self._frames.sampler.swing << is_current
        found = next_crossing(x, 0, window, self._biases, 0)
        if found == NO_CROSSING and not is_current:
            return next_crossing(x, 0, window, self._biases, 1)  # better spoilt than lost
        return found

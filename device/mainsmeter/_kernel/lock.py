"""Choosing where each window ends: at a crossing of the best input that has any."""

from .._runtime.compat import TYPE_CHECKING, const
from .crossing import find_rise, peak, place_rise
from .flags import NO_VOLTAGE, PARTIAL, STARVED
from .window import END, START

if TYPE_CHECKING:
    from array import array

    from .frames import Frames

_NONE = const(-1)
_SLOWEST_HZ = const(42)
_FASTEST_HZ = const(70)
_STRONG = const(8)  # times the noise: such a wave may be followed even if it is misshapen


class Lock:
    """It follows the first of the voltages that crosses, or else the current, or else runs free."""

    def __init__(
        self, frames: "Frames", biases: "array[int]", voltages: "list[int]", current: int
    ) -> None:
        self._frames = frames
        self._biases = biases
        self._sources = voltages + [current]
        self._current = current
        self.step = max(1, (frames.rate + 1000) // 2000)  # frames in about half a millisecond
        self.longest = frames.rate // _SLOWEST_HZ + 1
        self._shortest = frames.rate // _FASTEST_HZ
        self.following = _NONE  # a column
        self._depth = 0  # how far below its bias that column's crossings are taken
        self.period = 0  # the length of a cycle, smoothed, with 13 fraction bits
        self.reach(0, 0)

    def reach(self, back_deg: int, ahead_deg: int) -> None:
        """Leave room for sums that use the voltage from so far before and after a window."""
        self._back = max(6 * self.step, self.longest * back_deg // 360 + 1) + 2
        self.lead = self.longest * ahead_deg // 360 + 3  # frames after a window that sums use
        self._ahead = max(6 * self.step + 2, 3 * self.step + self.lead + 2)

    def begin(self) -> bool:
        """Put the window's end where the first window is to start, if there are frames enough."""
        window = self._frames.window
        if self._frames.ready(self._ahead) <= self._back + 2 * self.step + self.longest:
            return False
        window[END] = self._back << 10
        self.following = _NONE
        for column in self._sources:
            if (end := self._acquire(column, 2 * self.step, self.longest + 2 * self.step)) >= 0:
                window[END] = end
                break
        return True

    def next_window(self) -> int:
        """Move the window on, and return its flags; or return STARVED."""
        for column in self._sources:
            if column == self.following:
                end = self._crossing(column, self._shortest, self.longest, self._depth)
                if end >= 0:
                    self._smooth_period(self._move_to(end))
                    return NO_VOLTAGE if column == self._current else 0
                if end == STARVED:
                    return end
                self.following = _NONE
            # Each of these stretches begins where the last one ended, so no crossing is missed.
            nearest = self._frames.rate // 83
            end = self._acquire(column, nearest, nearest + (self._free_length() >> 10) + 1)
            if end >= 0:
                self._move_to(end)
                return NO_VOLTAGE | PARTIAL
            if end == STARVED:
                return end
        self._move_to(self._frames.window[END] + self._free_length())
        return NO_VOLTAGE

    def _free_length(self) -> int:
        """One cycle as last measured, or else 100 ms: whole cycles at both 50 and 60 Hz."""
        return self.period >> 3 or (self._frames.rate << 10) // 10

    def _move_to(self, end: int) -> int:
        window = self._frames.window
        window[START] = start = window[END]
        window[END] = end
        return end - start

    def _smooth_period(self, length: int) -> None:
        period = self.period
        change = length - (period >> 3)
        # Over 3 % is a new frequency, and not jitter. Otherwise, y = y - (y >> 3) + x.
        self.period = length << 3 if abs(change) > period >> 8 else period + change

    def _acquire(self, column: int, nearest: int, farthest: int) -> int:
        """As `_crossing`, for an input that is not being followed. It is, if this finds one."""
        frames = self._frames
        if (frames.window[END] >> 10) + farthest > frames.ready(self._ahead):
            return STARVED
        depth = 0 if column == self._current else self._depth_for(column, nearest, farthest)
        end = self._crossing(column, nearest, farthest, depth)
        if end >= 0:
            self.following, self._depth = column, depth
        return end

    def _depth_for(self, column: int, nearest: int, farthest: int) -> int:
        """0 for anything like a sine.

        An inverter's stepped wave, or a dimmed one, rests at zero and has no crossing there. It
        is followed where it rises through a third of its negative peak.
        """
        frames, step = self._frames, self.step
        x, plane, bias = frames.raw, column * frames.size, (self._biases[column] + 512) >> 10
        at = plane + (frames.window[END] >> 10)
        height = peak(x, at + nearest, at + farthest, bias)
        if height < _STRONG * frames.sampler.swing:
            return 0
        rise = self._crossing(column, nearest, farthest, height // 3)
        resting = 0
        for n in range(6 * step if rise >= 0 else 0):
            resting += abs(x[plane + (rise >> 10) + n] - bias) < height >> 4
        return height // 3 if 2 * resting > 5 * step else 0

    def _crossing(self, column: int, nearest: int, farthest: int, depth: int) -> int:
        """The position of a crossing so many frames after the window; or _NONE, or STARVED."""
        frames = self._frames
        end = frames.window[END] >> 10
        last = min(end + farthest, frames.ready(self._ahead))
        plane = column * frames.size
        level = ((self._biases[column] + 512) >> 10) - depth
        # A current is less like a sine, and following it matters less.
        clear = frames.sampler.swing << (column == self._current)
        found = self._search(plane + end + nearest, plane + last, level, clear, False)
        if found < 0:
            if last < end + farthest:
                return STARVED
            if column != self._current:  # a spoilt crossing is better than a lost cycle
                found = self._search(plane + end + nearest, plane + last, level, clear, True)
        return found - (plane << 10) if found >= 0 else _NONE

    def _search(self, n: int, last: int, level: int, clear: int, lenient: bool) -> int:
        x, step = self._frames.raw, self.step
        wanted = _STRONG * clear if lenient else clear
        while (n := find_rise(x, n, last, level, wanted, step, 3 if lenient else 1)) >= 0:
            position = place_rise(x, 0, n, level, clear, step)
            if position >= 0:
                return position
            n += 1
        return _NONE

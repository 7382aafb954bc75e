"""The frames that wait for their window, in one plane for each input.

Waiting lets the kernel look to both sides of a crossing, shift the voltage against the current,
fill a hole from the cycle before, and find the bias without losing the first cycle.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16
from .flags import BUSY, CLIPPED, GAP, IDLE, SKIPPED
from .outliers import Outliers
from .window import END, PERIOD, READY, SHIFT, SIZE, START, WINDOW_SLOTS

if TYPE_CHECKING:
    from .._samplers.base import Sampler

_SHORT_HOLE_MS = const(8)  # a longer one is always flagged
_LONGEST_HOLE_MS = const(20)  # a slow ESP32 collects its garbage in 15


@micropython.viper
def repeat(x: ptr16, n: int, stop: int, back: int) -> object:
    """Copy to x[n:stop] what came `back` frames earlier, which has 10 fraction bits."""
    part = back & 1023
    back >>= 10
    while n < stop:
        near = x[n - back]
        x[n + 0] = (((x[n - back - 1] - near) * part + 512) >> 10) + near
        n += 1


@micropython.viper
def move_back(x: ptr16, n: int, frames: int, filled: int, size: int, planes: int) -> object:
    """Drop so many `frames` from the beginning of each plane. `n` is scratch."""
    while planes:
        planes -= 1
        n = planes * size
        stop = n + filled - frames
        while n - stop:
            x[n + 0] = x[n + frames]
            n += 1


@micropython.viper
def _clipping(x: ptr16, n: int, stop: int, low: int, high: int) -> int:
    outside = flat = 0
    while n < stop:
        sample = x[n + 0]
        if (sample - low) * (high - sample) <= 0:
            outside = 1
            if sample == x[n - 1]:
                flat += 1
        n += 1
    return outside + flat


def _zeros(count: int) -> "array[int]":
    """Made from bytes, an array would need its memory twice for a moment."""
    made = array("H", range(count) if count <= 0xFFFF else bytes(2 * count))
    made[1] = 0
    repeat(made, 2, count, 1024)
    return made


class Frames:
    def __init__(self, sampler: "Sampler", currents: "list[int]") -> None:
        self.sampler = sampler
        self.rate = rate = int(sampler.rate_hz)
        self.columns = len(sampler.pins)
        self._planes = self.columns << sampler.wide
        # Kept from before the next window: a cycle and an eighth at 42 Hz, the longest delay.
        self._history = rate * 3 // 112 + 6
        self.size = size = self._history + rate // 8
        shift = 1  # see sums.py; the longest window is 113 ms
        while rate > 66 << shift:
            shift += 1
        self.window = array("i", bytes(4 * WINDOW_SLOTS))
        self.window[SIZE], self.window[SHIFT] = size, shift
        # A converter's planes are so large that it keeps their memory for the next start.
        make = getattr(sampler, "planes", _zeros)
        # A wide sampler's currents are scaled into one more plane.
        self.raw: array[int] = make(size * (self._planes + sampler.wide))
        self.outliers = Outliers(sampler, currents, self.raw, size)
        self.missing = 0  # frames that were lost and could not be filled in
        self.dropped = 0  # from the planes' beginnings, modulo 2**16
        self.clear()

    def clear(self) -> None:
        self.filled = self.window[READY] = self.window[END] = self.missing = 0
        self._hole = 0  # frames filled in since the last real one
        self._clipped_to = self._doubt_from = self._doubt_to = 0
        self.marked = False  # whether any window to come may have `marks`

    def fill(self) -> int:
        """Read from the sampler. Returns IDLE, BUSY, or SKIPPED if frames are `missing`."""
        sampler, size = self.sampler, self.size
        # Early, so that one read can take all that a poll has brought.
        if self.filled > size * 5 >> 3:
            self._make_room()
        start = self.filled
        count = sampler.read(self.raw, size, start)
        if count <= 0:
            return self._patch(-count) if count else IDLE
        if self._hole:  # it could not be judged, or used, until now
            if not self._repeats(start):
                self._doubt_hole()
            self._hole = 0
        self.filled = self.window[READY] = stop = start + count
        if sampler.clipped:
            self._clipped_to, self.marked = stop, True
        self.outliers.mend(start, stop, self._clipped_to + 2 > start)
        return BUSY

    def marks(self) -> int:
        """The flags that the latest window earns from what happened to its frames.

        CLIPPED is only a suspicion: `clipping` says which columns clip, if any.
        """
        start, end = self.window[START] >> 10, self.window[END] >> 10
        self.marked = end < self._clipped_to or end < self._doubt_to
        flags = CLIPPED if start < self._clipped_to else 0
        if start < self._doubt_to and end >= self._doubt_from - 1:
            flags |= GAP
        return flags

    def clipping(self, column: int) -> int:
        """0 if a column kept inside the limits in this window; else 1 + its flat tops' frames."""
        at, window = column * self.size + 1, self.window
        low, high = self.sampler.limits
        return _clipping(self.raw, at + (window[START] >> 10), at + (window[END] >> 10), low, high)

    def _patch(self, count: int) -> int:
        """Fill a hole from the cycle before or, for want of one, with the last frame."""
        start, period = self.filled, self.window[PERIOD] >> 3
        stop = start + count
        repeats = 0 < period >> 10 < start - 2
        longest = self.rate * (_LONGEST_HOLE_MS if repeats else 1) // 1000
        if self._hole + count > longest or start < 3 or stop > self.size or self.sampler.wide:
            self.missing = count
            return SKIPPED
        for column in range(self.columns):
            at = column * self.size
            repeat(self.raw, at + start, at + stop, period if repeats else 1024)
        self.filled = stop
        self._hole += count
        if self._hole > self.rate * _SHORT_HOLE_MS // 1000 or not self._repeats(start - 1):
            self._doubt_hole()
        return BUSY

    def _repeats(self, n: int) -> bool:
        """Whether a real frame beside a hole is as it was a cycle earlier, in every column."""
        x, back, slack = self.raw, self.window[PERIOD] >> 13, 3 * self.sampler.swing
        if not 0 < back < n:
            return False
        for _ in range(self.columns):
            near, far = x[n - back], x[n - back - 1]
            if not min(near, far) - slack <= x[n] <= max(near, far) + slack:
                return False
            n += self.size
        return True

    def _doubt_hole(self) -> None:
        """Have the windows flagged that hold the frames just filled in."""
        if self._doubt_to <= self.window[END] >> 10:
            self._doubt_from = self.filled - self._hole
        self._doubt_to, self.marked = self.filled, True

    def _make_room(self) -> None:
        count = (self.window[END] >> 10) - self._history
        if count <= 0:
            return
        move_back(self.raw, 0, count, self.filled, self.size, self._planes)
        self.filled -= count
        self.window[READY] -= count
        self.dropped = count + self.dropped & 0xFFFF
        self.window[END] -= count << 10
        if self._clipped_to or self._doubt_to:
            self._clipped_to = max(0, self._clipped_to - count)
            self._doubt_from = max(0, self._doubt_from - count)
            self._doubt_to = max(0, self._doubt_to - count)

"""Keeping count of the frames in a ring, and holding the count against the board's clock.

The hardware gives only a place in the ring, so the time says how often it went round. The time
also shows a converter that has stopped or runs at the wrong rate, which would miscount energy.
"""

from ..._runtime.compat import const

_TICKS_MASK = const(0x3FFFFFFF)
_JITTER_NS = const(500_000)  # between reading the place and reading the time
_CRYSTALS = const(11)  # two clocks may differ by a part in 2**11, which is 0.05 %


class Follower:
    def __init__(self, frames: int, period_ns: int) -> None:
        self.frames = frames  # that the ring holds
        self._period_ns = period_ns
        self.begin(0, 0)

    def begin(self, head: int, now_us: int) -> None:
        """Count from here. `head` is always the frame that is being written."""
        self.oldest = self._head = head
        self.unread = 0
        self.late_ns = 0  # the time that has passed, less that of the frames that came
        self._seen_us = now_us

    def follow(self, head: int, now_us: int) -> bool:
        """Count the frames that have come. False if that is too many or too few for the time."""
        frames, period_ns = self.frames, self._period_ns
        elapsed_ns = ((now_us - self._seen_us) & _TICKS_MASK) * 1000
        come = (head - self._head) % frames
        laps = (elapsed_ns // period_ns - come + (frames >> 1)) // frames
        if laps > 0:
            come += laps * frames
        late_ns, forgiven_ns = self.late_ns + elapsed_ns - come * period_ns, elapsed_ns >> _CRYSTALS
        if late_ns > forgiven_ns:
            late_ns -= forgiven_ns
        elif late_ns < -forgiven_ns:
            late_ns += forgiven_ns
        else:
            late_ns = 0
        self.late_ns, self._head, self._seen_us = late_ns, head, now_us
        self.unread += come
        return -_JITTER_NS - period_ns <= late_ns <= period_ns + _JITTER_NS

    def take(self, room: int) -> int:
        """Pass over up to `room` frames that lie in a row from `oldest`, and return how many.

        If the oldest has gone, or might while it is copied, all are lost: the count is negated.
        """
        frames, unread = self.frames, self.unread
        overrun = unread > frames - (frames >> 4)
        count = unread if overrun else min(room, unread, frames - self.oldest)
        self.oldest = (self.oldest + count) % frames
        self.unread = unread - count
        return -count if overrun else count

    def newest(self) -> int:
        return (self._head - 1) % self.frames

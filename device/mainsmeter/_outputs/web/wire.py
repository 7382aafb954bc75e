"""Whose turn it is to send.

An RP2 has 8,000 bytes of send buffer in all, of which one connection can fill 6,400. When they run
out, even a non-blocking write blocks, for up to 10 s, and samples are lost. So replies go out one
at a time there, with a pause between them in which the buffer empties.
"""

import sys

from ..._runtime.compat import const
from ..network import sockets
from ..network.waiting import since_ms

ONE_AT_A_TIME = sys.platform == "rp2"

_TURN_MS = const(2000)
_BUFFER_BYTES = const(6400)
_BYTES_PER_MS = const(20)  # a pause of 320 ms at most, which allows for a delayed acknowledgement


class Wire:
    def __init__(self) -> None:
        self._queue: list[object] = []  # the first has the turn, once the pause is over
        self._since = 0  # the start of that pause, and then of the turn
        self._pause_ms = 0
        self._written = 0  # in this turn
        self._full = False  # whether the last write fell short

    def take(self, client: object) -> bool:
        """Whether it may write now. One that holds up the others gets an OSError."""
        if not ONE_AT_A_TIME:
            return True
        queue = self._queue
        if client not in queue:
            queue.append(client)
        if client is not queue[0] or 0 <= since_ms(self._since) < self._pause_ms:
            return False
        if not self._written:
            self._since, self._pause_ms = sockets.ticks_ms(), 0
        if len(queue) == 1:  # a turn is timed from when somebody else begins to wait
            self._since, self._written = sockets.ticks_ms(), min(self._written, _BUFFER_BYTES)
        if since_ms(self._since) < _TURN_MS:
            return True
        if self._full and self._written < 2 * _BUFFER_BYTES:
            raise OSError("too slow")  # no pause would empty its buffer
        self.finish(client)
        return False

    def note(self, written: int, full: bool) -> None:
        self._written, self._full = min(self._written + written, 2 * _BUFFER_BYTES), full

    def finish(self, client: object) -> None:
        """End its turn, and let what it wrote drain."""
        self.leave(client, min(self._written, _BUFFER_BYTES) // _BYTES_PER_MS)

    def leave(self, client: object, pause_ms: int = 0) -> None:
        """A connection that is reset needs no pause, since that frees its buffer."""
        if client in self._queue:
            if client is self._queue[0] and self._written:
                self._since, self._pause_ms, self._written = sockets.ticks_ms(), pause_ms, 0
            self._queue.remove(client)

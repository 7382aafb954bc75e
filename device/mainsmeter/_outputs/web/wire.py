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

_TURN_MS = const(1500)  # while somebody waits
_DROP_MS = const(3000)
_DRAINING_BYTES = const(2000)  # a turn ends only after so many have gone in without a wait
_BUFFER_BYTES = const(6400)
_BYTES_PER_MS = const(20)  # a pause of 320 ms at most, which allows for a delayed acknowledgement


class Wire:
    def __init__(self) -> None:
        self._queue: list[object] = []  # the first has the turn, once the pause is over
        self._wrote_at = self._paused_at = self._pause_ms = 0
        self._begin_turn()

    def _begin_turn(self) -> None:
        self._wanted_at: int | None = None  # since when somebody else has waited
        self._written = 0
        self._taken = 0  # since the buffer was last full

    def take(self, client: object) -> bool:
        """Whether it may write now. One that holds up the others gets an OSError."""
        if not ONE_AT_A_TIME:
            return True
        queue = self._queue
        if client not in queue:
            queue.append(client)
        if client is not queue[0] or 0 <= since_ms(self._paused_at) < self._pause_ms:
            return False
        if self._wanted_at is None and len(queue) > 1:
            self._wanted_at = sockets.ticks_ms()
        wanted_ms = 0 if self._wanted_at is None else since_ms(self._wanted_at)
        if wanted_ms > _DROP_MS:
            raise OSError("too slow")  # no pause would empty its buffer
        if wanted_ms > _TURN_MS and self._taken > _DRAINING_BYTES:
            self.finish(client)
            return False
        return True

    def note(self, written: int, short: bool) -> None:
        """After each write. One that falls short has met a full buffer."""
        self._wrote_at = sockets.ticks_ms()
        self._written = min(self._written + written, _BUFFER_BYTES)
        self._taken = 0 if short else min(self._taken + written, _BUFFER_BYTES)

    def yield_if_idle(self, client: object) -> None:
        """A reply that is slow to make need not keep the turn between its writes."""
        if client in self._queue and since_ms(self._wrote_at) > _BUFFER_BYTES // _BYTES_PER_MS:
            self.leave(client)

    def finish(self, client: object) -> None:
        """End its turn, and let what it wrote drain."""
        self.leave(client, self._written // _BYTES_PER_MS)

    def leave(self, client: object, pause_ms: int = 0) -> None:
        """A connection that is reset needs no pause, since that frees its buffer."""
        if client in self._queue:
            if client is self._queue[0]:
                if self._written:
                    self._paused_at, self._pause_ms = sockets.ticks_ms(), pause_ms
                self._begin_turn()
            self._queue.remove(client)

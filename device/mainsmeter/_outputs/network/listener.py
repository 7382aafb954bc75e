"""Taking TCP connections without ever waiting."""

import select
import socket  # type: ignore[import-not-found]
import sys

from ..._runtime.compat import Any, const
from . import sockets

_BACKLOG = const(3)  # an RP2 has five connections in all


class Listener:
    def __init__(self, host: str, port: int) -> None:
        self._socket: Any = socket.socket()
        try:
            if sys.platform != "win32":  # there, it would let two programs share the port
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind(sockets.resolve(host, port))
            self._socket.listen(_BACKLOG)
            self._socket.setblocking(False)
        except BaseException:
            self._socket.close()
            raise
        self._poll: Any = None
        if sys.implementation.name == "micropython":
            # Its `accept` takes heap to say that nobody has come, and on an RP2 a millisecond.
            self._poll = select.poll()
            self._poll.register(self._socket, select.POLLIN)

    def accept(self) -> Any:
        """A connection with the `readinto`, `write` and `close` of a `sockets.Link`, or None."""
        if self._poll and not self._somebody_waits():
            return None
        try:
            connection = self._socket.accept()[0]
        except OSError:  # nobody, or somebody who has given up
            return None
        return sockets.unblocked(connection)

    def close(self) -> None:
        self._socket.close()

    def _somebody_waits(self) -> bool:
        for _ in self._poll.ipoll(0):
            return True
        return False

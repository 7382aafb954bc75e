"""One connection: a request, its reply, and the end."""

from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.waiting import since_ms
from .request import Refusal, Request

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..._runtime.compat import Any
    from ..task import Steps
    from .request import Pieces
    from .routes import Routes
    from .wire import Wire

_PATIENCE_MS = const(10_000)  # for the whole request, and then for each write
_ASKING_GRACE_MS = const(500)
_REPLY_GRACE_MS = const(2000)
_WRITE_BYTES = const(512)
_MOST_DISCARDS = const(256)


class Client:
    """`steps` ends when all is sent, or with an OSError."""

    def __init__(self, connection: "Any", routes: "Routes", wire: "Wire") -> None:
        self.asking = True
        self.answered = False
        self.steps = self._converse(routes)
        self._connection = connection
        self._wire = wire
        self._came_at = self._moved_at = sockets.ticks_ms()

    def overstayed(self) -> bool:
        """Whether it has had its place for long enough to give it up, if that is wanted."""
        return since_ms(self._came_at) > (_ASKING_GRACE_MS if self.asking else _REPLY_GRACE_MS)

    def still_ms(self) -> int:
        """How long it is since it came, or since its reply last moved on."""
        return since_ms(self._moved_at)

    def close(self) -> None:
        """Short of the end, this resets the connection: see `Request.read`."""
        self.steps.close()
        self._wire.leave(self)
        self._connection.close()

    def _converse(self, routes: "Routes") -> "Generator[bool, None, None]":
        request = Request()
        try:
            for busy in request.read(self._connection):
                yield busy or self._wait()
            pieces = routes.reply(request)
        except Refusal as refusal:
            pieces = refusal.reply()
        self.asking = False
        try:
            yield from self._send(pieces)
        finally:
            pieces.close()  # MicroPython would leave its file open until a collection
        yield from self._discard_rest()
        self.answered = True

    def _send(self, pieces: "Pieces") -> "Steps":
        gathered = bytearray()
        for piece in pieces:
            gathered.extend(piece.encode() if isinstance(piece, str) else piece)
            self._wire.yield_if_idle(self)
            yield True
            if len(gathered) >= _WRITE_BYTES:
                yield from self._write(gathered)
                gathered = bytearray()
        yield from self._write(gathered)
        self._wire.finish(self)

    def _write(self, data: bytearray) -> "Steps":
        rest, self._moved_at = memoryview(data), sockets.ticks_ms()
        while len(rest):
            while not self._wire.take(self):
                yield False
            count = self._connection.write(rest) or 0
            self._wire.note(count, count < len(rest))
            rest = rest[count:]
            if count:
                self._moved_at = sockets.ticks_ms()
            yield bool(count) or self._wait()

    def _discard_rest(self) -> "Steps":
        """With nothing left unread, closing lets the reply arrive whole."""
        unread = bytearray(256)
        for _ in range(_MOST_DISCARDS):
            if not self._connection.readinto(unread):
                return
            yield True

    def _wait(self) -> bool:
        if self.still_ms() > _PATIENCE_MS:
            raise OSError("too slow")
        return False

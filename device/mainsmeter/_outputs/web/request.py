"""Reading a request, and the head of a reply."""

from ..._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..._runtime.compat import Any
    from ..task import Steps

    Pieces = Generator[str | bytes, None, None]  # of a reply

_MOST_BYTES = const(8192)  # a browser sends 500, and more only with other programs' cookies
_LONGEST_LINE = const(512)  # of those that are used; any other may be longer
_STEP_BYTES = const(16)
_USED = (b"host", b"authorization")
_CR, _LF = const(13), const(10)
TEXT = "text/plain; charset=utf-8"


def head(status: str, kind: str, more: str = "") -> str:
    """The body that follows ends with the connection, so its length need not be known."""
    return (
        "HTTP/1.1 %s\r\nContent-Type: %s\r\n%sCache-Control: no-store\r\n"
        "X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n" % (status, kind, more)
    )


class Refusal(Exception):
    """Raise it with a status, the cause and its cure, and any further header lines."""

    def reply(self) -> "Pieces":
        status, cause = self.args[:2]
        yield head(status, TEXT, "".join(self.args[2:]))
        yield cause + "\n"


class Request:
    def __init__(self) -> None:
        self.method = self.path = self.query = b""
        self.headers: dict[bytes, bytes] = {}  # only those that are used
        self._size = 0

    def read(self, connection: "Any") -> "Steps":
        """Up to the blank line, whose very last byte is left unread.

        Closing a socket with something unread resets it. That tells the client that its reply is
        cut short, and it is the only way to make an RP2 give up what it has yet to send.
        """
        line = yield from self._line(connection)
        if len(line) > _LONGEST_LINE:
            raise Refusal("414 URI Too Long", "the address is too long; shorten it")
        words = line.split()
        if len(words) != 3 or not words[2].startswith(b"HTTP/1."):
            raise Refusal("400 Bad Request", "this is not HTTP; use an address with http://")
        self.method = words[0]
        self.path, _, self.query = words[1].partition(b"?")
        while True:
            line = yield from self._line(connection)
            if not line:
                return
            name, colon, value = line.partition(b":")
            name = name.lower()
            if not colon or name in self.headers:
                raise Refusal("400 Bad Request", "a header is malformed or repeated; mend it")
            if name in _USED:
                self.headers[name] = value.strip()

    def _line(self, connection: "Any") -> "Generator[bool, None, bytes]":
        """Ends with the line, or with one byte more than _LONGEST_LINE of it."""
        line, byte = bytearray(), bytearray(1)
        while True:
            count = connection.readinto(byte)
            if count is None:
                yield False
                continue
            if not count:
                raise OSError("closed")
            if byte[0] == _LF or (byte[0] == _CR and not line):
                return bytes(line).rstrip()
            if len(line) <= _LONGEST_LINE:
                line.append(byte[0])
            self._size += 1
            if self._size > _MOST_BYTES:
                raise Refusal("431 Request Header Fields Too Large", "clear this address's cookies")
            if not self._size % _STEP_BYTES:
                yield True

"""As much of MQTT 3.1.1 as a meter needs, without ever blocking.

Each packet is answered before the next is sent. So nothing queues for a slow broker, and a dead
one is noticed. It also keeps lwIP's memory from filling, which would block any socket for 10 s.
"""

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError
from .network import sockets

if TYPE_CHECKING:
    from collections.abc import Generator

    from .._runtime.compat import Any
    from .task import Steps

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_PUBACK = const(0x40)
_SUBSCRIBE = const(0x82)
_SUBACK = const(0x90)
_PINGREQ = const(0xC0)
_PINGRESP = const(0xD0)
_DISCONNECT = const(0xE0)
_QOS_1 = const(2)
_CLEAN_WITH_RETAINED_WILL = const(0x26)
_USER = const(0x80)
_PASSWORD = const(0x40)
_PACKET_ID = b"\0\1"  # free again at each answer
_KEEP_ALIVE_S = const(60)
_PATIENCE_MS = const(20_000)


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class Client:
    """One connection. After any exception, `close` it."""

    def __init__(self, address: "Any", tls: "Any", host: str) -> None:
        self.heard = False  # whether a message has come that was not a retained one
        self._buffer = bytearray(32)
        self._answer = self._code = 0
        self._sent_at = sockets.ticks_ms()
        self._parser = self._parse()
        next(self._parser)
        self._link = sockets.Link(address, tls, host)

    def connect(self, name: str, user: "str | None", password: "str | None", will: str) -> "Steps":
        """If the connection is lost, the broker publishes "offline" on the topic `will`."""
        flags, body = _CLEAN_WITH_RETAINED_WILL, _text(name) + _text(will) + _text("offline")
        for flag, text in ((_USER, user), (_PASSWORD, password)):
            if text:
                flags, body = flags | flag, body + _text(text)
        yield True
        header = b"\0\4MQTT\4" + bytes((flags, 0, _KEEP_ALIVE_S))
        yield from self._ask(_CONNECT, header + body, _CONNACK)
        if self._code in (4, 5):
            raise MeterError("the broker refused the login; check mqtt.user and mqtt.password")
        if self._code:
            raise MeterError("the broker refused to connect (code %d); see its log" % self._code)

    def subscribe(self, topic: str) -> "Steps":
        return self._ask(_SUBSCRIBE, _PACKET_ID + _text(topic) + b"\0", _SUBACK)

    def publish(self, topic: str, payload: str, retain: bool) -> "Steps":
        body = _text(topic) + _PACKET_ID + payload.encode()
        return self._ask(_PUBLISH | _QOS_1 | retain, body, _PUBACK)

    def ping(self) -> "Steps":
        return self._ask(_PINGREQ, b"", _PINGRESP)

    def disconnect(self) -> "Steps":
        return self._ask(_DISCONNECT, b"", 0)

    def close(self) -> None:
        self._link.close()

    def listen(self) -> bool:
        """Take in what has come. Returns True when it is time for a `ping`."""
        size = self._link.readinto(self._buffer)
        if size == 0:
            raise OSError("closed by the other end")
        if size:
            for k in range(size):
                self._parser.send(self._buffer[k])
        return sockets.ticks_diff(sockets.ticks_ms(), self._sent_at) > _KEEP_ALIVE_S * 500

    def _ask(self, kind: int, body: bytes, answer: int) -> "Steps":
        yield True
        header, length = bytearray((kind,)), len(body)
        while length > 127:
            header.append(length & 127 | 128)
            length >>= 7
        header.append(length)
        rest = memoryview(header + body)
        self._answer, self._sent_at = 0, sockets.ticks_ms()
        yield True
        while True:
            if rest:
                rest = rest[self._link.write(rest) or 0 :]
            else:
                self.listen()
            if not rest and self._answer == answer:
                yield True
                return
            if self._answer:
                raise OSError("its answer is not MQTT")
            if sockets.ticks_diff(sockets.ticks_ms(), self._sent_at) > _PATIENCE_MS:
                raise OSError("no answer in %d s" % (_PATIENCE_MS // 1000))
            yield False

    def _parse(self) -> "Generator[None, int, None]":
        """Takes a byte at a time, and keeps only a packet's first and last."""
        while True:
            kind = yield
            length, shift, byte = 0, 0, 128
            while byte & 128:
                byte = yield
                length |= (byte & 127) << shift
                shift += 7
            for _ in range(length):
                byte = yield
            if kind == _PUBLISH:
                self.heard = True
            elif kind & 0xF0 != _PUBLISH:
                self._answer, self._code = kind, byte

"""As much of MQTT 3.1.1 as a meter needs, without ever blocking.

Each packet is answered before the next is sent. So nothing queues for a slow broker, and a dead
one is noticed. It also keeps lwIP's memory from filling, which would block any socket for 10 s.
"""

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.waiting import since_ms

if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..._runtime.compat import Any
    from ..task import Steps

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_PUBACK = const(0x40)
_SUBSCRIBE = const(0x82)
_SUBACK = const(0x90)
_UNSUBSCRIBE = const(0xA2)
_UNSUBACK = const(0xB0)
_PINGREQ = const(0xC0)
_PINGRESP = const(0xD0)
_DISCONNECT = const(0xE0)
_RETAINED = const(1)
_QOS_1 = const(2)
_CLEAN_WITH_RETAINED_WILL = const(0x26)
_USER = const(0x80)
_PASSWORD = const(0x40)
_PACKET_ID = b"\0\1"  # free again at each answer
_KEEP_ALIVE_S = const(60)
_PATIENCE_MS = const(20_000)
_LONGEST_TEXT = const(2048)


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class Message:
    """A `payload` that is longer than the client takes is None."""

    def __init__(self, topic: bytes, payload: "bytes | None", retained: bool) -> None:
        self.topic = topic
        self.payload = payload
        self.retained = retained


class Client:
    """One connection. After any exception, `close` it."""

    def __init__(self, link: "sockets.Link", heard: "Callable[[], None]") -> None:
        self.on_message: Callable[[Message], None] = lambda message: None
        self.longest_payload = _LONGEST_TEXT
        self.close = link.close
        self._link = link
        self._heard = heard
        self._answer = self._code = 0
        self._sent_at = sockets.ticks_ms()
        self._receiving = self._receive()

    def connect(self, name: str, user: "str | None", password: "str | None", will: str) -> "Steps":
        """If the connection is lost, the broker publishes "offline" on the topic `will`."""
        flags, body = _CLEAN_WITH_RETAINED_WILL, _text(name) + _text(will) + _text("offline")
        for flag, text in ((_USER, user), (_PASSWORD, password)):
            if text:
                flags, body = flags | flag, body + _text(text)
        yield True
        header = b"\0\4MQTT\4" + bytes((flags, 0, _KEEP_ALIVE_S))
        yield from self._ask(_CONNECT, _CONNACK, header, body)
        if self._code in (4, 5):
            raise MeterError("the broker refused the login; check mqtt.user and mqtt.password")
        if self._code:
            raise MeterError("the broker refused to connect (code %d); see its log" % self._code)

    def subscribe(self, topic: str) -> "Steps":
        return self._ask(_SUBSCRIBE, _SUBACK, _PACKET_ID + _text(topic), b"\0")

    def unsubscribe(self, topic: str) -> "Steps":
        return self._ask(_UNSUBSCRIBE, _UNSUBACK, _PACKET_ID, _text(topic))

    def publish(self, topic: str, payload: "Any", retain: bool = False) -> "Steps":
        return self._ask(_PUBLISH | _QOS_1 | retain, _PUBACK, _text(topic) + _PACKET_ID, payload)

    def ping(self) -> "Steps":
        return self._ask(_PINGREQ, _PINGRESP)

    def disconnect(self) -> "Steps":
        return self._ask(_DISCONNECT, 0)

    def listen(self) -> bool:
        """Take in a little of what has come. Returns True if there may be more."""
        return next(self._receiving)

    def needs_ping(self) -> bool:
        return since_ms(self._sent_at) > _KEEP_ALIVE_S * 500

    def _ask(self, kind: int, answer: int, header: bytes = b"", payload: "Any" = b"") -> "Steps":
        yield True
        packet, length = bytearray((kind,)), len(header) + len(payload)
        while length > 127:
            packet.append(length & 127 | 128)
            length >>= 7
        packet.append(length)
        rest = memoryview(packet + header + payload)
        self._answer, self._sent_at = 0, sockets.ticks_ms()
        yield True
        while rest or self._answer != answer:
            if self._answer:
                raise OSError("its answer is not MQTT")
            if since_ms(self._sent_at) > _PATIENCE_MS:
                raise OSError("no answer in %d s" % (_PATIENCE_MS // 1000))
            if rest:
                rest = rest[self._link.write(rest) or 0 :]
                yield not rest
            else:
                yield self.listen()

    def _receive(self) -> "Steps":
        while True:
            kind = (yield from self._read(1))[0]
            if kind & ~_RETAINED == _PUBLISH:
                yield from self._take_message(bool(kind & _RETAINED))
            elif kind in (_CONNACK, _PUBACK, _SUBACK, _UNSUBACK, _PINGRESP):
                length = (yield from self._read(1))[0]
                body = yield from self._read(length)
                self._answer, self._code = kind, body[-1] if body else 0
            else:
                raise OSError("its answer is not MQTT")
            self._heard()
            yield True

    def _take_message(self, retained: bool) -> "Steps":
        length, shift, byte = 0, 0, 128
        while byte & 128:
            byte = (yield from self._read(1))[0]
            length |= (byte & 127) << shift
            shift += 7
        topic_length = int.from_bytes((yield from self._read(2)), "big")
        topic = yield from self._read_or_skip(topic_length, _LONGEST_TEXT)
        yield True
        payload = yield from self._read_or_skip(length - 2 - topic_length, self.longest_payload)
        yield True
        self.on_message(Message(topic or b"", payload, retained))

    def _read_or_skip(self, size: int, most: int) -> "Generator[bool, None, bytes | None]":
        if size <= most:
            return bytes((yield from self._read(size)))
        for done in range(0, size, _LONGEST_TEXT):
            yield from self._read(min(_LONGEST_TEXT, size - done))
            yield True
        return None

    def _read(self, size: int) -> "Generator[bool, None, bytearray]":
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            count = self._link.readinto(rest)
            if count == 0:
                raise OSError("closed by the other end")
            if count:
                rest = rest[count:]
            else:
                yield False
        return data

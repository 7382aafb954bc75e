"""As much of MQTT 3.1.1 as a meter needs, without ever blocking.

Each packet is answered before the next is sent. So nothing queues for a slow broker, and a dead
one is noticed. It also keeps lwIP's memory from filling, which would block any socket for 10 s.
"""

from ..._runtime import TYPE_CHECKING, MeterError, const
from ..network import now_ms, since_ms, words

if TYPE_CHECKING:
	from collections.abc import Callable

	from ..._runtime import Any
	from .. import Steps
	from ..network import Network

	# It gets a topic, a payload, and whether that is retained. One that is too long is None.
	Listener = Callable[[bytes, bytes | None, bool], None]

# What steps yield to have their owner call `listen`. From in there, the stack might not hold.
LISTEN: "Any" = ...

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
_BODY = const(4)  # where it starts in the text, after room for a packet's kind and length
_KEEP_ALIVE_S = const(60)
_PATIENCE_MS = const(20_000)
_LONGEST_TEXT = const(2048)
_SEGMENTS_A_WRITE = const(2)  # with TLS, one spills into the next


def _string(text: str) -> bytes:
	data = text.encode()
	return len(data).to_bytes(2, "big") + data


class Client:
	"""One connection, whose packets are made in `text`. After any exception, `close` it."""

	def __init__(self, network: "Network", text: "Any", listener: "Listener") -> None:
		self.stream: Any = None  # its owner sets both
		self.socket: Any = None
		self.on_message = listener
		self.longest_payload = _LONGEST_TEXT
		self._network = network
		self._text = text
		self._one = bytearray(1)
		self._answer = self._code = 0
		self._sent_at = now_ms()
		self._receiving = self._receive()

	def connect(self, name: str, user: "str | None", password: "str | None", will: str) -> "Steps":
		"""If the connection is lost, the broker publishes "offline" on the topic `will`."""
		flags, body = _CLEAN_WITH_RETAINED_WILL, _string(name) + _string(will) + _string("offline")
		for flag, given in ((_USER, user), (_PASSWORD, password)):
			if given:
				flags, body = flags | flag, body + _string(given)
		yield True
		self._begin(b"\0\4MQTT\4" + bytes((flags, 0, _KEEP_ALIVE_S)) + body)
		yield from self._ask(_CONNECT, _CONNACK)
		if self._code:
			raise MeterError(
				words().BAD_LOGIN if self._code in (4, 5) else words().REFUSED % self._code
			)
		self._network.watch(self.stream)

	def subscribe(self, topic: str) -> "Steps":
		self._begin(_PACKET_ID + _string(topic) + b"\0")
		return self._ask(_SUBSCRIBE, _SUBACK)

	def unsubscribe(self, topic: str) -> "Steps":
		self._begin(_PACKET_ID + _string(topic))
		return self._ask(_UNSUBSCRIBE, _UNSUBACK)

	def publish(self, topic: str, payload: "str | bytes", retain: bool = False) -> "Steps":
		self.compose(topic).write(payload)
		return self.post(retain)

	def compose(self, topic: str) -> "Any":
		"""The text to write a payload into, before `post`."""
		self._begin(_string(topic))
		self._text.write(_PACKET_ID)
		return self._text

	def post(self, retain: bool) -> "Steps":
		return self._ask(_PUBLISH | _QOS_1 | retain, _PUBACK)

	def ping(self) -> "Steps":
		self._begin(b"")
		return self._ask(_PINGREQ, _PINGRESP)

	def disconnect(self) -> "Steps":
		self._begin(b"")
		return self._ask(_DISCONNECT, 0)

	def listen(self) -> "bool | None":
		"""Take in a little of what has come. Returns True if there may be more."""
		return next(self._receiving)

	def needs_ping(self) -> bool:
		return since_ms(self._sent_at) > _KEEP_ALIVE_S * 500

	def close(self) -> None:
		if self.stream:
			self._network.forget(self.stream)
			self.stream.close()
			self.socket.close()  # after a failed handshake, TLS leaves it open

	def _begin(self, body: bytes) -> None:
		self._text.seek(_BODY)
		self._text.write(body)

	def _ask(self, kind: int, answer: int) -> "Steps":
		"""Send the body that is in the text, and wait for the answer."""
		network, text = self._network, self._text
		end = text.tell()
		head, length = bytearray((kind,)), end - _BODY
		while length > 127:
			head.append(length & 127 | 128)
			length >>= 7
		head.append(length)
		at = text.seek(_BODY - len(head))
		text.write(head)
		self._answer, self._sent_at = 0, now_ms()
		yield True
		while at < end or self._answer != answer:
			if self._answer:
				raise OSError(words().NOT_MQTT)
			if since_ms(self._sent_at) > _PATIENCE_MS:
				raise OSError("no answer in %d s" % (_PATIENCE_MS // 1000))
			if at == end:
				yield LISTEN
			elif network.has_room(_SEGMENTS_A_WRITE):
				count = network.send(self.stream, text, at, end)
				at += count
				yield count > 0
			else:
				yield False

	def _receive(self) -> "Steps":
		"""An answer takes no heap."""
		one = self._one
		while True:
			while not self._take(one):
				yield False
			kind = one[0]
			message = kind & ~_RETAINED == _PUBLISH
			if not (message or kind in (_CONNACK, _PUBACK, _SUBACK, _UNSUBACK, _PINGRESP)):
				raise OSError(words().NOT_MQTT)
			length = shift = 0
			while not shift or one[0] & 128:
				while not self._take(one):
					yield False
				length |= (one[0] & 127) << shift
				shift += 7
			if message:
				yield from self._take_message(length, bool(kind & _RETAINED))
			else:
				for _ in range(length):
					while not self._take(one):
						yield False
				self._answer, self._code = kind, one[0]
			self._network.heard()
			yield True

	def _take_message(self, length: int, retained: bool) -> "Steps":
		topic_length = int.from_bytes((yield from self._read(2, 2)), "big")
		topic = yield from self._read(topic_length, _LONGEST_TEXT)
		payload = yield from self._read(length - 2 - topic_length, self.longest_payload)
		self.on_message(topic or b"", payload, retained)

	def _read(self, size: int, most: int) -> "Steps":
		"""Ends with so many bytes. More than `most` are skipped, and it ends with None."""
		data = memoryview(bytearray(size if size <= most else _LONGEST_TEXT // 4))
		done = 0
		while done < size:
			count = self._take(data[done:] if size <= most else data[: size - done])
			done += count
			yield count > 0
		return bytes(data) if size <= most else None

	def _take(self, buffer: "Any") -> int:
		count = self.stream.readinto(buffer)
		if count == 0:
			raise OSError(words().CLOSED)
		return count or 0

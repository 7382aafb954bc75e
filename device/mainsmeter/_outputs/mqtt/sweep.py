"""Clearing what an earlier config left on the broker, as after a rename.

It reads all discovery that is retained under this node, and clears what was not announced. That
takes some seconds, once, so it is borrowed, and apart from the far larger `discovery`.
"""

from binascii import crc32

from ..._runtime import TYPE_CHECKING, const
from ..network import now_ms, since_ms

if TYPE_CHECKING:
	from .. import Steps
	from .client import Client

_QUIET_MS = const(10_000)  # MQTT has no sign that the last retained message has come
_MOST_WAITING = const(150)  # more than a whole meter's; any others go at the next start


class Sweep:
	def __init__(self, client: "Client", topics: str, own: str, announced: "list[int]") -> None:
		self.done = False
		self._client = client
		self._topics = topics
		self._own, status = own, own + "status"
		self._announced = announced
		# Every message of this meter, from any release, holds one of these. Nobody else's does.
		self._signatures = (
			('"availability_topic":"%s"' % status).encode(),
			('"availability":[{"topic":"%s"}' % status).encode(),
		)
		self._dead: list[str] = []  # topics
		self._heard_at = now_ms()

	def begin(self) -> "Steps":
		return self._client.subscribe(self._topics)

	def take(self, topic: bytes, payload: "bytes | None") -> None:
		self._heard_at = now_ms() if payload else self._heard_at
		# Other software may use the same node, and its entities are not ours to clear.
		ours = payload and (self._signatures[0] in payload or self._signatures[1] in payload)
		if ours and self._is_dead(topic.decode()) and len(self._dead) < _MOST_WAITING:
			self._dead.insert(0 if b"-own/" in topic else len(self._dead), topic.decode())

	def next_job(self) -> "Steps | None":
		# A program gets that long to publish its own values again.
		due = self._dead and not self._dead[-1].endswith("-own/config")
		return self._clear() if due or since_ms(self._heard_at) > _QUIET_MS else None

	def _is_dead(self, topic: str) -> bool:
		return crc32(topic.split("/")[-2].encode()) & 0x3FFFFFFF not in self._announced

	def _clear(self) -> "Steps":
		if not self._dead:
			yield from self._client.unsubscribe(self._topics)
			self.done = not self._dead
		elif self._is_dead(topic := self._dead.pop()):  # the user may have published it since
			yield from self._client.publish(topic, b"", True)
			if topic.endswith("-own/config"):  # whose value is retained too
				name = topic.split("/")[-2][:-4]
				yield from self._client.publish(self._own + "own/" + name, b"", True)

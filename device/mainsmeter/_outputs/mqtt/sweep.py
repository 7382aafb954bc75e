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
    def __init__(self, client: "Client", topics: str, status: str, announced: "list[int]") -> None:
        self.done = False
        self._client = client
        self._topics = topics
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
        self._heard_at = now_ms()
        # Other software may use the same node, and its entities are not ours to clear.
        if payload and (self._signatures[0] in payload or self._signatures[1] in payload):
            key = crc32(topic.split(b"/")[-2]) & 0x3FFFFFFF
            if key not in self._announced and len(self._dead) < _MOST_WAITING:
                self._dead.append(topic.decode())

    def next_job(self) -> "Steps | None":
        return self._clear() if self._dead or since_ms(self._heard_at) > _QUIET_MS else None

    def _clear(self) -> "Steps":
        if self._dead:
            yield from self._client.publish(self._dead.pop(), b"", True)
        else:
            yield from self._client.unsubscribe(self._topics)
            self.done = not self._dead

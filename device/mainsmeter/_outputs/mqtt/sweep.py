"""Clearing the discovery that an earlier config left on the broker, as after a rename."""

from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.waiting import since_ms
from .discovery import signature

if TYPE_CHECKING:
    from ..task import Steps
    from .client import Client, Message
    from .names import Names

_QUIET_MS = const(10_000)  # MQTT has no sign that the last retained message has come
_MOST_WAITING = const(150)  # more than a whole meter's; any others go at the next start


class Sweep:
    """It reads all discovery that is retained under this node, and clears what is not `wanted`."""

    def __init__(self, client: "Client", names: "Names", wanted: "set[str]") -> None:
        self.done = False
        self._client = client
        self._names = names
        self._wanted = wanted  # the keys of entities
        self._dead: list[str] = []  # topics
        self._heard_at = sockets.ticks_ms()

    def begin(self) -> "Steps":
        return self._client.subscribe(self._names.discovery("+", "+"))

    def take(self, message: "Message") -> None:
        self._heard_at = sockets.ticks_ms()
        # Other software may use the same node, and its entities are not ours to clear.
        if message.payload and signature(self._names).encode() in message.payload:
            topic = message.topic.decode()
            if topic.split("/")[-2] not in self._wanted and len(self._dead) < _MOST_WAITING:
                self._dead.append(topic)

    def due(self) -> bool:
        return bool(self._dead) or since_ms(self._heard_at) > _QUIET_MS

    def work(self) -> "Steps":
        if self._dead:
            yield from self._client.publish(self._dead.pop(), b"", True)
        else:
            yield from self._client.unsubscribe(self._names.discovery("+", "+"))
            self.done = not self._dead

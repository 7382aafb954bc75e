"""What the meter tells the broker while it is connected, and in which order."""

from ..._runtime import unload
from ..._runtime.compat import TYPE_CHECKING, const
from ..figures import Figures
from ..network import sockets
from ..network.waiting import since_ms
from . import copy
from .discovery import entities
from .health import Health
from .sweep import Sweep

if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..._metering.totals import Totals
    from ..._view import View
    from ..task import Steps
    from .client import Client, Message
    from .names import Names

_SLACK_MS = const(5000)
_SUBSCRIBING_MS = const(5000)  # Home Assistant may take so long to listen to an entity's topic


class Publisher:
    def __init__(
        self, view: "View", names: "Names", offer_totals: "Callable[[Totals | None], None]"
    ) -> None:
        self.sent = 0
        self._view = view
        self._names = names
        self._offer_totals = offer_totals
        self._figures = Figures(view)
        self._health = Health(view, names)
        self._swept = self._must_repeat = False
        self._sweep: Sweep | None = None
        self._announced_at: int | None = None
        self._fresh_at = 0  # when the latest average was first sent
        self._copied: Totals | None = None
        self._recover = None
        self._recovery_problem = ""
        self._held_back = False
        if view.doubt in ("none", "damaged"):
            # Now, since loading them later would cost samples.
            from .recovery import recover

            __import__("mainsmeter._store.adjust")
            self._recover = recover

    @property
    def problem(self) -> str:
        """It does not stop the reports."""
        return "" if self._held_back and not self._view.doubt else self._recovery_problem

    def greet(self, client: "Client") -> "Steps":
        self._client, self._sweep, self._copied = client, None, None
        client.on_message = self._take
        yield from self._settle_doubt()
        # Home Assistant keeps its usual topic for this when only its prefix is changed.
        for prefix in {"homeassistant", self._names.prefix}:
            yield from client.subscribe(prefix + "/status")
        keys = yield from self._announce()
        if not self._swept:
            self._sweep = Sweep(client, self._names, keys)
            yield from self._sweep.begin()

    def next_job(self) -> "Steps | None":
        """The most pressing thing to send. With nothing to send, it takes no heap."""
        if self._must_repeat:
            return self._repeat()
        if self._figures.fresh():
            return self._report()
        if self._announced_at is not None and since_ms(self._announced_at) > _SUBSCRIBING_MS:
            return self._follow_up()
        if self._health.due():
            return self._health.tell(self._client)
        if self._sweep and self._sweep.done:
            self._swept, self._sweep = True, None
        return self._sweep.work() if self._sweep and self._sweep.due() else None

    def say_goodbye(self) -> "Steps":
        if self._figures.unsent():
            yield from self._report()
        yield from self._client.publish(self._names.availability, b"offline", True)

    def withdraw(self) -> "Steps":
        """Clear all that is retained."""
        names, client = self._names, self._client
        for entity in entities(self._view, names):
            yield from client.publish(names.discovery(entity.component, entity.key), b"", True)
        for topic in (names.totals, names.availability):
            yield from client.publish(topic, b"", True)

    def _settle_doubt(self) -> "Steps":
        view = self._view
        if self._recover and view.doubt:
            asking = self._recover(self._client, self._names.totals, view.doubt, self._offer_totals)
            self._recovery_problem = yield from asking
            self._held_back = bool(view.doubt)
        if self._recover and not view.doubt:
            self._recover = None
            yield False
            unload("mainsmeter._outputs.mqtt.recovery", "mainsmeter._store.adjust")

    def _take(self, message: "Message") -> None:
        if message.topic.endswith(b"/status"):
            if not message.retained and message.payload != b"offline":
                self._must_repeat = True
        elif self._sweep:
            self._sweep.take(message)

    def _announce(self) -> "Generator[bool, None, set[str]]":
        """Ends with the entities' keys."""
        names, board, keys = self._names, self._view.settings["board"], set()
        for entity in entities(self._view, names):
            yield True
            keys.add(entity.key)
            topic = names.discovery(entity.component, entity.key)
            yield from self._client.publish(topic, entity.message(names, board), True)
        yield from self._client.publish(names.availability, b"online", True)
        self._health.repeat()
        self._announced_at = sockets.ticks_ms()
        return keys

    def _repeat(self) -> "Steps":
        """Home Assistant has restarted, and knows nothing that is not retained."""
        self._must_repeat = False
        yield from self._announce()
        yield from self._report_again()

    def _follow_up(self) -> "Steps":
        """For a Home Assistant that was not yet listening after the announcement."""
        self._announced_at = None
        self._health.repeat()
        if self._view.settings["report_s"] * 1000 > _SUBSCRIBING_MS:
            yield from self._report_again()

    def _report_again(self) -> "Steps":
        """Figures that have stopped coming must not arrive again as new."""
        lifetime_ms = 2000 * self._view.settings["report_s"] + _SLACK_MS
        if self.sent and 0 <= since_ms(self._fresh_at) < lifetime_ms:
            yield from self._report()

    def _report(self) -> "Steps":
        view, names = self._view, self._names
        if self._figures.fresh():
            self._fresh_at = sockets.ticks_ms()
        reading, saved = self._figures.take(), view.saved
        # The copy goes first, so that it is never lower than a figure that a dashboard has seen.
        if saved is not self._copied and view.stored and not view.doubt:
            yield True
            yield from self._client.publish(names.totals, copy.encode(saved), True)
            self._copied = saved
        state = yield from self._figures.encode(reading, names.fields(), b"{")
        # Not retained: emoncms would log it as new whenever it reconnects.
        yield from self._client.publish(names.state, state)
        self.sent += 1
        self._health.note(reading.flags)

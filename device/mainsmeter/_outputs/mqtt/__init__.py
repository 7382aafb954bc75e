"""MQTT, for emoncms and Home Assistant. This file keeps the connection; `publisher` uses it."""

from ..._runtime import MeterError, clock
from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.waiting import back_off, in_shifts, since_ms
from ..task import Task, describe
from .client import Client
from .names import Names
from .publisher import Publisher

if TYPE_CHECKING:
    from collections.abc import Callable

    from ..._metering.totals import Totals
    from ..._runtime.compat import Any
    from ..._view import View
    from ..network.base import Network
    from ..task import Steps

_LASTING_MS = const(60_000)
_DATE_MS = const(10_000)
_CLOSING_MS = const(3000)
_WITHDRAWING_MS = const(20_000)
_TRIES_PER_LOOKUP = const(8)  # a broker seldom moves, and may outlast the name server


class Mqtt(Task):
    def __init__(
        self, view: "View", network: "Network", offer_totals: "Callable[[Totals | None], None]",
        rest_watchdog: "Callable[[], None]",
    ) -> None:  # fmt: skip
        super().__init__()
        self.ready = self.withdrawing = self._closing = False
        self._config = view.settings["mqtt"]
        self._wifi = view.settings["wifi"]
        self._network = network
        self._rest_watchdog = rest_watchdog
        self._names = Names(view.settings)
        self._publisher = Publisher(view, self._names, offer_totals)
        self._client: Client | None = None
        self._address: Any = None
        self._tls: Any = None
        self._tries = 0  # since the last connection that lasted

    def status(self) -> "dict[str, Any]":
        return {
            "sent": self._publisher.sent,
            "problem": self._network.problem or self.problem or self._publisher.problem,
            "node": self._names.node,
            "connected": self.ready,
        }

    def _run(self) -> "Steps":
        self._drop()
        yield from back_off(self._tries)
        while not self._network.up:
            yield False
        self._tries += 1
        try:
            self._rest_watchdog()
            for busy in self._connect():
                yield busy
                self._rest_watchdog()
            assert self._client
            yield from in_shifts(self._serve(self._client))
        except (OSError, ValueError) as error:  # MicroPython's TLS raises either
            raise MeterError(self._explain(error))
        finally:
            self._drop()

    def _finish(self) -> None:
        self._closing = True
        began = sockets.ticks_ms()
        try:
            while self.ready or (self.withdrawing and self._client):
                if not self.step():
                    sockets.sleep_ms(2)
                if since_ms(began) > (_WITHDRAWING_MS if self.withdrawing else _CLOSING_MS):
                    raise MeterError("the broker did not take the last figures in time")
        finally:
            self._drop()

    def _connect(self) -> "Steps":
        """Only this may block, in TLS's arithmetic."""
        config = self._config
        host = config["host"]
        if not self._address or not self._tries % _TRIES_PER_LOOKUP:
            yield from self._look_up(host)
        if config["ca"] and self._wifi and self._wifi["ntp"]:
            # A certificate needs the date. If none comes, the board's own may yet be near enough.
            began = sockets.ticks_ms()
            while clock.now() is None and since_ms(began) < _DATE_MS:
                yield False
        if config["tls"] and not self._tls:
            self._tls = _tls_context(config["ca"])
        yield True
        link = sockets.Link(self._address, self._tls, host)
        self._client = client = Client(link, self._network.heard)
        yield True
        node, will = self._names.node, self._names.availability
        yield from client.connect(node, config["user"], config["password"], will)

    def _look_up(self, host: str) -> "Steps":
        try:
            self._address = yield from self._network.resolve(host, self._config["port"])
        except OSError as error:
            if not self._address:
                raise MeterError("cannot look up %s (%s); check mqtt.host" % (host, error))

    def _serve(self, client: Client) -> "Steps":
        publisher, began = self._publisher, sockets.ticks_ms()
        yield from publisher.greet(client)
        self.ready, self.problem = True, ""
        while not self._closing:
            # Not at once: two meters with one node would throw each other out every second.
            if self._tries and since_ms(began) > _LASTING_MS:
                self._tries = 0
            if not self._network.up:
                raise OSError("Wi-Fi went")
            job = client.ping() if client.needs_ping() else publisher.next_job()
            if job:
                yield from job
            yield client.listen() or bool(job)
        yield from publisher.withdraw() if self.withdrawing else publisher.say_goodbye()
        yield from client.disconnect()

    def _drop(self) -> None:
        client, self._client, self.ready = self._client, None, False
        if client:
            client.close()

    def _explain(self, error: Exception) -> str:
        where, cause = "%s:%d" % (self._config["host"], self._config["port"]), describe(error)
        if "certificate" in cause:
            cure = "check mqtt.ca and mqtt.host"
            if self._wifi and clock.now() is None:
                cure += ", and give it the date with a wifi.ntp that answers"
        elif self.ready:
            cure = "it may have stopped, or another meter may have this mqtt.node"
        else:
            cure = "check that it runs, and mqtt.host, port and tls"
        verb = "lost" if self.ready else "cannot reach"
        return "%s the broker at %s (%s); %s" % (verb, where, cause, cure)


def _tls_context(path: "str | None") -> "Any":
    try:
        if not path:
            return sockets.tls_context(None)
        with open(path, "rb") as file:
            return sockets.tls_context(file.read())
    except (OSError, ValueError) as error:
        raise MeterError("mqtt.ca: cannot use %s (%s); copy it again" % (path, error))

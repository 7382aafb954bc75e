"""Staying connected to a broker, and telling it what emoncms and Home Assistant need."""

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError
from . import sensors
from .client import Client
from .network import sockets
from .output import Output
from .task import describe

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._runtime.compat import Any
    from .._view import View
    from .network.base import Network
    from .task import Steps

_LONGEST_WAIT_MS = const(60_000)
_CLOSING_MS = const(3000)
_TRIES_PER_LOOKUP = const(8)  # DNS blocks, and a broker seldom moves


def _board_node() -> str:
    try:
        from machine import unique_id
    except ImportError:  # a computer
        return "mainsmeter"
    return "mainsmeter-" + unique_id().hex()


class Mqtt(Output):
    def __init__(
        self, view: "View", network: "Network", rest_watchdog: "Callable[[], None]"
    ) -> None:
        settings, config = view.settings, view.settings["mqtt"]
        super().__init__(view, sensors.fields(settings))
        self._rest_watchdog = rest_watchdog
        self._config = config
        self._node: str = config["node"] or _board_node()
        self._client: Client | None = None
        self._address: Any = None
        self._tls: Any = None
        self._network = network
        self._tries = 0  # since the last connection that lasted
        self.ready = self._closing = False

    def status(self) -> "dict[str, Any]":
        status = dict(super().status(), node=self._node, connected=self.ready)
        status["problem"] = self._network.problem or self.problem
        return status

    def _run(self) -> "Steps":
        self._drop()
        wait_ms = min(_LONGEST_WAIT_MS, 500 << min(self._tries, 7)) if self._tries else 0
        began = sockets.ticks_ms()
        while sockets.ticks_diff(sockets.ticks_ms(), began) < wait_ms:
            yield False
        self._tries += 1
        try:
            self._rest_watchdog()
            for busy in self._connect():
                yield busy
                self._rest_watchdog()
            yield from self._serve(self._client)
        except (OSError, ValueError) as error:  # MicroPython's TLS raises either
            raise MeterError(self._explain(error))
        finally:
            self._drop()

    def _finish(self) -> None:
        self._closing = True
        began = sockets.ticks_ms()
        try:
            while self.ready:
                if not self.step():
                    sockets.sleep_ms(2)
                if sockets.ticks_diff(sockets.ticks_ms(), began) > _CLOSING_MS:
                    raise MeterError("the broker did not take the last figures in time")
        finally:
            self._drop()

    def _connect(self) -> "Steps":
        """Only this may block: in DNS, in setting the clock, and in TLS's arithmetic."""
        config = self._config
        host = config["host"]
        while not self._network.up:
            yield False
        if not self._address or not self._tries % _TRIES_PER_LOOKUP:
            try:
                self._address = yield from self._network.resolve(host, config["port"])
            except OSError as error:
                raise MeterError("cannot look up %s (%s); check mqtt.host" % (host, error))
        if config["tls"] and not self._tls:
            self._tls = self._tls_context(config["ca"])
        yield True
        self._client = client = Client(self._address, self._tls, host)
        yield True
        will = sensors.AVAILABILITY % self._node
        yield from client.connect(self._node, config["user"], config["password"], will)

    def _serve(self, client: "Any") -> "Steps":
        began = sockets.ticks_ms()
        yield from client.subscribe("homeassistant/status")
        yield from self._announce(client)
        self.ready, self.problem = True, ""
        while not self._closing:
            # Not at once: two meters with one node would throw each other out every second.
            if self._tries and sockets.ticks_diff(sockets.ticks_ms(), began) > _LONGEST_WAIT_MS:
                self._tries = 0
            if client.listen():
                yield from client.ping()
            if client.heard:  # Home Assistant has restarted
                client.heard = False
                yield from self._announce(client)
            if self._view.averages != self._taken:
                yield from self._report(client)
            yield False
        if self._unsent():
            yield from self._report(client)
        yield from client.publish(sensors.AVAILABILITY % self._node, "offline", True)
        yield from client.disconnect()

    def _announce(self, client: Client) -> "Steps":
        node, settings = self._node, self._view.settings
        shared = sensors.shared(node, settings)
        for field in self._fields:
            yield True
            own = sensors.own(node, settings, field)
            yield True
            topic = "homeassistant/sensor/%s/%s/config" % (node, field[0])
            yield from client.publish(topic, "{" + own + "," + shared + "}", True)
        yield from client.publish(sensors.AVAILABILITY % node, "online", True)

    def _report(self, client: Client) -> "Steps":
        members = yield from self._encode()
        yield True
        # Not retained: emoncms would log it as new whenever it reconnects.
        yield from client.publish(sensors.STATE % self._node, "{" + members + "}", False)
        self._sent += 1
        self._network.heard()

    def _drop(self) -> None:
        client, self._client, self.ready = self._client, None, False
        if client:
            client.close()

    def _tls_context(self, path: "str | None") -> "Any":
        try:
            if not path:
                return sockets.tls_context(None)
            with open(path, "rb") as file:
                return sockets.tls_context(file.read())
        except (OSError, ValueError) as error:
            raise MeterError("mqtt.ca: cannot use %s (%s); copy it again" % (path, error))

    def _explain(self, error: Exception) -> str:
        where, cause = "%s:%d" % (self._config["host"], self._config["port"]), describe(error)
        if "certificate" in cause:
            cure = "check mqtt.ca, mqtt.host and the clock (wifi.ntp)"
        elif self.ready:
            cure = "it may have stopped, or another meter may have this mqtt.node"
        else:
            cure = "check that it runs, and mqtt.host, port and tls"
        verb = "lost" if self.ready else "cannot reach"
        return "%s the broker at %s (%s); %s" % (verb, where, cause, cure)

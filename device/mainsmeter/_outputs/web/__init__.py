"""The meter's own page, and its figures for programs, over HTTP. It only reads.

`client` sees one connection through: `request` reads it, `access` lets it in, and `routes` makes
the reply. The folder `page` is what the browser runs.
"""

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.listener import Listener
from ..network.waiting import SHIFT_MS, pause, since_ms
from ..task import Task, describe
from .client import Client
from .routes import Routes
from .wire import Wire

if TYPE_CHECKING:
    from ..._runtime.compat import Any
    from ..._view import View
    from ..network.base import Network
    from ..task import Steps

_MOST_CLIENTS = const(3)  # an RP2 has five connections, and MQTT needs one
_RETRY_MS = const(5000)


class Web(Task):
    def __init__(self, view: "View", network: "Network") -> None:
        super().__init__()
        self.ready = False
        self._network = network
        self._port: int = view.settings["web"]["port"]
        self._routes = Routes(view, network.hostname)
        self._wire = Wire()
        self._listener: Listener | None = None
        self._clients: list[Client] = []
        self._sent = 0
        self.step()  # a computer's network is up already, so it can listen at once

    def status(self) -> "dict[str, Any]":
        network, url = self._network, None
        if self.ready and network.up:
            port = "" if self._port == 80 else ":%d" % self._port
            url = "http://%s%s/" % (network.address, port)
        problem = network.problem or self.problem or self._routes.page.problem
        return {"sent": self._sent, "url": url, "problem": problem}

    def close(self) -> None:
        self.ready = False
        while self._clients:
            self._clients.pop().close()
        if self._listener:
            self._listener.close()
            self._listener = None

    def _run(self) -> "Steps":
        if self.problem:
            self.close()
            yield from pause(_RETRY_MS)
        while not self._network.up:
            yield False
        listener = self._listener = self._listener or self._listen()
        self.ready, self.problem = True, ""
        while True:
            yield False
            began = sockets.ticks_ms()
            self._routes.trace.follow()
            self._admit(listener)
            while self._clients and since_ms(began) < SHIFT_MS:
                yield True
                if not self._serve():
                    break

    def _listen(self) -> Listener:
        try:
            return Listener(self._network.listen_on, self._port)
        except OSError as error:
            cause = describe(error)
            raise MeterError("cannot use port %d (%s); change web.port" % (self._port, cause))

    def _admit(self, listener: Listener) -> None:
        """Take whoever waits, for as long as there is a place, or an idler to give one up."""
        clients = self._clients
        while True:
            idler = self._idler() if len(clients) == _MOST_CLIENTS else None
            connection = listener.accept() if idler or len(clients) < _MOST_CLIENTS else None
            if not connection:
                return
            if idler:
                self._part_with(idler)
            self._network.heard()
            clients.append(Client(connection, self._routes, self._wire))

    def _idler(self) -> "Client | None":
        """A silent client. Failing that, the slowest, but only if none is likely to finish soon."""
        late = [client for client in self._clients if client.overstayed()]
        if len(late) < len(self._clients):
            late = [client for client in late if client.asking]
        return max(late, key=lambda client: (client.asking, client.still_ms())) if late else None

    def _serve(self) -> bool:
        """One step, for the next client that can take one. Returns False if all must wait."""
        clients = self._clients
        for client in list(clients):
            clients.append(clients.pop(0))
            try:
                if next(client.steps):
                    return True
                continue
            except StopIteration:
                if client.answered:
                    self._sent, self.problem = self._sent + 1, ""
            except OSError:  # it has gone away, or has run out of time
                pass
            except Exception as error:
                self.problem = "a reply failed (%s)" % describe(error)
            self._part_with(client)
        return False

    def _part_with(self, client: Client) -> None:
        self._clients.remove(client)
        client.close()

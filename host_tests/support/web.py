"""A meter that serves on loopback, and clients for it."""

import contextlib
import http.client
import json
import socket
import threading
from types import SimpleNamespace

from mainsmeter import _service
from mainsmeter_tools.commands.demo.feeder import TURN_S, Feeder

from .broker import free_port

PATIENCE_S = 60
AWKWARD = ['<img src=x onerror="document.title=1">', '=1+1,"a"\\b\nc', "Küche ⚡"]


def wiring(names=("house",), voltages=1, **more):
    pins = enumerate(names, voltages)
    return {
        "voltages": [{"pin": pin, "cal": 270} for pin in range(voltages)],
        "currents": [{"name": name, "pin": pin, "cal": 60} for pin, name in pins],
    } | more  # fmt: skip


class Site:
    """Mains time passes only in `measure`. A thread gives the outputs their turns meanwhile."""

    def __init__(self, config):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self._start(config)
        self.lock = threading.RLock()  # hold it to touch the meter
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._attend)
        self._thread.start()

    def restart(self, config):
        with self.lock:
            self.meter.stop()
            self._start(config)

    def measure(self, seconds):
        with self.lock:
            for _ in range(round(seconds / TURN_S)):
                self.feeder.turn(self.volts, self.amps)

    def call(self, name, *arguments):
        with self.lock:
            return getattr(self.meter, name)(*arguments)

    def status(self):
        return self.call("status")

    def get(self, path, **options):
        return get(self.port, path, **options)

    def connect(self, data=b""):
        connection = socket.socket()
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(PATIENCE_S)
        connection.connect(("127.0.0.1", self.port))
        connection.sendall(data)
        return connection

    def close(self):
        self._closed.set()
        self._thread.join()
        self.meter.stop()

    def _start(self, config):
        self.feeder = Feeder(config | {"web": config.get("web", {}) | {"port": self.port}})
        self.service, self.meter = self.feeder.service, self.feeder.service.meter
        self.volts, self.amps = 230, [10] * len(config["currents"])

    def _attend(self):
        while not self._closed.wait(0.002):
            with self.lock:
                self.service.attend_outputs()


@contextlib.contextmanager
def serving():
    """Gives a function that makes Sites, and closes them."""
    sites = []

    def serve(config=None, seconds=1.1):
        sites.append(Site(config or wiring()))
        sites[-1].measure(seconds)
        return sites[-1]

    try:
        yield serve
    finally:
        for site in sites:
            site.close()
        _service.set_time(None)


def get(port, path, headers=None, method="GET", patience_s=PATIENCE_S):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, patience_s)) as client:
        client.request(method, path, headers=headers or {})
        reply = client.getresponse()
        body = reply.read()
    return SimpleNamespace(
        status=reply.status, headers=reply.headers, body=body, json=lambda: json.loads(body)
    )


def request(path):
    return f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode()


def read_all(connection):
    with connection:
        return b"".join(iter(lambda: connection.recv(65536), b""))

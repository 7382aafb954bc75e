"""A real Mosquitto on loopback, and a client that listens to it."""

import json
import os
import shutil
import signal
import socket
import subprocess
import time
from collections import deque

import pytest
from paho.mqtt import client as paho

HOST = "127.0.0.1"
USER, PASSWORD = "meter", "s3cret-pässword"
_given_ports = deque(maxlen=100)


def eventually(probe, what="it"):
    """The first true result. The limit only turns a hang into a failure."""
    limit = time.monotonic() + 60
    while not (result := probe()):
        assert time.monotonic() < limit, f"{what} never happened"
        time.sleep(0.002)
    return result


def program(name):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return found or pytest.skip(f"no {name}; run `sudo apt-get install {name.partition('_')[0]}`")


def free_port():
    """Not one of the last few, which their takers may not have opened yet."""
    while True:
        with socket.create_server((HOST, 0)) as server:
            port = server.getsockname()[1]
        if port not in _given_ports:
            _given_ports.append(port)
            return port


def make_certificate(folder, name):
    """Self-signed, for the loopback address. Returns its path and its key's."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    subprocess.run(
        [
            program("openssl"), "req", "-x509", "-newkey", "ec", "-nodes", "-days", "2",
            "-pkeyopt", "ec_paramgen_curve:prime256v1", "-subj", f"/CN={HOST}",
            "-addext", f"subjectAltName=IP:{HOST},DNS:{HOST}", "-keyout", key, "-out", certificate,
        ],
        check=True, capture_output=True,
    )  # fmt: skip
    return certificate, key


class Broker:
    """It wants a password, and forgets all when it is killed."""

    def __init__(self, folder):
        self._folder, self._program = folder, program("mosquitto")
        self._listeners = []
        self.port = free_port()
        passwords = folder / "passwords"
        subprocess.run(
            [program("mosquitto_passwd"), "-c", "-b", passwords, USER, PASSWORD], check=True
        )
        self._settings = (
            f"user root\nset_tcp_nodelay true\npassword_file {passwords}\n"
            f"listener {self.port} {HOST}\n"
        )
        self.login = {"host": HOST, "port": self.port, "user": USER, "password": PASSWORD}
        self.start()

    def start(self):
        path = self._folder / "mosquitto.conf"
        path.write_text(self._settings)
        self._process = subprocess.Popen([self._program, "-c", path], stderr=subprocess.DEVNULL)
        eventually(self._answers, "Mosquitto's start")

    def add_tls(self):
        """Returns the port and the certificate."""
        port, (certificate, key) = free_port(), make_certificate(self._folder, "broker")
        self.kill()
        self._settings += f"listener {port} {HOST}\ncertfile {certificate}\nkeyfile {key}\n"
        self.start()
        return port, certificate

    def restrict(self, rules):
        """The lines of an access control list, for the one user."""
        path = self._folder / "acl"
        path.write_text(f"user {USER}\ntopic marker\n{rules}\n")
        self.kill()
        self._settings = f"acl_file {path}\n{self._settings}"
        self.start()

    def retain(self, topic, payload):
        listener = self.listen()
        listener.client.publish(topic, payload, retain=True)
        listener.messages()

    def freeze(self, frozen=True):
        self._process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def kill(self):
        while self._listeners:
            if link := self._listeners.pop().client.socket():
                link.close()
        self._process.kill()
        self._process.wait()

    def listen(self):
        self._listeners.append(Listener(self.port))
        return self._listeners[-1]

    def _answers(self):
        assert self._process.poll() is None, "Mosquitto has ended"
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


class Listener:
    """Subscribed to everything."""

    def __init__(self, port):
        self._messages, subscribed = [], []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.username_pw_set(USER, PASSWORD)
        client.on_message = lambda _, __, m: self._messages.append(
            (m.topic, m.payload.decode(errors="replace"))
        )
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect(HOST, port, keepalive=3600)  # an emulator can leave it unattended
        client.subscribe("#")
        eventually(lambda: client.loop(0.01) == 0 and subscribed, "the subscription")

    def messages(self, prefix=""):
        """All that the broker has had so far: it keeps their order, so a marker comes last."""
        self.client.publish("marker")
        eventually(lambda: self.client.loop(0.01) == 0 and ("marker", "") in self._messages)
        self._messages.remove(("marker", ""))
        return [(topic, payload) for topic, payload in self._messages if topic.startswith(prefix)]

    def payloads(self, prefix):
        return [payload for _, payload in self.messages(prefix)]

    def objects(self, prefix):
        return [json.loads(payload) for payload in self.payloads(prefix)]

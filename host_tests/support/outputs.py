"""Meters with outputs, on either runtime, and a reader of their serial lines."""

import json
import re
import subprocess
import sys
from pathlib import Path

from mainsmeter_tools.emulators import unix_port

from .broker import eventually
from .datagrams import Datagrams
from .micropython import need_micropython

ODD_NAME = 'Küche "A"/#1'


def as_emonhub_reads(stream):
    """The data in a serial stream. It fails on other lines that emonHub would take for data."""
    found = []
    for line in stream.decode().split("\r\n")[:-1]:
        line = line.strip()
        if line.startswith("{"):
            found.append(json.loads(line))
            assert all(re.fullmatch(r"[\w-]+", key) for key in found[-1])
            assert all(type(value) in (int, float) for value in found[-1].values())
        else:
            assert not re.fullmatch(r"[\w-]+:\s*[-\d.]+(,.*)?|(OK )?\d+( -?\d+)+", line)
    return found


class Remote:
    """`outputs_rig` in a process of its own."""

    def __init__(self, runtime, library=None):
        self.name_server = Datagrams()
        script = f"import outputs_rig; outputs_rig.serve({self.name_server.port})"
        if library:  # a folder with another copy of the package
            script = f"import sys; sys.path.insert(0, {str(library)!r}); {script}"
        options = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "cwd": Path(__file__).parent,
        }
        if runtime == "micropython":
            need_micropython()
            self._process = unix_port.launch(script, **options)
        else:
            self._process = subprocess.Popen([sys.executable, "-c", script], **options)
        self.printed = []

    def do(self, code):
        self._process.stdin.write(json.dumps(code, ensure_ascii=False).encode() + b"\n")
        self._process.stdin.flush()
        while not (line := self._process.stdout.readline()).startswith(b"="):
            assert line, f"the meter's process ended: {self.printed}"
            self.printed.append(line)
        return json.loads(line[1:])

    def ask(self, expression):
        return self.do(f"answer = {expression}")

    def start(self, amps=None, voltages=1, folder=None, each=None, **config):
        """`amps` is each current, by name, and `each` is more config for all of them."""
        amps = amps or {"house": 10}
        config["voltages"] = [{"pin": k, "cal": 270} for k in range(voltages)]
        config["currents"] = [
            {"name": name, "pin": voltages + k, "cal": 60.6, "voltage": k % max(1, voltages)}
            | (each or {})
            for k, name in enumerate(amps)
        ]
        self.do(f"rig.start({config!r}, {list(amps.values())}, {folder and str(folder)!r})")

    def run(self, seconds):
        self.do(f"rig.run({seconds})")

    def skip(self, seconds=0):
        return self.ask(f"rig.skip({seconds})")

    def until(self, holds):
        """Give the outputs turns, with their clock still, until MQTT's status satisfies `holds`."""
        try:
            return eventually(lambda: holds(status := self.skip()["mqtt"]) and status)
        except AssertionError as error:
            error.add_note(f"the status is {self.skip()}")
            raise

    def settle(self):
        """Until MQTT has had an answer to all that it has to say."""
        quiet = "rig.mqtt._client._answer and not rig.mqtt._publisher.next_job()"
        self.until(lambda status: status["connected"] and self.ask(f"bool({quiet})"))

    def save(self):
        self.do("rig.service.ledger.save()")

    def stop(self):
        self.do("rig.meter.stop()")

    def connect(self):
        return self.until(lambda status: status["connected"])

    def pass_time(self):
        """Only between packets: at other times, this could be a time-out."""
        if self.ask("bool(rig.mqtt._client and rig.mqtt._client._answer)"):
            self.skip(0.2)

    def problem(self, words=""):
        status = self.until(lambda status: status["problem"] and words in status["problem"])
        self.skip()  # its back-off begins with the next turn
        return status["problem"]

    def report(self):
        """Measure for a second, and see the average delivered."""
        sent = self.skip()["mqtt"]["sent"]
        self.run(1)
        self.until(lambda status: status["sent"] > sent)

    def kill(self):
        self.name_server.close()
        self._process.kill()
        self._process.communicate()

"""A whole house on an emulated Pico W with every output on, and what that leaves of the board."""

import contextlib
import json
import math
import os
import select
import shutil
import socket
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from mainsmeter import _service
from mainsmeter_tools.display.terminal import err, out
from mainsmeter_tools.emulators import converters, radio, router, server
from mainsmeter_tools.emulators.pio import LeasedPins
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation import past
from mainsmeter_tools.simulation.circuits import HOUSE, house_config, signals_for
from mainsmeter_tools.simulation.house import Signal
from mainsmeter_tools.simulation.solar import Heater, SolarHouse, steady
from mainsmeter_tools.simulation.time_server import sntp

from . import Deploy
from .converters import MCP_NOISE_STEPS
from .speed import as_board, ask

# The converter, and whether it also diverts and is a grid meter.
ROWS = {
    "two MCP3208, 15 currents": ("mcp3208", False),
    "ADS131M08, 7 currents": ("ads131m08", False),
    "two MCP3208, and a surplus": ("mcp3208", True),
    "ADS131M08, and a surplus": ("ads131m08", True),
}
FAULTS = ("no adapter", "an input at 0 V", "a supply at 85 %")
COLUMNS = ("CPU", *FAULTS, "garbage KB/s", "free KiB", "storing", "serving", "querying", "lost")
PATHS = ("/", "/_live", "/_context", "/api/now", "/metrics")
MIDNIGHT = 1_800_057_600  # in 2027
DAY_S = 86_400
_LOOPBACK = "127.0.0.1"
_PATIENCE_S = 120  # emulated
_ERASE_S = 0.045  # typical of the Pico's flash
_HISTORY_BLOCKS = 72  # that are free after a deploy
_BEFORE_MIDNIGHT_S = 8
_STORING_S = 25  # the store does one write a second
_BLOCK_BYTES = 16  # of the heap
_MARK = 0x2F5A5A7  # a threshold that is never reached, and easily found
_RELAY = 15
_TARIFF = {
    "import": 0.3,
    "export": 0.08,
    "periods": [{"from": "23:00", "to": "05:00", "import": 0.1}],
}
_READ_WATTS = struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, 40097, 2)
_SPIN = """
import gc, time
def spin(ms):
    rounds, began = 0, time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began) < ms: rounds += 1
    return rounds / ms
"""


class House:
    """The made-up house with a year of history, just before a midnight.

    The library is in its flash already, since copying is slow, and `deploy` does the rest. With
    `surplus`, it also has a diverter and is a grid meter.
    """

    def __init__(
        self, chip: str, image: Path, broker: dict[str, Any], deploy: Deploy, surplus: bool = False
    ) -> None:
        self.config: dict[str, Any] = house_config(chip) | {
            "board": "pico_w",
            "nominal_volts": 230,
            "wifi": {"ssid": radio.SSID, "ntp": router.HOST},
            "mqtt": broker | {"host": router.HOST},
            "web": {},
            "history": {},
            "tariff": _TARIFF,
        }
        if surplus:
            tank = {"name": "tank", "pin": _RELAY, "watts": 3000}
            self.config |= {"divert": {"loads": [tank], "packet_j": 1250}, "modbus": {}}
        self._deploy = deploy
        settings = _service.check_config(self.config, None, True)
        files = build.library("pico_w") | _a_year(self.config)
        self.pico = pico = radio.PicoW(image, files, ports=[broker["port"]])
        pico.router.datagrams = {123: sntp(MIDNIGHT - _BEFORE_MIDNIGHT_S)}
        self._healthy = signals_for(settings)
        self._signals = dict(self._healthy)
        converters.wire(pico.mcu, settings["adc"], self._signals, MCP_NOISE_STEPS)
        if surplus:
            self.relays = LeasedPins(pico.mcu, (_RELAY,))
        self._page_port, self._modbus_port = pico.router.forward(80), pico.router.forward(502)
        self._board = as_board(pico)
        self._board.run(_SPIN)
        self._idle_rounds = self.ask("spin(50)")
        self.deploy()

    def close(self) -> None:
        self.pico.router.close()

    def ask(self, expression: str) -> Any:
        return ask(self._board, expression)

    def reports(self) -> int:
        return int(self.ask("meter.status()['outputs']['mqtt']['sent']"))

    def run_until(self, done: Callable[[], object], every_s: float = 0.5) -> None:
        limit_s = self.pico.seconds + _PATIENCE_S
        while not done():
            if self.pico.seconds > limit_s:
                raise UserError(f"the emulated Pico W is stuck: {self.ask('meter.status()')}")
            self.pico.run(every_s)

    def cpu_share(self, seconds: float) -> float:
        """By how much a busy loop slows down."""
        return float(1 - self.ask(f"spin({round(seconds * 1000)})") / self._idle_rounds)

    def free_bytes(self) -> int:
        return int(self.ask("(gc.collect(), gc.mem_free())[1]"))  # no callback between

    def garbage_bytes_s(self, seconds: float) -> float:
        """All that is allocated, with the frames of large functions, which `mem_alloc` misses.

        The collector counts that, in the word before its threshold, from one collection on.
        """
        self._board.run(f"gc.threshold({_MARK * _BLOCK_BYTES})")
        words = np.frombuffer(self.pico.mcu.sram, np.uint32)
        counter = np.flatnonzero(words == _MARK)[0] - 1
        counts, end_s = [int(words[counter])], self.pico.seconds + seconds
        while self.pico.seconds < end_s:
            self.pico.step()
            counts.append(int(words[counter]))
        self._board.run("gc.threshold(-1)")
        return float(np.diff(counts).clip(0).sum() * _BLOCK_BYTES / seconds)

    @contextlib.contextmanager
    def fault(self, name: str) -> Iterator[None]:
        """One of FAULTS, from the moment at which the meter has noticed it."""
        voltage, current = self._healthy[0], self._healthy[1]
        bias_v = (voltage(0) + voltage(0.01)) / 2
        spoilt: dict[str, dict[int, Signal]] = {
            "no adapter": {0: lambda seconds: bias_v},
            "an input at 0 V": {1: lambda seconds: 0},
            "a supply at 85 %": {0: lambda seconds: bias_v + 0.85 * (voltage(seconds) - bias_v)},
        }
        self._signals.update(spoilt[name])
        self.pico.run(0.3)
        yield
        self._signals.update({0: voltage, 1: current})

    @contextlib.contextmanager
    def sunshine(self) -> Iterator[SolarHouse]:
        """Meanwhile the grid's clamp is on a house with a surplus, whose heater has the relay."""
        heater = Heater(2700, lambda seconds: self.relays.level(_RELAY, seconds))
        house, grid = SolarHouse(steady(1500), [heater], 1250), self._healthy[1]
        bias_v, cal = (grid(0) + grid(0.01)) / 2, self.config["currents"][0]["cal"]
        self._signals[1] = lambda seconds: bias_v + house.amps(seconds) / cal
        self.pico.run(2)
        house.utility.bought_wh = house.utility.sold_wh = 0
        yield house
        self._signals[1] = grid

    @contextlib.contextmanager
    def charger(self) -> Iterator[list[float]]:
        """Meanwhile a client asks for the watts twice a second. This gives its answers."""
        watts: list[float] = []
        step, due_s = self.pico.step, self.pico.seconds
        with socket.create_connection((_LOOPBACK, self._modbus_port)) as client:

            def asking() -> None:
                nonlocal due_s
                if self.pico.seconds >= due_s:
                    due_s += 0.5
                    client.sendall(_READ_WATTS)
                    while select.select([client], [], [], 0)[0]:
                        watts.extend(struct.unpack(">9xf", client.recv(13, socket.MSG_WAITALL)))
                step()

            with mock.patch.object(self.pico, "step", asking):
                yield watts

    def get(self, path: str) -> tuple[bytes, int]:
        """The body of a reply, and the least that was free after a collection meanwhile."""
        reply, free = bytearray(), []
        with socket.create_connection((_LOOPBACK, self._page_port)) as browser:
            browser.sendall(f"GET {path} HTTP/1.1\r\nHost: {router.BOARD}\r\n\r\n".encode())
            browser.setblocking(False)

            def ended() -> bool:
                free.append(self.free_bytes())
                with contextlib.suppress(BlockingIOError):
                    while data := browser.recv(65_536):
                        reply.extend(data)
                    return True
                return False

            self.run_until(ended, 0.1)
        return bytes(reply.partition(b"\r\n\r\n")[2]), min(free)

    def pass_midnight(self) -> int:
        """That saves the totals, and stores a row, an hour and a day. Returns the least free."""
        free = []

        def stored() -> bool:
            free.append(self.free_bytes())
            return bool(self.ask("meter.status()['clock']['unix_time']") >= MIDNIGHT + _STORING_S)

        self.run_until(stored, 1)
        return min(free)

    def reconnect(self) -> None:
        self.pico.router.abort()
        self.pico.run(0.5)
        reports = self.reports()
        self.run_until(lambda: self.reports() > reports)

    def year(self, step_days: int) -> tuple[bytes, int]:
        span = f"start={MIDNIGHT - 365 * DAY_S}&end={MIDNIGHT}&step_s={step_days * DAY_S}"
        return self.get("/api/history?" + span)

    @contextlib.contextmanager
    def on_a_port(self) -> Iterator[str]:
        """For a command. Time passes by itself meanwhile."""
        self.pico.send(b"\x02")
        with server.served(self.pico) as board:
            yield board.port
        self.pico.send(b"\r\x01")
        self.pico.expect(b"raw REPL; CTRL-B to exit\r\n>")

    def deploy(self) -> None:
        """That also restarts the board, and so frees whatever the commands have left there."""
        self.pico.erase_s = 0
        with tempfile.TemporaryDirectory() as folder, self.on_a_port() as port:
            path = Path(folder, "house.json")
            path.write_text(json.dumps(self.config))
            with out.capture(), err.capture():
                self._deploy(port, path, None)
        self.pico.erase_s = _ERASE_S
        self._board.run(_SPIN)
        self.run_until(lambda: self.reports() > 1)


def budget(chip: str, surplus: bool, image: Path, seconds: float, deploy: Deploy) -> list[str]:
    """The `COLUMNS`. With a `surplus`, a charger asks all the while."""
    with contextlib.ExitStack() as stack:
        house = House(chip, image, {"port": stack.enter_context(_broker())}, deploy, surplus)
        stack.callback(house.close)
        if surplus:
            stack.enter_context(house.charger())
        storing = house.pass_midnight()
        with house.sunshine() if surplus else contextlib.nullcontext():
            shares = [house.cpu_share(seconds)]
            garbage, free = house.garbage_bytes_s(math.ceil(seconds)), house.free_bytes()
            serving, querying = min(house.get(path)[1] for path in PATHS), house.year(1)[1]
        for name in FAULTS:
            with house.fault(name):
                shares.append(house.cpu_share(seconds))
        if not surplus:  # it would cut the charger off too
            house.reconnect()
        lost = house.ask("meter.status()['lost_samples']")
    kib = [f"{each / 1024:.1f}" for each in (free, storing, serving, querying)]
    return [*(f"{share:.1%}" for share in shares), f"{garbage / 1000:.1f}", *kib, str(lost)]


def _a_year(config: dict[str, Any]) -> dict[str, bytes]:
    """The files of a meter that has run for a year in a Pico W's flash."""
    watts = np.array([[circuit.watts] for circuit in HOUSE[: len(config["currents"])]])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):

        def statvfs(_path: str) -> tuple[int, ...]:
            used = len(list(Path().glob("*/*[0-9]")))
            return 4096, 4096, _HISTORY_BLOCKS, 0, _HISTORY_BLOCKS - used

        with mock.patch("os.statvfs", statvfs, create=True):
            end = MIDNIGHT - 300
            past.fill(config, end - 365 * DAY_S, end, lambda times: watts + 0 * times)
        _service.set_time(None)
        return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@contextlib.contextmanager
def _broker() -> Iterator[int]:
    """Mosquitto, on the port of loopback that this gives."""
    program = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not program:
        raise UserError("this part needs a broker of its own; install Mosquitto")
    with socket.create_server((_LOOPBACK, 0)) as spare:
        port = spare.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "mosquitto.conf")
        settings.write_text(f"listener {port} {_LOOPBACK}\nallow_anonymous true\n")
        with subprocess.Popen([program, "-c", settings], stderr=subprocess.DEVNULL) as process:
            try:
                yield port
            finally:
                process.terminate()

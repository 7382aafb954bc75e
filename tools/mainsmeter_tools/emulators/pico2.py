"""An emulated Pico 2 or Pico 2 W with official Arm firmware, and no radio.

The emulator is rp2350js. It runs in a node process, with the modules in `rp2350/`.
"""

import base64
import contextlib
import json
import select
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, cast

from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation.house import HZ, Signal

from . import server
from .pico import BoardError, Pico

VERSION = "2.0.1"  # pinned, here and in the Makefile: the harness corrects this release
_PACKAGE = Path(sys.prefix, "rp2350js", "node_modules", "rp2350js")
_MAIN = Path(__file__).with_name("rp2350") / "main.mjs"
_BLOCK_BYTES = 4096
_DISKS = {"pico2": (0x100000, 768), "pico2_w": (0x180000, 640)}  # the start, and the blocks
_WAVE_POINTS = 2000  # a line between two is within two millionths of a sine's peak
_SLICE_S = 0.05  # emulated, at most, for one order
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


def command() -> list[str]:
    """What starts the emulator, or an error that says what to install."""
    node = shutil.which("node")
    if not node:
        raise UserError("no node: install Node.js 18 or later and npm, and run `make rp2350js`")
    try:
        version = json.loads((_PACKAGE / "package.json").read_text())["version"]
    except OSError:
        version = None
    if version != VERSION:
        raise UserError(f"no rp2350js {VERSION}: run `make rp2350js`")
    return [node, str(_MAIN), str(_PACKAGE)]


def board_of(image: Path) -> str:
    """The profile that suits an image."""
    blocks = image.read_bytes()
    code = b"".join(blocks[k + 32 : k + 288] for k in range(0, len(blocks), 512))  # UF2's payloads
    return "pico2_w" if b"Pico 2 W" in code else "pico2"


class Pico2:
    """Emulated time passes only inside this object's methods, so that runs repeat exactly."""

    patience_s = 30.0  # emulated, for the firmware's answer
    real_patience_s = 60.0  # for the emulator's
    erase_s = 0.0  # for a sector of the flash

    def __init__(
        self,
        image: Path,
        files: Mapping[str, bytes] | None = None,
        signals: Mapping[int, Signal] = server.MAINS,
    ) -> None:
        self.board = board_of(image)
        self.seconds = 0.0
        self.output = bytearray()
        self._input = bytearray()
        self._raw = False
        self._boots = 0
        start = command()
        disk_at, blocks = _DISKS[self.board]
        disk = _format(blocks, files) if files else b""
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            start, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._complaints
        )
        try:
            self._order("load", image=str(image), disk=_text(disk), disk_at=disk_at)
            self.wire(signals)
            self.reset()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Without this, the emulator ends when this process does, since its input closes."""
        self._process.kill()
        with contextlib.suppress(BrokenPipeError), self._complaints, self._process:
            pass

    def wire(self, signals: Mapping[int, Signal], relay: int | None = None) -> None:
        """Repeat the first mains cycle of each signal, on a GPIO or a converter's input.

        With `relay`, they take the others' place in each half cycle that finds that pin high.
        """
        times = [k / _WAVE_POINTS / HZ for k in range(_WAVE_POINTS)]
        waves = {number: list(map(signal, times)) for number, signal in signals.items()}
        if relay is not None:
            self.watch(relay)
        self._order("waves", waves=waves, relay=relay)

    def add_mcp3208s(self, adc: Mapping[str, Any], noise_steps: float = 0) -> None:
        """Connect the chips that a config's `adc` describes."""
        bus = {name: adc[name] for name in ("sck", "mosi", "miso")}
        for cs in adc["cs"] if isinstance(adc["cs"], list) else [adc["cs"]]:
            self._order("mcp3208", pins=bus | {"cs": cs}, noise_steps=noise_steps)

    def abuses(self) -> set[str]:
        """Which of their datasheet's rules the converters have seen broken."""
        return set(self._order("abuses"))

    def watch(self, *pins: int) -> None:
        for pin in pins:
            self._order("watch", pin=pin)

    def edges(self, pin: int) -> list[float]:
        """When a pin that is watched has risen and fallen, in turn."""
        return list(self._order("edges", pin=pin))

    def read_uint32(self, address: int) -> int:
        return int(self._order("read", address=address))

    def step(self) -> None:
        """Run for a millisecond of emulated time."""
        self._advance(0.001)

    def run(self, seconds: float) -> None:
        whole, rest = divmod(seconds, _SLICE_S)
        for each in [_SLICE_S] * int(whole) + [rest]:
            self._advance(each)

    def send(self, data: bytes) -> None:
        self._input += data

    def expect(self, ending: bytes) -> bytes:
        """Run until the console shows `ending`, and take what came before it."""
        deadline = self.seconds + self.patience_s
        while ending not in self.output:
            if self.seconds > deadline:
                raise BoardError(f"the emulated Pico 2 stopped answering: {bytes(self.output)!r}")
            self._advance(_SLICE_S, until_output=True)
        before, _, self.output[:] = self.output.partition(ending)
        return bytes(before)

    def exec(self, code: str) -> str:
        """Run code at the raw prompt, without a soft reset, and return what it printed."""
        if not self._raw:
            self.send(b"\r\x01")
            self.expect(_RAW_BANNER)
            self._raw = True
        self.send(code.encode() + b"\x04")
        self.expect(b"OK")
        printed, failure = self.expect(b"\x04"), self.expect(b"\x04>")
        if failure:
            raise BoardError((printed + failure).decode())
        return printed.decode().replace("\r\n", "\n")

    def soft_reset(self) -> None:
        """As mpremote does it: main.py does not run."""
        self.exec("pass")
        self.send(b"\x04")
        self.expect(_RAW_BANNER)

    def reset(self) -> None:
        """Cut the power and bring it back. The flash is kept."""
        self._order("power")
        self._input.clear()
        self.output.clear()

    @contextlib.contextmanager
    def served(self) -> Iterator[str]:
        """Its console on a loopback port, which closes if the emulator fails."""
        done = threading.Event()
        failures: list[str] = []  # only the words, since a traceback would keep the client's socket

        def serve() -> None:
            try:
                server.serve(cast(Pico, self), listener, lambda: not done.is_set())
            except BoardError as error:
                failures.append(str(error))
                listener.close()

        self._raw = False
        with server.listen(0) as listener:
            port = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            thread = threading.Thread(target=serve)
            thread.start()
            try:
                yield port
            finally:
                done.set()
                thread.join()
                if failures:
                    raise BoardError(failures[0])

    def _advance(self, seconds: float, until_output: bool = False) -> None:
        send, self._input = _text(self._input), bytearray()
        self._order(
            "run", seconds=seconds, send=send, until_output=until_output, erase_s=self.erase_s
        )

    def _order(self, name: str, **details: object) -> Any:
        orders, answers = self._process.stdin, self._process.stdout
        assert orders and answers
        with contextlib.suppress(BrokenPipeError):  # then no answer comes either
            orders.write(json.dumps({"name": name} | details).encode() + b"\n")
            orders.flush()
        if not select.select([answers], [], [], self.real_patience_s)[0]:
            self._process.kill()
            raise BoardError(f"rp2350js was silent for {self.real_patience_s:g} s")
        if not (line := answers.readline()):
            code = self._process.wait()
            self._complaints.seek(0)
            raise BoardError(f"rp2350js ended with {code}: {self._complaints.read().decode()}")
        answer = json.loads(line)
        self._raw &= answer["boots"] == self._boots  # the watchdog restarts it unasked
        self.seconds, self._boots = answer["seconds"], answer["boots"]
        self.output += base64.b64decode(answer["output"])
        return answer["value"]


def _text(data: bytes | bytearray) -> str:
    return base64.b64encode(data).decode()


def _format(blocks: int, files: Mapping[str, bytes]) -> bytes:
    """A filesystem with these files, since copying over the emulated USB is far slower."""
    from littlefs import LittleFS  # after `pico`, which says how to install it

    disk = LittleFS(
        block_size=_BLOCK_BYTES, block_count=blocks, prog_size=256, disk_version=0x00020000
    )
    for name, content in files.items():
        if folder := name.rpartition("/")[0]:
            disk.makedirs(folder, exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)

"""An emulated ESP32 or ESP32-C3 with official firmware, 4 MiB of flash and no network.

The emulator is PICSimLab's fork of QEMU. No package holds it, so the environment says where it is.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from multiprocessing import Pipe
from pathlib import Path
from typing import NamedTuple, Self

from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation.adc import STEP_V
from mainsmeter_tools.simulation.house import sine

from .esp32_chip import CODES, MODELS, Order

SPEEDS_NS = (6, 16)  # an instruction: one a clock, and with flash-cache misses allowed for
_FLASH_BYTES = 4 << 20
_FILES_AT = 2 << 20
_BLOCK_BYTES = 4096
_PATIENCE_S = 30  # emulated
_REAL_PATIENCE_S = 900
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


class BoardError(RuntimeError):
    """Code on the emulated board raised an exception, or never answered."""


class Parts(NamedTuple):
    board: str
    emulator: Path  # the folder with its shared libraries and the chips' ROMs
    image: Path


def find(board: str) -> Parts:
    """The emulator and the firmware image that the environment names."""
    emulator = _path_in("MAINSMETER_QEMU", "the folder that holds PICSimLab's QEMU")
    if not (emulator / MODELS[board].library).exists():
        raise UserError(f"MAINSMETER_QEMU: {emulator} holds no {MODELS[board].library}")
    image = _path_in(f"MAINSMETER_BIN_{board.upper()}", f"MicroPython's .bin for the {board}")
    return Parts(board, emulator, image)


def _path_in(variable: str, what: str) -> Path:
    path = os.environ.get(variable)
    if not path or not os.path.exists(path):
        raise UserError(f"set {variable} to the path of {what}")
    return Path(path)


class Esp32:
    """Boots to the raw prompt. Emulated time passes only inside this object's methods."""

    def __init__(self, parts: Parts, files: Mapping[str, bytes], calibrated: bool = True) -> None:
        self.board = parts.board
        self.seconds = 0.0
        self.reads = 0  # conversions of pins that are wired
        self._folder = tempfile.TemporaryDirectory()
        arguments = _arguments(parts, Path(self._folder.name), files, calibrated)
        self._orders, theirs = Pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.esp32_chip", str(theirs.fileno())],
            pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
        )  # fmt: skip
        theirs.close()
        try:
            self._orders.send(
                (parts.board, parts.emulator / MODELS[parts.board].library, arguments)
            )
            self._answer()
            self.expect(b">>> ")
            self.expect(_RAW_BANNER, send=b"\r\x01")
            straight = list(CODES * STEP_V)
            self._obey(Order(curve=self._measure_curve() if calibrated else straight))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._orders.close()
        self._folder.cleanup()

    def set_speed(self, instruction_ns: float) -> None:
        self._obey(Order(instruction_ns=instruction_ns))

    def wire(self, pin: int, rms_v: float, **shape: float) -> None:
        """Put `sine(rms_v, **shape)` on a pin."""
        self._obey(Order(signals={pin: partial(sine, rms_v, **shape)}))

    def run(self, seconds: float, send: bytes = b"") -> None:
        self._obey(Order(seconds, send=send))

    def expect(self, ending: bytes, send: bytes = b"", seconds: float = _PATIENCE_S) -> bytes:
        """Run until the console shows `ending`, and take what came before it."""
        found, shown = self._obey(Order(seconds, ending, send))
        if not found:
            raise BoardError(f"the emulated {self.board} stopped answering: {shown!r}")
        return found.removesuffix(ending)

    def exec(self, code: str) -> str:
        """Run code at the raw prompt, without a soft reset, and return what it printed."""
        self.expect(b"OK", send=code.encode() + b"\x04")
        printed, failure = self.expect(b"\x04"), self.expect(b"\x04>")
        if failure:
            raise BoardError((printed + failure).decode())
        return printed.decode().replace("\r\n", "\n")

    def soft_reset(self) -> None:
        """As mpremote does it: main.py does not run."""
        self.expect(_RAW_BANNER, send=b"\x04")

    def _measure_curve(self) -> list[float]:
        """Ask the firmware what voltage each code stands for, since each chip has its own curve."""
        pin = 34 if self.board == "esp32" else 0
        self.exec(f"import machine\nread = machine.ADC({pin}, atten=3).read_uv")
        self.wire(pin, 0)
        printed = self.exec(f"for _ in range({len(CODES)}): print(read() // 1000)")
        return [int(mv) / 1000 for mv in printed.split()]

    def _obey(self, order: Order) -> tuple[bytes, bytes]:
        self._orders.send(order)
        return self._answer()

    def _answer(self) -> tuple[bytes, bytes]:
        """The console's output up to what was waited for, if that came; and all of it."""
        try:
            if not self._orders.poll(_REAL_PATIENCE_S):
                raise BoardError("the ESP32 emulator hangs")
            found, shown, now_ns, self.reads = self._orders.recv()
        except (EOFError, OSError) as error:
            raise BoardError("the ESP32 emulator has ended; see its message above") from error
        self.seconds = now_ns / 1e9
        return found, shown


def _arguments(
    parts: Parts, folder: Path, files: Mapping[str, bytes], calibrated: bool
) -> list[str]:
    """Write the flash and the eFuses into `folder`, and give QEMU's command line for them."""
    model = MODELS[parts.board]
    flash = b"\xff" * model.image_at + parts.image.read_bytes()
    (folder / "flash").write_bytes(flash.ljust(_FILES_AT, b"\xff") + _filesystem(files))
    fuses = model.revision | (model.calibration if calibrated else {})
    (folder / "efuse").write_bytes(bytes(fuses.get(at, 0) for at in range(model.efuse_bytes)))
    return [
        "-M", model.machine, "-L", str(parts.emulator), "-nic", "none",
        "-display", "none", "-monitor", "none", "-serial", f"file:{os.devnull}",
        "-icount", "shift=3,sleep=off",  # time is counted in instructions, whatever the host does
        "-drive", f"file={folder / 'flash'},if=mtd,format=raw",
        "-drive", f"file={folder / 'efuse'},if=none,format=raw,id=efuse",
        "-global", f"driver=nvram.{parts.board}.efuse,property=drive,value=efuse",
    ]  # fmt: skip


def _filesystem(files: Mapping[str, bytes]) -> bytes:
    try:
        from littlefs import LittleFS
    except ImportError as error:
        raise UserError(
            'littlefs is missing; in the checkout: pip install ".[emulator]"'
        ) from error
    blocks = (_FLASH_BYTES - _FILES_AT) // _BLOCK_BYTES
    disk = LittleFS(block_size=_BLOCK_BYTES, block_count=blocks, prog_size=32, read_size=32)
    for name, content in files.items():
        if folder := name.rpartition("/")[0]:
            disk.makedirs(folder, exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)

"""What is left of a Pico W that meters a whole house and publishes it."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .. import build
from ..emulator import radio, router
from ..errors import UserError
from .converters import Setup
from .speed import COSTS, as_board, ask, cost_cells, measure, start

COLUMNS = (*COSTS, "free KiB")
_LOOPBACK = "127.0.0.1"
_PATIENCE_S = 15  # emulated


def load(setup: Setup, image: Path, seconds: float) -> list[str]:
    """The `COLUMNS`, once the first figures have reached the broker."""
    with _broker() as port:
        pico = radio.PicoW(image, build.library("pico_w"), ports=[port])
        with contextlib.closing(pico.router):
            setup.wire(pico)
            board = as_board(pico)
            network = {"wifi": {"ssid": radio.SSID}, "mqtt": {"host": router.HOST, "port": port}}
            start(board, setup.config | network)
            while not (mqtt := ask(board, "load.meter.status()['outputs']['mqtt']"))["sent"]:
                if pico.seconds > _PATIENCE_S:
                    raise UserError(f"the emulated Pico W does not publish: {mqtt}")
                board.run("time.sleep_ms(200)")
            result = measure(board, seconds)
    return [*cost_cells(result), f"{result['free_bytes'] / 1024:.1f}"]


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

"""Talking to a board through mpremote, without restarting what runs on it."""

import base64
import contextlib
import io
import json
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from mpremote.commands import CommandError, do_connect
from mpremote.transport import TransportError
from serial.tools.list_ports import comports

import mainsmeter

from .errors import UserError

_FIND_METER = "_meter = getattr(__import__('sys').modules.get('mainsmeter'), '_running', None)"
_CONNECT = f"""
import mainsmeter
try:
    from mainsmeter._service import connect as _connect
except ImportError:
    raise mainsmeter.MeterError("the board runs an older mainsmeter; run mainsmeter deploy again")
_service = _connect({mainsmeter.__version__!r})
_meter = _service.meter
"""
_CHUNK_BYTES = 3072
_TIMEOUT_S = 120  # an emulated board is up to 40 times slower than a real one


class Unplugged(UserError):
    """There is no board, or no longer."""


class Link:
    def __init__(self, transport: Any) -> None:
        self._transport = transport

    def run(self, code: str, timeout_s: float = _TIMEOUT_S) -> str:
        """Run code on the board and return what it printed."""
        printed, failure = self._transport.exec_raw(code, timeout=timeout_s)
        if failure:
            cause = failure.decode(errors="replace").strip().splitlines()[-1]
            if cause.startswith("OSError") and cause.split()[-1] in ("28", "ENOSPC"):
                raise UserError("the board's filesystem is full; delete some files and try again")
            if cause == "ImportError: no module named 'mainsmeter'":
                raise UserError("the board has no mainsmeter; run mainsmeter deploy first")
            raise UserError(cause.removeprefix("MeterError: ") + " (on the board)")
        return str(printed.decode(errors="replace"))

    def ask(self, expression: str, timeout_s: float = _TIMEOUT_S) -> Any:
        """The value of an expression that JSON can carry."""
        printed = self.run(f"print(__import__('json').dumps({expression}))", timeout_s)
        return json.loads(printed.rstrip().rpartition("\n")[2])

    def find_meter(self) -> None:
        """Make the running meter known to `run` and `ask`: see `mainsmeter._service`."""
        self.run(_CONNECT)

    def stop_meter(self) -> None:
        """If one is running, so that it saves its totals."""
        self.run(_FIND_METER + "\nif _meter: _meter.stop()")

    def read_file(self, path: str) -> bytes | None:
        if not self._transport.fs_exists(path):
            return None
        return bytes(self._transport.fs_readfile(path, chunk_size=1024))

    def write_file(self, path: str, content: bytes) -> None:
        """Whole or not at all. Base64 goes several times faster than mpremote's own copy."""
        self.run(f"import binascii, os\n_file = open({path + '.new'!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = base64.b64encode(content[start : start + _CHUNK_BYTES])
            self.run(f"_file.write(binascii.a2b_base64({chunk!r}))")
        self.run(f"_file.close()\nos.rename({path + '.new'!r}, {path!r})")

    def soft_reset(self) -> None:
        """Clear the board's memory. main.py does not run."""
        self._transport.exit_raw_repl()
        self._transport.enter_raw_repl(soft_reset=True)

    def restart(self, wait: bool) -> str:
        """Run main.py afresh. With `wait`, return what it printed before the prompt came back."""
        transport = self._transport
        transport.exit_raw_repl()
        transport.read_until(1, b">>> ")
        transport.serial.write(b"\x04")
        transport.read_until(1, b"soft reboot\r\n")
        if not wait:
            return ""
        printed = transport.read_until(1, b">>> ", timeout=_TIMEOUT_S)
        transport.enter_raw_repl(soft_reset=False)
        return str(printed.decode(errors="replace").rpartition("MicroPython v")[0].strip())


@contextlib.contextmanager
def connect(port: str) -> Iterator[Link]:
    """`port` is anything that `mpremote connect` takes."""
    with _opened(port) as transport:
        transport.serial.timeout = _TIMEOUT_S
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it heard
                transport.enter_raw_repl(soft_reset=False)
        except TransportError:
            raise Unplugged(
                f"{transport.device_name} does not answer as MicroPython; reset the board, or "
                "install MicroPython 1.25 or later on it"
            ) from None
        try:
            yield Link(transport)
        finally:
            with contextlib.suppress(OSError):
                if transport.in_raw_repl:
                    transport.serial.write(b"\x03")  # Ctrl-C here may leave a command running there
                    transport.exit_raw_repl()


def await_prompt(port: str, patience_s: float, step_s: float) -> Iterator[None]:
    """Let main.py finish, since the Ctrl-C of a connection would leave the meter unstarted."""
    with _opened(port) as transport:
        for _ in range(round(patience_s / step_s)):
            # Ctrl-B interrupts nothing, and both the raw and the normal prompt answer it.
            transport.serial.write(b"\x02")
            if transport.read_until(1, b">>> ", timeout_overall=step_s).endswith(b">>> "):
                return
            yield


@contextlib.contextmanager
def _opened(port: str) -> Iterator[Any]:
    transport = _open(port)
    try:
        yield transport
    except (TransportError, OSError) as error:  # Linux reports a pulled cable as a bare EIO
        raise Unplugged(f"lost the board ({error}); check its cable and try again") from error
    finally:
        with contextlib.suppress(OSError):
            transport.close()


def _open(port: str) -> Any:
    state = SimpleNamespace(transport=None)
    ports = [found.device for found in comports() if found.vid is not None]
    seen = f"USB serial ports here: {', '.join(ports) or 'none'}"
    if port == "list":
        raise UserError(f"give --port one board. {seen}")
    try:
        do_connect(state, SimpleNamespace(device=[port]))
    except (CommandError, ValueError):
        if port.startswith("socket://"):
            cause = f"nothing answers at {port}; is `mainsmeter emulate` running?"
        elif (
            (port == "auto" and ports) or Path(port.removeprefix("port:")).exists() or port in ports
        ):
            cause = (
                f"{', '.join(ports) if port == 'auto' else port} is busy or not yours to open; "
                "close Thonny, mpremote or any serial monitor (on Linux, join the dialout group)"
            )
        else:
            where = "" if port == "auto" else f" at {port}"
            cause = f"no board found{where}; plug one in with a data cable, or give --port. {seen}"
        raise Unplugged(cause) from None
    return state.transport

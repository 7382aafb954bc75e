"""Talking to a board through mpremote, without restarting what runs on it."""

import base64
import contextlib
import functools
import json
import re
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from mpremote.commands import CommandError, do_connect
from mpremote.transport import TransportError, TransportExecError
from serial.tools.list_ports import comports

import mainsmeter
from mainsmeter_tools.display.terminal import printable, warn
from mainsmeter_tools.errors import UserError

from .remote import is_address

# These must work with every release, so they cannot use `_service`.
_STOP_METER = """
_meter = getattr(__import__('sys').modules.get('mainsmeter'), '_running', None)
if _meter: _meter.stop()
"""
# As `_runtime.root` and `_store.load.home` have them, but empty if both are the working folder.
_FOLDERS = """
import json, os, sys
_here = os.getcwd().rstrip('/') + '/'
_top = '/' if sys.platform in ('rp2', 'esp32', 'RP2040') else _here
_top = _home = getattr(sys.modules.get('machine'), '_root', _top)
try:
    with open(_top + 'mainsmeter-folder.json') as _file: _home = json.load(_file)['folder']
except (OSError, ValueError, KeyError): pass
if _top == _home == _here: _top = _home = ''
"""
_VERSION = "getattr(__import__('mainsmeter'), '__version__', '?')"

# Where no meter runs, a refused config is the likeliest cause, and the most useful to name.
_CONNECT = f"""
if globals().get('_service'): _service.close()  # of a tool that was cut off
import mainsmeter._service as _door
if not _door.running(): _door.check_stored_config()
_service = _door.connect({mainsmeter.__version__!r})
_meter = _service.meter
"""
# What a tool loads takes heap that the meter may need.
_LEAVE_METER = """
_service.close()
_service = _door = _w = _facts = _meter._watcher = None
__import__('sys').modules['mainsmeter._runtime'].unload(
    'mainsmeter._service', 'mainsmeter._config', 'mainsmeter._meter.cycles'
)
"""
_NEEDS_THE_TIME = (
    "_service.view.settings['history'] is not None"
    " and _meter.status().get('clock', {}).get('state') != 'working'"
)
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_WINDOW_TITLE = re.compile(rb"\x1b\].*?\x1b\\", re.S)  # CircuitPython sets it at any moment
_REMARK = "mainsmeter: "
_CHUNK_BYTES = 3072
_TIMEOUT_S = 120  # an emulated board is up to 40 times slower than a real one
_LOADING_S = 600  # and may have to compile the source
_GREETING_S = 12  # for a real board to answer Ctrl-C
_BUSY = 5  # times as long, for one whose meter leaves the prompt next to no time
# The meter takes in the time that it has just been given at its next chore, within a second.
_AWAIT_DATE = """
_until = _service.counted_us + 3000000
_service.wait(lambda: _meter.status()['history']['dated'] or _service.counted_us > _until)
"""


class Unplugged(UserError):
    """There is no board, or no longer."""


class OutOfMemory(UserError):
    """The board's heap is too full for what was asked of it."""


class Restart(NamedTuple):
    printed: str
    interrupted_after_s: float | None  # if the prompt did not come back by itself


class Link:
    def __init__(self, transport: Any, circuitpython: bool = False) -> None:
        self._transport = transport
        self.circuitpython = circuitpython
        self._in_meter = False

    def run(self, code: str, timeout_s: float = _TIMEOUT_S) -> str:
        """Run code on the board and return what it printed."""
        printed, failure = map(_text, self._transport.exec_raw(code, timeout=timeout_s))
        if failure.strip():
            raise _error(failure)
        return printed

    def ask(self, expression: str, timeout_s: float = _TIMEOUT_S) -> Any:
        """The value of an expression that JSON can carry. The meter's remarks are passed on."""
        printed = self.run(f"print(__import__('json').dumps({expression}))", timeout_s)
        *before, answer = printed.rstrip().split("\n")
        for line in before:
            if line.startswith(_REMARK):
                warn(printable(line.removeprefix(_REMARK).rstrip()))
        return json.loads(answer)

    @functools.cached_property
    def _folders(self) -> list[str]:
        self.run(_FOLDERS)
        return list(self.ask("[_top, _home]"))

    @property
    def top(self) -> str:
        """What to put before the name of a file such as main.py, whatever the working folder."""
        return self._folders[0]

    @property
    def home(self) -> str:
        """The same, for the meter's own files."""
        return self._folders[1]

    def read_own(self, name: str) -> bytes | None:
        return self.read_file(self.home + name)

    def check_version(self) -> None:
        """Refuse a board whose mainsmeter is not the same as this tool's."""
        try:
            theirs = self.ask(_VERSION, _LOADING_S)
        except UserError as error:
            if "no mainsmeter" in str(error) or isinstance(error, OutOfMemory):
                raise
            raise UserError(
                f"mainsmeter does not load: {error}; run mainsmeter deploy again"
            ) from None
        if theirs != mainsmeter.__version__:
            raise UserError(
                f"the board runs mainsmeter {theirs} and this tool is {mainsmeter.__version__}; "
                "run mainsmeter deploy again"
            )

    def find_meter(self) -> None:
        """Make the running meter known to `run` and `ask`, as `_meter` and `_service`.

        CircuitPython forgets its meter on the way to the prompt, so one is started there.
        A meter that keeps history is told the time, unless it has that from a time server.
        """
        self.check_version()
        if self.circuitpython:
            self.run(
                "import mainsmeter\nif not mainsmeter._running: mainsmeter.start()", _LOADING_S
            )
        self.run(_CONNECT, _LOADING_S)
        self._in_meter = True
        if self.ask(_NEEDS_THE_TIME):
            self.run(f"_door.set_time({round(time.time())})")

    def await_date(self) -> bool:
        """After `find_meter`, let the history take in the time. Returns False if none is kept."""
        kept = bool(self.ask("'history' in _meter.status()"))
        if kept:
            self.run(_AWAIT_DATE)
        return kept

    def make_room(self) -> bool:
        """After `find_meter`, for a job that takes much memory. Says whether that freed any."""
        paused = bool(self.ask("_service.make_room()"))
        if paused:
            warn("Memory is short, so the meter's outputs are paused until this ends.")
        return paused

    def stop_meter(self) -> None:
        """If one is running, so that it saves its totals."""
        self.run(_STOP_METER)

    def read_file(self, path: str) -> bytes | None:
        try:
            if not self._transport.fs_exists(path):
                return None
            return bytes(self._transport.fs_readfile(path, chunk_size=1024))
        except TransportExecError as error:
            raise _error(error.error_output) from None

    def write_file(self, path: str, content: bytes) -> None:
        """Whole or not at all. Base64 goes several times faster than mpremote's own copy."""
        self.run(f"import binascii, os\n_file = open({path + '.new'!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = base64.b64encode(content[start : start + _CHUNK_BYTES])
            self.run(f"_file.write(binascii.a2b_base64({chunk!r}))")
        self.run(f"_file.close()\nos.rename({path + '.new'!r}, {path!r})")

    def soft_reset(self) -> None:
        """Clear the board's memory. main.py does not run."""
        transport, self._in_meter = self._transport, False
        transport.read_until(1, b">")
        transport.serial.write(b"\x04")
        if not _hear(transport, _RAW_BANNER[:-1], _TIMEOUT_S).endswith(_RAW_BANNER[:-1]):
            _greet(transport)  # boot.py never returns

    def restart(self, wait: bool) -> Restart:
        """Run main.py or code.py afresh. With `wait`, come back to the prompt afterwards."""
        transport, self._in_meter = self._transport, False
        transport.exit_raw_repl()
        _hear(transport, b">>> ", _patience_s(transport))
        transport.serial.write(b"\x04")
        _hear(transport, b"soft reboot\r\n", _patience_s(transport))
        if not wait:
            return Restart("", None)
        patience_s, interrupted_after_s = _BUSY * _patience_s(transport), None
        heard = _hear(transport, b">>> ", patience_s)
        if not heard.endswith(b">>> "):
            interrupted_after_s = patience_s
            transport.serial.write(b"\x03")  # its traceback says where the board was
            heard += _hear(transport, b">>> ", _patience_s(transport))
        _greet(transport)
        printed = _text(heard).partition("MicroPython v")[0].replace("\r", "")
        return Restart(printed.strip(), interrupted_after_s)

    def leave(self) -> None:
        """Give the prompt back. On CircuitPython, code.py takes over the measuring again."""
        transport = self._transport
        if not transport.in_raw_repl:
            return
        if self.circuitpython:
            _greet(transport)  # Ctrl-C here may have left a command running there
            self.stop_meter()
            self.restart(wait=False)
        else:
            transport.serial.write(b"\x03")
            if self._in_meter:
                _greet(transport)  # Ctrl-C here may have left a command running there
                self.run(_LEAVE_METER)
            transport.exit_raw_repl()


def _error(traceback: str) -> UserError:
    cause = traceback.strip().splitlines()[-1]
    if cause.startswith("MemoryError"):
        return OutOfMemory(
            "the board has too little memory left to answer; turn off an output or the history, "
            "or measure fewer circuits, and deploy again"
        )
    if cause.startswith("OSError") and cause.split()[-1] in ("28", "ENOSPC"):
        return UserError("the board's filesystem is full; delete some files and try again")
    if cause == "ImportError: no module named 'mainsmeter'":
        return UserError("the board has no mainsmeter; run mainsmeter deploy first")
    return UserError(cause.removeprefix("MeterError: ") + " (on the board)")


@contextlib.contextmanager
def connect(port: str) -> Iterator[Link]:
    """`port` is anything that `mpremote connect` takes."""
    with _opened(port) as transport:
        link = Link(transport, circuitpython=_greet(transport) == "circuitpython")
        try:
            yield link
        finally:
            with contextlib.suppress(OSError, TransportError, UserError):
                link.leave()


def _greet(transport: Any) -> str:
    """Interrupt whatever runs, reach the raw prompt, and return the name of the runtime.

    mpremote asks only once. CircuitPython drops what is typed while code.py ends, and a meter's
    callback can swallow a Ctrl-C.
    """
    patience_s = _patience_s(transport)
    transport.serial.timeout = 1
    for second in range(_BUSY * patience_s):
        if second == patience_s:
            warn("No answer yet. The board may be busy, so this waits some more.")
        if second % (patience_s // 3) == 0:  # seldom, since code.py may be saving its totals
            transport.serial.write(b"\r\x03")
            time.sleep(0.05)
        transport.serial.write(b"\r\x01")
        if _hear(transport, _RAW_BANNER, 1).endswith(_RAW_BANNER):
            # The answer comes after the banners of any earlier tries.
            transport.serial.write(b"print('~%s~' % __import__('sys').implementation.name)\x04")
            heard = _hear(transport, b"python~", _BUSY * patience_s)
            if found := re.search(rb"~(\w+)~$", heard):
                for _ in ("printed", "failure"):
                    _hear(transport, b"\x04", _BUSY * patience_s)
                _be_patient(transport, max(_TIMEOUT_S, _BUSY * patience_s))
                transport.in_raw_repl = True
                return found[1].decode()
            break
    transport.in_raw_repl = False
    raise Unplugged(
        f"{transport.device_name} does not answer as MicroPython or CircuitPython; reset the "
        "board, or install MicroPython 1.25 or later on it"
    )


def _be_patient(transport: Any, patience_s: float) -> None:
    """In most of its steps mpremote gives up after 10 s, which a busy board can outlast."""

    def read_until(least: int, ending: bytes, timeout: float = 0, **options: Any) -> Any:
        longer = max(timeout, patience_s)
        return type(transport).read_until(transport, least, ending, longer, **options)

    transport.read_until = read_until
    transport.serial.timeout = patience_s


def _patience_s(transport: Any) -> int:
    return _TIMEOUT_S if transport.device_name.startswith("socket://") else _GREETING_S


def _hear(transport: Any, ending: bytes, patience_s: float) -> bytes:
    """All that the board says up to `ending`, or until patience runs out."""
    heard, deadline = bytearray(), time.monotonic() + patience_s
    while not heard.endswith(ending):
        if transport.serial.in_waiting:
            heard += transport.serial.read(1)
        else:
            time.sleep(0.005)
        # Never in the middle of `ending`, or the next call would miss it.
        begun = any(heard.endswith(ending[:k]) for k in range(2, len(ending)))
        if time.monotonic() > deadline + (patience_s if begun else 0):
            break
    return bytes(heard)


def _text(heard: bytes) -> str:
    return _WINDOW_TITLE.sub(b"", heard).decode(errors="replace")


def await_prompt(port: str, patience_s: float, step_s: float) -> Iterator[None]:
    """Let main.py finish, since the Ctrl-C of a connection would leave the meter unstarted."""
    with _opened(port) as transport:
        for _ in range(round(patience_s / step_s)):
            # Ctrl-B interrupts nothing, and both the raw and the normal prompt answer it.
            transport.serial.write(b"\x02")
            if _hear(transport, b">>> ", step_s).endswith(b">>> "):
                return
            yield


@contextlib.contextmanager
def _opened(port: str) -> Iterator[Any]:
    transport = _open(port)
    try:
        yield transport
    except TransportError as error:
        raise Unplugged(f"the board stopped answering ({error}); reset it and try again") from error
    except OSError as error:  # Linux reports a pulled cable as a bare EIO
        raise Unplugged(f"lost the board ({error}); check its cable and try again") from error
    finally:
        with contextlib.suppress(OSError):
            transport.close()


def _open(port: str) -> Any:
    if is_address(port):
        raise UserError(
            "this command needs the cable: only status, history and watch work over HTTP; "
            "plug the board in, and leave out --port"
        )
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

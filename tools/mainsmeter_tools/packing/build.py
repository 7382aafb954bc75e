"""The files that go on a board."""

import ast
import functools
import json
import keyword
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import mpy_cross

import mainsmeter
import mainsmeter_boards
import mainsmeter_tools
from mainsmeter_tools.board import scripts
from mainsmeter_tools.errors import UserError

from . import shrink

PACKAGE = Path(mainsmeter.__file__).parent
PROFILES = Path(mainsmeter_boards.__file__).parent
ON_BOARD = Path(scripts.__file__).parent

_OLDEST_MPY_CROSS = (1, 26)  # 1.25 miscompiles viper for the ESP32 and for RISC-V

# What some boards can do without, as patterns under the package's folder. Flash is scarce:
# each file takes 4 KiB or more from the history.
_HOST_ONLY = ("*_cpython.py", "_store/history/past.py")
_REPLAY_ONLY = ("_samplers/feed.py",)
_CIRCUITPYTHON_ONLY = ("_samplers/polled.py", "_store/fat.py")
_DMA_ONLY = (
    "_samplers/dma*.py", "_samplers/decimate.py", "_samplers/converters/*", "_samplers/lease.py",
    "_divert.py", "_outputs/loads.py",
)  # fmt: skip
_ARM_ONLY = ("*thumb.py",)
_MICROPYTHON_ONLY = (
    "_samplers/*timer.py", "_watchdog.py", "_outputs/console.py", "_outputs/mqtt*",
    "_outputs/network/*", "_outputs/web/*", "_store/history/*", "_outputs/server.py",
    "_outputs/modbus.py", "_metering/brief.py", "_meter/shed.py",
)  # fmt: skip
_SERVER = "_outputs/server.py"
_OPTIONAL = ("_outputs/web/*", "_store/history/*", "_samplers/converters/*", _SERVER)
# mip installs these apart, since a Pico W has no room for their source beside all the rest.
_SURPLUS = (
    "_config/surplus.py", "_divert.py", "_samplers/lease.py", "_outputs/modbus.py",
    "_metering/brief.py", "_outputs/loads.py", "_meter/shed.py",
)  # fmt: skip
_SHIPPED = (".py", ".html")
# mip cannot delete modules that have gone, and a Pico W has no room for them beside today's, so it
# is given a stub to write over each. These are the modules of release 0.1.0.
_FIRST_MODULES = """
_average _batch _calibrate _channel _compat _config/file _config/rules _cycles _energy _events _heap
_kernel/crossing _kernel/planes _kernel/running_filter _kernel/sums _meter _outputs/client
_outputs/console _outputs/mqtt _outputs/output _outputs/sensors _outputs/serial _outputs/settings
_outputs/sockets _outputs/uart _outputs/wifi _pipeline _reading _samplers/base _samplers/decimate
_samplers/dma _samplers/ring _samplers/soft_reset _samplers/ticks _samplers/timer _store/load _watch
"""
# And these were in the small install of 0.3.0, which was the only one that fitted.
_SMALL_MODULES = """
_config/board _config/history _config/sampling _config/schema _config/web _kernel/flags _kernel/lane
_kernel/lock _kernel/outliers _kernel/window _meter/background _meter/meter _meter/watch
_meter/watchdog _metering/average _metering/batch _metering/channel _metering/cursor
_metering/energy _metering/faults _metering/recent _metering/record _metering/solve _outputs/figures
_outputs/mqtt/copy _outputs/mqtt/health _outputs/mqtt/names _outputs/mqtt/publisher
_outputs/network/base _outputs/network/dns _outputs/network/listener _outputs/network/sntp
_outputs/network/sockets_micropython _outputs/network/waiting _outputs/network/wifi _outputs/task
_runtime/compat _runtime/errors _runtime/version _samplers/adc_tick _samplers/decimate_many
_samplers/live _samplers/oversampling _samplers/pace _samplers/rp2_tick _samplers/slices
_store/brief _store/files _store/plain _store/varints
"""
_STUB = "device/retired.py"
# Line numbers and private functions' names take up to 8 KiB of the heap, which these cannot spare.
_SHORT_OF_HEAP = ("rp2040", "esp32", "esp32c3")
_INDEX = "mainsmeter/names.txt"  # which `_runtime.origin` reads


def profile(board: str) -> dict[str, Any]:
    return dict(import_module(f"mainsmeter_boards.{board}").PROFILE)


def main_py() -> bytes:
    packaged = Path(__file__).with_name("_device_main.py")  # only a wheel has it
    return (packaged if packaged.exists() else PACKAGE.with_name("main.py")).read_bytes()


def sources(
    board: str, replay: bool = False, small: bool = False, arch: str | None = None
) -> dict[str, Path]:
    """The source files that a board needs, by their paths under its lib folder."""
    samplers, arch = profile(board)["samplers"], arch or profile(board)["arch"] or ""
    unused = list(_HOST_ONLY)
    for needed, patterns in (
        (replay, _REPLAY_ONLY),
        ("polled" in samplers, _CIRCUITPYTHON_ONLY),
        ("dma" in samplers, _DMA_ONLY),
        (arch.startswith("arm"), _ARM_ONLY),
        ("timer" in samplers, _MICROPYTHON_ONLY),
        (not small, _OPTIONAL),
    ):
        if not needed:
            unused += patterns
    shipped = {
        path.relative_to(folder.parent).as_posix(): path
        for folder in (PACKAGE, PROFILES)
        for path in sorted(folder.rglob("*"), key=Path.as_posix)
        if path.suffix in _SHIPPED
    }
    return {
        name: path
        for name, path in shipped.items()
        if not any(fnmatch(name.partition("/")[2], each) for each in unused)
    }


def library(
    board: str, replay: bool = False, arch: str | None = None, debug: bool = False
) -> dict[str, bytes]:
    """The contents of those files, ready to run, by their paths on the board.

    With `debug`, tracebacks have line numbers and every name, even where the heap is short.
    """
    paths, arch = sources(board, replay, arch=arch), arch or profile(board)["arch"]
    code = {name: path.read_text("utf-8") for name, path in paths.items() if path.suffix == ".py"}
    files = {name: path.read_bytes() for name, path in paths.items() if name not in code}
    if arch is None:
        files |= {name: shrink.for_circuitpython(text).encode() for name, text in code.items()}
    else:
        _check_mpy_cross()
        # Before the threads start, since Python 3.11 cannot parse in two at once.
        lines = debug or profile(board)["chip"] not in _SHORT_OF_HEAP
        shrunk = dict(_shrunk(tuple(code.items()), None if lines else _INDEX))
        files |= {} if lines else {_INDEX: shrunk.pop(_INDEX).encode()}
        with ThreadPoolExecutor() as pool:
            compiled = pool.map(lambda name: _compile(shrunk[name], name, arch, lines), shrunk)
            files |= zip((name[:-2] + "mpy" for name in shrunk), compiled, strict=True)
    return {f"lib/{name}": content for name, content in files.items()}


@functools.cache
def _shrunk(code: tuple[tuple[str, str], ...], index: str | None = None) -> dict[str, str]:
    texts = [path.read_text("utf-8") for path in sorted(ON_BOARD.glob("*.py"))]
    return shrink.for_mpy_cross(dict(code), [*texts, _named_in_snippets()], index)


@functools.cache
def _named_in_snippets() -> str:
    """A script with each attribute that the tools name in the lines that they send to a board."""
    texts = [
        node.value
        for path in Path(mainsmeter_tools.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    names = set(re.findall(r"\.([A-Za-z_]\w*)", "\n".join(texts))) - set(keyword.kwlist)
    return "\n".join(f"_.{name}" for name in sorted(names))


@functools.cache
def _compile(text: str, name: str, arch: str, lines: bool = False) -> bytes:
    # The board holds its file's path in any case, so that is the title that takes no more heap.
    title, level = f"/lib/{name[:-2]}mpy", "-O2" if lines else "-O3"
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        source.write_text(text, "utf-8")
        arguments = (f"-march={arch}", level, "-s", title, "-o", str(output), str(source))
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise RuntimeError(f"mpy-cross refused {name}: {complaint.decode()}")
        return output.read_bytes()


def _check_mpy_cross() -> None:
    release = metadata.version("mpy-cross")
    if tuple(map(int, release.split(".")[:2])) < _OLDEST_MPY_CROSS:
        raise UserError(
            f"mpy-cross {release} makes wrong code; run: pip install --upgrade mpy-cross"
        )


def mip_listing(small: bool = False) -> str:
    """The text of package.json, for every MicroPython board, or of package-small.json."""
    paths = {name: path for name, path in sources("pico", small=small).items() if not _extra(name)}
    old = [f"mainsmeter/{name}.py" for name in (_FIRST_MODULES + _SMALL_MODULES * small).split()]
    return _listing([name for name in old if name not in paths], paths)


def surplus_listing() -> str:
    """The text of package-surplus.json, which adds `divert` and `modbus` to either."""
    paths = sources("pico").items()
    return _listing([], {n: path for n, path in paths if _extra(n) or n.endswith(_SERVER)})


def _extra(name: str) -> bool:
    return name.removeprefix("mainsmeter/") in _SURPLUS


def _listing(retired: list[str], paths: dict[str, Path]) -> str:
    root = PACKAGE.parents[1]
    pairs = [[name, _STUB] for name in retired]  # first, to make room
    pairs += [[name, path.relative_to(root).as_posix()] for name, path in paths.items()]
    urls = ",\n".join(f"    {json.dumps(pair)}" for pair in pairs)
    return f'{{\n  "version": "{mainsmeter.__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def listings() -> dict[str, str]:
    return {
        "package.json": mip_listing(),
        "package-small.json": mip_listing(small=True),
        "package-surplus.json": surplus_listing(),
    }


if __name__ == "__main__":
    for name, text in listings().items():
        Path(name).write_text(text)

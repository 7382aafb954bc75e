"""The files that go on a board."""

import ast
import json
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

import mpy_cross

import mainsmeter
import mainsmeter_boards

PACKAGE = Path(mainsmeter.__file__).parent
PROFILES = Path(mainsmeter_boards.__file__).parent
ON_BOARD = Path(__file__).parent / "on_board"

_HOST_ONLY = {"sockets_cpython"}
_REPLAY_ONLY = {"feed"}
_CIRCUITPYTHON_ONLY = {"polled", "fat"}
_DMA_ONLY = {"dma", "decimate", "soft_reset"}
_MICROPYTHON_ONLY = {
    "timer", "ticks", "_watchdog", "watchdog", "console", "mqtt", "client", "sensors",
    "sockets", "wifi",
}  # fmt: skip


def profile(board: str) -> dict[str, Any]:
    return dict(import_module(f"mainsmeter_boards.{board}").PROFILE)


def main_py() -> bytes:
    packaged = Path(__file__).with_name("_device_main.py")  # only a wheel has it
    return (packaged if packaged.exists() else PACKAGE.with_name("main.py")).read_bytes()


def sources(board: str, replay: bool = False) -> dict[str, Path]:
    """The source files that a board needs, by their paths under its lib folder."""
    samplers = profile(board)["samplers"]
    unused = set(_HOST_ONLY)
    for needed, modules in (
        (replay, _REPLAY_ONLY),
        ("polled" in samplers, _CIRCUITPYTHON_ONLY),
        ("dma" in samplers, _DMA_ONLY),
        ("timer" in samplers, _MICROPYTHON_ONLY),
    ):
        if not needed:
            unused |= modules
    return {
        path.relative_to(folder.parent).as_posix(): path
        for folder in (PACKAGE, PROFILES)
        for path in sorted(folder.rglob("*.py"))
        if path.stem not in unused
    }


def library(board: str, replay: bool = False, arch: str | None = None) -> dict[str, bytes]:
    """The contents of those files, ready to run, by their paths on the board."""
    files, arch = sources(board, replay), arch or profile(board)["arch"]
    if arch is None:
        return {f"lib/{name}": without_viper(path.read_text()) for name, path in files.items()}
    with ThreadPoolExecutor() as pool:
        compiled = pool.map(lambda name: compile_file(files[name], name, arch), files)
        return {f"lib/{name[:-2]}mpy": code for name, code in zip(files, compiled, strict=True)}


def compile_file(path: Path, name: str, arch: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.mpy")
        # Line numbers and long names would take 2 KB of the board's heap.
        arguments = (f"-march={arch}", "-O3", "-s", path.name, "-o", str(output), str(path))
        compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise RuntimeError(f"mpy-cross refused {name}: {complaint.decode()}")
        return output.read_bytes()


def without_viper(source: str) -> bytes:
    """CircuitPython refuses the decorator, and runs the same functions as bytecode."""
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        for decorator in getattr(node, "decorator_list", ()):
            if ast.unparse(decorator) == "micropython.viper":
                lines[decorator.lineno - 1] = ""  # tracebacks keep their line numbers
    return "\n".join([*lines, ""]).encode()


def mip_listing() -> str:
    """The text of package.json, for every MicroPython board."""
    root = PACKAGE.parents[1]
    pairs = [[name, path.relative_to(root).as_posix()] for name, path in sources("pico").items()]
    urls = ",\n".join(f"    {json.dumps(pair)}" for pair in pairs)
    return f'{{\n  "version": "{mainsmeter.__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    print(mip_listing(), end="")

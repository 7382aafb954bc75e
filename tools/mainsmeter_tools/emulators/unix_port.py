"""Real MicroPython on this computer, with the device code on its path."""

import importlib.util
import os
import shutil
import subprocess
import sys
from typing import Any

from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build


def command() -> list[str]:
    if importlib.util.find_spec("micropython_unix"):
        # Not with -m, which drops the exit status.
        return [sys.executable, "-c", "from micropython_unix import main; raise SystemExit(main())"]
    if installed := shutil.which("micropython"):
        return [installed]
    raise UserError(
        "MicroPython is not installed; put its unix port on the PATH, "
        'or on Linux run this in the checkout: pip install ".[micropython]"'
    )


def launch(script: str, **options: Any) -> "subprocess.Popen[bytes]":
    path = [".frozen", build.ON_BOARD, build.PACKAGE.parent, build.PROFILES.parent]
    environment = os.environ | {"MICROPYPATH": ":".join(map(str, path))}
    return subprocess.Popen(
        [*command(), "-X", "heapsize=4M", "-c", script], env=environment, **options
    )


def run(script: str, **options: Any) -> str:
    """Run a script to its end, and return what it printed."""
    process = launch(script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    printed = process.communicate()[0].decode()
    if process.returncode:
        raise RuntimeError(f"MicroPython failed:\n{printed}")
    return printed

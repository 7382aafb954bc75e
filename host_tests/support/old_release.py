"""What release 0.1.0 left on a board."""

import io
import subprocess
import tarfile

import pytest

from mainsmeter_tools import build
from support.data import ROOT

COMMIT = "82d1189"
MODULES = """
__init__ _average _batch _calibrate _channel _compat _config/__init__ _config/file _config/rules
_cycles _energy _errors _events _heap _kernel/__init__ _kernel/crossing _kernel/planes
_kernel/running_filter _kernel/sums _meter _outputs/__init__ _outputs/client _outputs/console
_outputs/mqtt _outputs/output _outputs/sensors _outputs/serial _outputs/settings _outputs/sockets
_outputs/uart _outputs/wifi _pipeline _reading _samplers/__init__ _samplers/base
_samplers/decimate _samplers/dma _samplers/ring _samplers/soft_reset _samplers/ticks
_samplers/timer _store/__init__ _store/load _watch _watchdog emonlib filters
"""
BOOT_PY = b"""mine = 1
try:  # mainsmeter: stand its watchdog down after a soft reset
    import mainsmeter._watchdog as _w; _w.after_reset(1074102272)
except ImportError:
    pass
"""


def leftovers(suffix):
    """A file under each of its names, which fails if it is ever imported."""
    return {f"lib/mainsmeter/{name}{suffix}": b"stale!" for name in MODULES.split()}


def library():
    """Its real files, compiled for a Pico and as source. Skips where git does not have them."""
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT, "device/mainsmeter", "boards/mainsmeter_boards"],
            cwd=ROOT, capture_output=True, check=True,
        )  # fmt: skip
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this checkout's history does not hold {COMMIT}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        source = {
            "lib/" + member.name.partition("/")[2]: tar.extractfile(member).read()
            for member in tar
            if member.isfile()
        }
    compiled = {
        name[:-2] + "mpy": build._compile(text.decode(), name, "armv6m")
        for name, text in source.items()
    }
    return compiled, source

"""What earlier releases left on a board."""

import contextlib
import io
import json
import os
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from mainsmeter_tools.packing import build
from support.data import ROOT

FIRST = "82d1189"  # 0.1.0, whose modules and boot.py follow
WITH_CORE = "23883d3"  # 0.3.0, whose deploy joined many small modules into `_core`
JOINED = "8820248"  # 0.4.0, whose whole source fitted again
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
    """A file under each of the first release's names, which fails if it is ever imported."""
    return {f"lib/mainsmeter/{name}{suffix}": b"stale!" for name in MODULES.split()}


@contextlib.contextmanager
def _checkout(commit):
    """A folder with that commit's files. Skips where git does not have them."""
    try:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this checkout lacks earlier releases; run `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar, TemporaryDirectory() as folder:
        tar.extractall(folder, filter="data")
        yield Path(folder)


def installed(listing, root=ROOT):
    """The files that mip writes for the text of a package.json, in order."""
    return {f"lib/{name}": (root / path).read_bytes() for name, path in json.loads(listing)["urls"]}


def by_mip(commit, listing="package.json"):
    with _checkout(commit) as root:
        return installed((root / listing).read_text(), root)


def library():
    """The first release's real files, compiled for a Pico and as source."""
    source = by_mip(FIRST)
    compiled = {
        name[:-2] + "mpy": build._compile(text.decode(), name, "armv6m")
        for name, text in source.items()
    }
    return compiled, source


def deployed(commit):
    """What that commit's own `deploy` puts on a Pico."""
    script = (
        "import pickle, sys\nfrom mainsmeter_tools import build\n"
        "pickle.dump(build.library('pico') | {'main.py': build.main_py()}, sys.stdout.buffer)"
    )
    with _checkout(commit) as root:
        path = os.pathsep.join(str(root / folder) for folder in ("device", "boards", "tools"))
        environment = os.environ | {"PYTHONPATH": path}
        return pickle.loads(
            subprocess.check_output([sys.executable, "-c", script], env=environment)
        )

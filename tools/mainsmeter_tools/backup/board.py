"""The meter's files on a board, read as they are, so that it need not run or be this release."""

import json
import tempfile
from pathlib import Path
from typing import Any

from mainsmeter import _service

from ..errors import UserError
from ..history.fetch import await_date
from ..link import Link
from ..terminal import progress, warn
from .file import HISTORY_FILE

HISTORY = "mainsmeter-history"
TOTALS = ("mainsmeter-energy-a.txt", "mainsmeter-energy-b.txt")
_BASES = ("mainsmeter-energy-a-base.txt", "mainsmeter-energy-b-base.txt")
_TRIES = 6
_HELPERS = """
import binascii, os
def _list(folder):
    try: return os.listdir(folder)
    except OSError: return []
def _crc(path):
    crc = 0
    try:
        with open(path, 'rb') as file:
            while data := file.read(512): crc = binascii.crc32(data, crc)
    except OSError as error:
        if error.errno != 2: raise
        return None
    return crc
"""


def prepare(link: Link) -> None:
    """Have a running meter save its totals. Call this before the others."""
    if link.circuitpython:
        raise UserError(
            "this board runs CircuitPython; copy mainsmeter.json and mainsmeter-energy.txt "
            "from or to its drive instead"
        )
    link.run(_HELPERS)
    try:
        link.find_meter()
    except UserError:
        return  # the files are worth having all the more
    await_date(link)
    link.run("_service.save_totals()")


def history_paths(link: Link) -> list[str]:
    return [f"{HISTORY}/{name}" for name in sorted(link.ask(f"_list({HISTORY!r})"))]


def read(link: Link, with_history: bool) -> tuple[dict[str, Any] | None, dict[str, bytes]]:
    """The totals and the history's files, all as of one moment, although the meter goes on."""
    files: dict[str, bytes] = {}
    seen: dict[str, int] = {}
    for _ in range(_TRIES):
        paths = history_paths(link) if with_history else []
        paths = [path for path in paths if HISTORY_FILE.fullmatch(path.partition("/")[2])]
        paths += [*_BASES, *TOTALS]
        crcs = link.ask(f"[_crc(_path) for _path in {paths!r}]")
        now = {path: crc for path, crc in zip(paths, crcs, strict=True) if crc is not None}
        if now == seen:
            history = {p.partition("/")[2]: files[p] for p in now if p.startswith(HISTORY)}
            return _totals({path: files[path] for path in now if "/" not in path}), history
        changed = [path for path in now if now[path] != seen.get(path)]
        with progress("Reading") as advance:
            for done, path in enumerate(changed, 1):
                files[path] = link.read_file(path) or b""
                advance(done / len(changed))
        seen = now
    raise UserError("the board's files keep changing; call meter.stop() there and try again")


def _totals(files: dict[str, bytes]) -> dict[str, Any] | None:
    """By the meter's own code, which knows every format."""
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        found = _service.totals_in(folder)
    if found.frozen:
        raise UserError("the board's totals are from a later mainsmeter; upgrade this one")
    if not found.totals:
        if found.problem:
            warn("The board's totals are damaged.")
        return None
    record = _service.encode_totals(found.totals, found.notes, found.sequence)
    return dict(json.loads(record.partition(b"\n")[0]))

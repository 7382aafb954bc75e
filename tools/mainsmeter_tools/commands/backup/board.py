"""The meter's files on a board, read as they are, so that it need not run or be this release."""

from typing import Any

from mainsmeter_tools.board import stored
from mainsmeter_tools.board.link import Link
from mainsmeter_tools.display.terminal import progress
from mainsmeter_tools.errors import UserError

from .file import HISTORY_FILE

HISTORY = "mainsmeter-history"
_TRIES = 6
_HELPERS = """
import binascii, os
def _list(folder):
    try: return os.listdir(folder)
    except OSError: return []
def _folders(folder):
    paths = [folder + name for name in _list(folder or '.')]
    return sum(1 + _folders(path + '/') for path in paths if os.stat(path)[0] & 0x4000)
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
    link.await_date()
    link.run("_service.save_totals()")


def history_paths(link: Link) -> list[str]:
    folder = link.home + HISTORY
    return [f"{folder}/{name}" for name in sorted(link.ask(f"_list({folder!r})"))]


def read(link: Link, with_history: bool) -> tuple[dict[str, Any] | None, dict[str, bytes]]:
    """The totals and the history's files, all as of one moment, although the meter goes on."""
    files: dict[str, bytes] = {}
    seen: dict[str, int] = {}
    for _ in range(_TRIES):
        paths = history_paths(link) if with_history else []
        paths = [path for path in paths if HISTORY_FILE.fullmatch(_name(path))]
        paths += [link.home + name for name in (*stored.BASES, *stored.TOTALS)]
        crcs = link.ask(f"[_crc(_path) for _path in {paths!r}]")
        now = {path: crc for path, crc in zip(paths, crcs, strict=True) if crc is not None}
        if now == seen:
            found = {_name(path): files[path] for path in now}
            history = {name: data for name, data in found.items() if HISTORY_FILE.fullmatch(name)}
            return stored.totals(found.get), history
        changed = [path for path in now if now[path] != seen.get(path)]
        with progress("Reading") as advance:
            for done, path in enumerate(changed, 1):
                files[path] = link.read_file(path) or b""
                advance(done / len(changed))
        seen = now
    raise UserError("the board's files keep changing; call meter.stop() there and try again")


def _name(path: str) -> str:
    return path.rpartition("/")[2]

"""Copying files to a MicroPython board."""

import hashlib
from collections.abc import Iterable
from pathlib import PurePosixPath

from mainsmeter_tools.display.terminal import progress, warn

from .link import Link

FOLDERS = ("lib/mainsmeter", "lib/mainsmeter_boards")

_SURVEY = """
import binascii, hashlib, os
def _survey(folder):
    try: entries = list(os.ilistdir(folder))
    except OSError: return
    for entry in entries:
        path = folder + '/' + entry[0]
        if entry[1] == 0x4000:
            _survey(path)
            print('~ folder', path)
        else:
            digest = hashlib.sha256()
            with open(path, 'rb') as file:
                while data := file.read(1024): digest.update(data)
            print('~', binascii.hexlify(digest.digest()[:8]).decode(), path)
"""


def install(link: Link, library: dict[str, bytes]) -> None:
    """Make the board's copy of the library the same as `library`, whatever it was."""
    present = _survey(link)
    folders = _folders_of(library)
    # A .py would be imported in place of the new .mpy, and a folder in place of either.
    stale = [path for path in present if path not in library and path not in folders]
    link.run(
        f"for _path in {stale!r}: (os.rmdir if os.stat(_path)[0] & 0x4000 else os.remove)(_path)"
    )
    _make(link, folders)
    changed = [path for path, content in library.items() if present.get(path) != _digest(content)]
    with progress("Copying") as advance:
        for done, path in enumerate(changed, 1):
            link.write_file(path, library[path])
            advance(done / len(changed))


def replace(link: Link, path: str, content: bytes) -> None:
    """For a file that may be the user's: what was there is kept."""
    old = link.read_file(path)
    if old == content:
        return
    if old is not None:
        link.write_file(path + ".bak", old)
        warn(f"The board's {path} is kept there as {path}.bak.")
    _make(link, _folders_of([path]))
    link.write_file(path, content)


def _survey(link: Link) -> dict[str, str]:
    """The digest of each of the library's files. A folder comes after all that is in it."""
    printed = link.run(_SURVEY + f"for _path in {FOLDERS!r}: _survey(_path)")
    rows = [line.split(" ", 2) for line in printed.splitlines() if line.startswith("~ ")]
    return {path: digest for _, digest, path in rows}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).digest()[:8].hex()


def _folders_of(paths: Iterable[str]) -> list[str]:
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents[:-1]})


def _make(link: Link, folders: list[str]) -> None:
    link.run(f"import os\nfor _path in {folders!r}:\n try: os.mkdir(_path)\n except OSError: pass")

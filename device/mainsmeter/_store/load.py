"""Finding the newest totals, at the start."""

import json
import os
from binascii import crc32

from .._metering.totals import Counter, Totals
from .._runtime import Any, const
from . import BRIEF, Later, base_path, unpack, unseal

_NEWEST_VERSION = const(2)
_ENOENT = const(2)


class Found:
    """With no `totals`, the note `doubt` says why there are none."""

    def __init__(self, totals: "Totals | None", sequence: int, notes: "dict[str, Any]") -> None:
        self.totals = totals
        self.sequence = sequence
        self.notes = notes
        self.frozen = False
        self.problem = ""

    def freeze(self, reason: str) -> None:
        self.frozen, self.problem = True, "totals are not being saved: " + reason


def load(places: "list[tuple[str, int]]") -> Found:
    newest, obstacle, damaged = Found(None, 0, {"doubt": "none"}), "", set()
    for path, at in places:
        try:
            found = _read(path, at)
            if found.sequence > newest.sequence:
                newest = found
        except (ValueError, KeyError, TypeError):
            damaged.add(path)
        except Later:
            obstacle = path + " is from a later mainsmeter; upgrade again"
        except OSError as error:
            if error.errno != _ENOENT:
                obstacle = "%s cannot be read (%s); restart the board" % (path, error)
    if obstacle:
        newest.freeze(obstacle)
    elif damaged and not newest.totals:  # one spoilt record beside a good one is a power cut
        newest.notes["doubt"] = "damaged"
        # A cut in the very first save leaves one empty file, and has lost nothing.
        if len(damaged) > 1 or any(os.stat(path)[6] for path in damaged):
            _set_aside(damaged, newest)
    return newest


def _set_aside(damaged: "set[str]", found: Found) -> None:
    """Keep what might be mended."""
    found.problem = "the totals were damaged and begin at 0; their files are now .damaged"
    for path in list(damaged) + [base_path(path) for path in damaged]:
        try:
            os.rename(path, path + ".damaged")
        except OSError as error:
            if error.errno != _ENOENT:
                found.freeze("%s is damaged and stuck (%s)" % (path, error))


def _read(path: str, at: int) -> Found:
    with open(path, "rb") as file:
        file.seek(at)
        line = file.readline()
        if line == BRIEF:
            return _from_brief(path, line + file.read())
        return _from_plain(line + file.readline())


def _from_plain(record: bytes) -> Found:
    def counters(key: str) -> "dict[str, Counter]":
        return {name: Counter(*figures) for name, figures in stored.pop(key, {}).items()}

    stored = unseal(record, _NEWEST_VERSION)
    del stored["version"]
    totals = Totals(Counter(*stored.pop("total")), counters("channels"), counters("sums"))
    return Found(totals, stored.pop("sequence"), stored)


def _from_brief(path: str, record: bytes) -> Found:
    try:
        with open(base_path(path), "rb") as file:
            base = file.readline() + file.readline()
    except OSError as error:
        raise ValueError() if error.errno == _ENOENT else error
    totals = _from_plain(base).totals
    if not totals or record[-4:] != crc32(record[:-4], crc32(base)).to_bytes(4, "little"):
        raise ValueError
    _, notes, packed = record[:-4].split(b"\n", 2)
    numbers = unpack(packed)
    sequence = next(numbers)
    moves = (-(number + 1) // 2 if number & 1 else number // 2 for number in numbers)
    for counter in totals.in_order(sorted(totals.channels), sorted(totals.sums)):
        counter.import_wh += next(moves)
        counter.export_wh += next(moves)
        counter.rest += next(moves)
    return Found(totals, sequence, json.loads(notes.decode()))

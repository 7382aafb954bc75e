"""Finding the newest totals, at the start."""

import json
import os
from binascii import crc32

from .._metering.totals import Counter, Totals
from .._runtime.compat import Any, const

_ENOENT = const(2)
_NOT_SAVING = "totals are not being saved: %s %s"


def load(places: "list[tuple[str, int]]", version: int) -> "tuple[Totals | None, int, bool, str]":
    """The totals, their sequence number, whether the files must be left alone, and any problem."""
    totals, sequence, problem, damaged = None, 0, "", set()
    for path, at in places:
        try:
            stored = _read(path, at, version)
        except ValueError:
            damaged.add(path)
        except OSError as error:
            if error.errno != _ENOENT:
                problem = _NOT_SAVING % (path, "cannot be read (%s); restart the board" % error)
        else:
            if stored["version"] > version:
                problem = _NOT_SAVING % (path, "is from a later mainsmeter; upgrade again")
            elif stored["sequence"] > sequence:
                totals = _as_totals(stored)
                sequence = stored["sequence"]
    # One spoilt record is an ordinary power cut. With no good one, keep what might be mended.
    if totals or problem or not any(os.stat(path)[6] for path in damaged):
        return totals, sequence, bool(problem), problem
    for path in damaged:
        try:
            os.rename(path, path + ".damaged")
        except OSError as error:
            return None, 0, True, _NOT_SAVING % (path, "is damaged and stuck (%s)" % error)
    return None, 0, False, "the totals were damaged and begin at 0; their files are now .damaged"


def _read(path: str, at: int, version: int) -> "dict[str, Any]":
    with open(path, "rb") as file:
        file.seek(at)
        line, check = file.readline().strip(), file.readline()
    stored = json.loads(line.decode())
    if not (isinstance(stored, dict) and isinstance(stored.get("version"), int)):
        raise ValueError
    if stored["version"] <= version and int(check.decode(), 16) != crc32(line):
        raise ValueError
    return stored


def _as_totals(stored: "dict[str, Any]") -> Totals:
    def counters(key: str) -> "dict[str, Counter]":
        return {name: Counter(*figures) for name, figures in stored.get(key, {}).items()}

    return Totals(Counter(*stored["total"]), counters("channels"), counters("sums"))

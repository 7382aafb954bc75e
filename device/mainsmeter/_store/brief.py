"""Format 2 of the totals, for many counters: only how far each has moved from a base.

On an RP2, littlefs adds a short file to its folder's block, and ten or so saves share one erase.
A long one takes an erase of its own. So each of the two totals files gets a base beside it, a
format 1 record that is seldom written, and the saves in between fit one page of flash.

The file is a header line, a line of notes, numbers (the sequence, then each figure less the
base's), and a CRC-32 that covers the base as well.
"""

import json
from binascii import crc32

from .._runtime.compat import TYPE_CHECKING, const
from . import plain, varints

if TYPE_CHECKING:
    from .._metering.totals import Counter, Totals
    from .._runtime.compat import Any

_HEADER = b'{"version": 2}\n'  # all that an earlier release needs, to leave the file alone
_SAVES_PER_BASE = const(1000)  # of one file: about 30 hours, so that the differences stay short


def base_path(path: str) -> str:
    return path[: -len(".txt")] + "-base.txt"


class _Base:
    def __init__(self, path: str, totals: "Totals", sequence: int) -> None:
        record = plain.encode(totals, {}, sequence)
        with open(base_path(path), "wb") as file:
            file.write(record)
        self.crc = crc32(record)
        self.names = _names(totals)
        self.figures = _figures(totals)
        self.uses = 0


class Brief:
    def __init__(self) -> None:
        self._bases: dict[str, _Base] = {}

    def encode(self, path: str, totals: "Totals", notes: "dict[str, Any]", sequence: int) -> bytes:
        """What to write to `path`. A new base spoils only what that is about to replace."""
        base = self._bases.pop(path, None)
        if not base or base.uses >= _SAVES_PER_BASE or base.names != _names(totals):
            base = _Base(path, totals, sequence)
        self._bases[path] = base
        base.uses += 1
        moves = [_fold(now - then) for now, then in zip(_figures(totals), base.figures)]
        body = _HEADER + json.dumps(notes).encode() + b"\n" + varints.pack([sequence] + moves)
        crc: int = crc32(body, base.crc)
        return body + crc.to_bytes(4, "little")


def decode(record: bytes, base: bytes, totals: "Totals") -> "tuple[int, dict[str, Any]]":
    """Move `totals` on from the `base` that they came from. Returns the sequence and the notes."""
    if record[-4:] != crc32(record[:-4], crc32(base)).to_bytes(4, "little"):
        raise ValueError
    _, notes, packed = record[:-4].split(b"\n", 2)
    numbers = varints.unpack(packed)
    sequence = next(numbers)
    for counter in _counters(totals):
        counter.import_wh += _unfold(next(numbers))
        counter.export_wh += _unfold(next(numbers))
        counter.rest += _unfold(next(numbers))
    return sequence, json.loads(notes.decode())


def _names(totals: "Totals") -> "tuple[list[str], list[str]]":
    return sorted(totals.channels), sorted(totals.sums)


def _counters(totals: "Totals") -> "list[Counter]":
    channels, sums = _names(totals)
    counters = [totals.total] + [totals.channels[name] for name in channels]
    return counters + [totals.sums[name] for name in sums]


def _figures(totals: "Totals") -> "list[int]":
    return [figure for counter in _counters(totals) for figure in counter.as_list()]


def _fold(move: int) -> int:
    """Rises become even numbers and falls odd ones, so that none is below 0."""
    return 2 * move if move >= 0 else -2 * move - 1


def _unfold(number: int) -> int:
    return -(number + 1) // 2 if number & 1 else number // 2

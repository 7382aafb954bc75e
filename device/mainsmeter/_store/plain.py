"""The two forms in which things are stored.

A *sealed* record is a line of JSON, and then the line's CRC-32. It holds the totals (format 1), the
broker's copy of them, and the history's eras. *Packed* numbers are whole, from 0 up, and take as
few bytes as each needs: seven bits a byte, the lowest first.
"""

import json
from binascii import crc32

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._metering.totals import Counter, Totals
    from .._runtime.compat import Any

BRIEF = b'{"version": 2}\n'  # how format 2 begins: all that an earlier release needs to leave it


class Later(Exception):
    """A later release wrote the record, so it must be left alone."""


def seal(stored: "dict[str, Any]") -> bytes:
    """The record of an object, which has a `version`."""
    line = json.dumps(stored).encode()
    return line + ("\n%08x\n" % crc32(line)).encode()


def unseal(record: bytes, newest_version: int) -> "dict[str, Any]":
    """The object in a record. Raises Later, or a ValueError if the record is damaged."""
    line, _, check = record.partition(b"\n")
    try:
        stored: dict[str, Any] = json.loads(line.decode())
        later = stored["version"] > newest_version
    except (KeyError, TypeError, RuntimeError):  # RuntimeError: nested past the stack
        raise ValueError
    if later:  # before the CRC, which a later format may not have
        raise Later
    if int(check.decode().strip(), 16) != crc32(line.strip()):
        raise ValueError
    return stored


def counters(totals: "Totals") -> "dict[str, Any]":
    """The keys under which a record holds totals."""
    return {
        "total": totals.total.as_list(),
        "channels": {name: counter.as_list() for name, counter in totals.channels.items()},
        "sums": {name: counter.as_list() for name, counter in totals.sums.items()},
    }


def encode(totals: "Totals", notes: "dict[str, Any]", sequence: int) -> bytes:
    """Format 1 of the totals."""
    held = counters(totals)
    stored = {  # written out, since MicroPython orders the keys by how a dict was made
        "total": held["total"], "channels": held["channels"], "sums": held["sums"],
        "version": 1, "sequence": sequence,
    }  # fmt: skip
    stored.update(notes)
    return seal(stored)


def base_path(path: str) -> str:
    """Where the record is that a file of format 2 counts from."""
    return path[:-4] + "-base.txt"


def in_order(totals: "Totals", currents: "list[str]", sums: "list[str]") -> "list[Counter]":
    """The total's counter, and then those of these names."""
    found = [totals.total]
    for name in currents:
        found.append(totals.channels[name])
    for name in sums:
        found.append(totals.sums[name])
    return found


def pack(numbers: "list[int]") -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 127:
            packed.append(number & 127 | 128)  # the top bit says that more follows
            number >>= 7
        packed.append(number)
    return bytes(packed)


def unpack(packed: bytes) -> "Iterator[int]":
    number = shift = 0
    for byte in packed:
        if byte < 128:
            yield number | byte << shift
            number = shift = 0
        else:
            number |= (byte & 127) << shift
            shift += 7

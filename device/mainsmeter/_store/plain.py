"""A line of JSON, and then the line's CRC-32.

This is the form of the totals (format 1), of the broker's copy of them, and of the history's eras.
"""

import json
from binascii import crc32

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._metering.totals import Totals
    from .._runtime.compat import Any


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
    stored = dict(counters(totals), version=1, sequence=sequence)
    stored.update(notes)
    return seal(stored)

"""The copy of the saved totals that the broker keeps: a line of JSON, and then its CRC-32."""

import json
from binascii import crc32

from ..._runtime.compat import TYPE_CHECKING, const
from .names import chip_id

if TYPE_CHECKING:
    from ..._metering.totals import Totals

VERSION = const(1)


def encode(totals: "Totals") -> bytes:
    stored = {
        "version": VERSION,
        "unique_id": chip_id(),
        "total": totals.total.as_list(),
        "channels": {name: counter.as_list() for name, counter in totals.channels.items()},
        "sums": {name: counter.as_list() for name, counter in totals.sums.items()},
    }
    line = json.dumps(stored).encode()
    return line + ("\n%08x\n" % crc32(line)).encode()

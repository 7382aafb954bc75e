"""Format 1 of the totals: a line of JSON, and then the line's CRC-32."""

import json
from binascii import crc32

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._metering.totals import Totals
    from .._runtime.compat import Any


def encode(totals: "Totals", notes: "dict[str, Any]", sequence: int) -> bytes:
    stored = {
        "total": totals.total.as_list(),
        "channels": {name: counter.as_list() for name, counter in totals.channels.items()},
        "sums": {name: counter.as_list() for name, counter in totals.sums.items()},
        "version": 1,
        "sequence": sequence,
    }
    stored.update(notes)
    line = json.dumps(stored).encode()
    return line + ("\n%08x\n" % crc32(line)).encode()

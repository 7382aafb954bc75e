"""Keeping the energy totals in flash.

Two files take turns, so a power cut can spoil only the one being written.
Each is a line of JSON and then the line's CRC-32. The valid one with the higher `sequence` wins.
"""

import json
import os
from binascii import crc32

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.firmware.heap import unload

if TYPE_CHECKING:
    from .._metering.totals import Counter, Totals

VERSION = const(1)
_ENOSPC = const(28)
_EROFS = const(30)


def _as_list(counter: "Counter") -> "list[int]":
    return [counter.import_wh, counter.export_wh, counter.rest]


class Store:
    def __init__(self) -> None:
        from .load import load

        folder = os.getcwd().rstrip("/")  # now, since the user may change it later
        self._places = self._find_places(folder + "/mainsmeter-energy")
        # `frozen` if saving would overwrite totals that are still there.
        self.totals, self._sequence, self._frozen, self.problem = load(self._places, VERSION)
        self._remark = self.problem
        unload("mainsmeter._store.load")

    def save(self, totals: "Totals") -> bool:
        if self._frozen:
            return False
        stored = {
            "total": _as_list(totals.total),
            "channels": {name: _as_list(counter) for name, counter in totals.channels.items()},
            "sums": {name: _as_list(counter) for name, counter in totals.sums.items()},
            "version": VERSION,
            "sequence": self._sequence + 1,
        }
        line = json.dumps(stored).encode()
        path, at = self._places[self._sequence % len(self._places)]
        try:
            self._write(path, at, line + ("\n%08x\n" % crc32(line)).encode())
        except OSError as error:
            cause = str(error)
            if error.errno == _ENOSPC:
                cause = "the filesystem is full; delete some files"
            if error.errno == _EROFS:
                cause = "the filesystem is read-only; remount it in boot.py"
            self.problem = "totals are not being saved: " + cause
            return False
        self._sequence += 1
        self.problem = self._remark
        return True

    def close(self) -> None:
        pass

    def _find_places(self, stem: str) -> "list[tuple[str, int]]":
        """The file and the offset of each record."""
        return [(stem + "-a.txt", 0), (stem + "-b.txt", 0)]

    def _write(self, path: str, at: int, record: bytes) -> None:
        with open(path, "wb") as file:
            file.write(record)

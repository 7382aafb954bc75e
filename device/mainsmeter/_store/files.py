"""Keeping the energy totals in flash.

Two files take turns, so a power cut can spoil only the one being written.
Of those that are valid, the one with the higher `sequence` wins.
"""

import os

from .._runtime import unload
from .._runtime.compat import TYPE_CHECKING, const
from . import plain

if TYPE_CHECKING:
    from .._metering.totals import Totals
    from .._runtime.compat import Any
    from .brief import Brief

_ENOSPC = const(28)
_EROFS = const(30)


def explain(error: OSError) -> str:
    if error.errno == _ENOSPC:
        return "the filesystem is full; delete some files"
    if error.errno == _EROFS:
        return "the filesystem is read-only; remount it in boot.py"
    return str(error)


class Store:
    """`totals` and `notes` are what was found at the start. Notes are JSON saved with totals."""

    _most_plain_bytes = 400  # longer records would wear littlefs too fast: see brief.py
    _brief: "Brief | None" = None

    def __init__(self) -> None:
        from .load import load

        self.folder = os.getcwd().rstrip("/")  # now, since the user may change it later
        self._places = self._find_places(self.folder + "/mainsmeter-energy")
        found = load(self._places)
        self.totals, self.notes, self._sequence = found.totals, found.notes, found.sequence
        self.frozen = found.frozen  # saving would overwrite totals that are still there
        self.problem = self.remark = found.problem
        unload("mainsmeter._store.load")

    def save(self, totals: "Totals", notes: "dict[str, Any]") -> bool:
        if self.frozen:
            return False
        path, at = self._places[self._sequence % len(self._places)]
        try:
            self._write(path, at, self._encode(path, totals, notes))
        except OSError as error:
            self.problem = "totals are not being saved: " + explain(error)
            return False
        self._sequence += 1
        self.problem = self.remark
        return True

    def close(self) -> None:
        pass

    def _encode(self, path: str, totals: "Totals", notes: "dict[str, Any]") -> bytes:
        if not self._brief:
            record = plain.encode(totals, notes, self._sequence + 1)
            if len(record) <= self._most_plain_bytes:
                return record
            from .brief import Brief

            self._brief = Brief()
        return self._brief.encode(path, totals, notes, self._sequence + 1)

    def _find_places(self, stem: str) -> "list[tuple[str, int]]":
        """The file and the offset of each record."""
        return [(stem + "-a.txt", 0), (stem + "-b.txt", 0)]

    def _write(self, path: str, at: int, record: bytes) -> None:
        with open(path, "wb") as file:
            file.write(record)

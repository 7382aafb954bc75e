"""The totals on CircuitPython, whose FAT neither spreads wear nor survives a cut in its tables.

Records take turns in the erase blocks of one file. It stays open and is written in whole sectors,
so once it has its full size, a save touches neither the directory nor the FAT.
"""

import os

from .._runtime import Any, const
from . import Store

_BLOCK = const(4096)
_SECTOR = const(512)
_SLOTS = 64  # for 90,000 erases each in 10 years


def places(stem: str) -> "list[tuple[str, int]]":
	"""Not the first block, which may share its erase block with another file."""
	return [(stem + ".txt", _BLOCK * (slot + 1)) for slot in range(_SLOTS)]


class FatStore(Store):
	def __init__(self, folder: str = "") -> None:
		super().__init__(
			folder, 1 << 20
		)  # always format 1, since a short record spares FAT nothing
		self._file: Any = None

	def close(self) -> None:
		file, self._file = self._file, None
		if file:
			file.close()

	def _find_places(self, stem: str) -> "list[tuple[str, int]]":
		return places(stem)

	def _write(self, path: str, at: int, record: bytes) -> None:
		if not self._file:
			open(path, "ab").close()
			self._file = open(path, "r+b")
		file = self._file
		while file.seek(0, 2) < at + _BLOCK:
			for _ in range(_BLOCK // _SECTOR):  # a heap in use may have no hole for a block
				file.write(b"\n" * _SECTOR)
			file.flush()
		file.seek(at)
		file.write(record + b"\n" * (-len(record) % _SECTOR))
		os.sync()

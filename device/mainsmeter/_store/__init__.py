"""What is kept in flash. This module writes the energy totals.

    ledger    when they are saved, and which of them are safe to send
    load      finds the meter's folder and the newest totals; loaded only at the start
    adjust    makes the counters jump; loaded only for that
    fat       the totals on CircuitPython
    history   energy by five minutes, hour and day

Everything is stored in two forms. A *sealed* record is a line of JSON, and then the line's CRC-32.
*Packed* numbers are whole, from 0 up, and take as few bytes as each needs: seven bits a byte, the
lowest first.

Two files of totals take turns, so a power cut can spoil only the one being written. Of those
that are valid, the one with the higher `sequence` wins. They are written in one of two formats.

Format 1 is a sealed record. littlefs adds a short file to its folder's block, so that ten or more
saves share one erase, but a long one takes an erase of its own. Format 3 is for totals that
would be too long. Each of the two files then gets a *base* beside it, a format 1 record that is
seldom written. It is a header line, a line of notes, packed numbers, and a CRC-32 that covers the
base as well. The numbers are the sequence, the unit of the rests, how far each import and then each
export has moved from the base, the rests, and the note `row`. A house's then fit one page of flash.
"""

import json
import os
from binascii import a2b_base64, crc32

from .._runtime import TYPE_CHECKING, const, unload

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._metering.totals import Counter, Totals
	from .._runtime import Any


BRIEF = b'{"version":3}\n'  # how format 3 begins: all that an earlier release needs to leave it
ZEROS, FOR_ZEROS = bytes(6), b"\x80\0"  # in format 3; `pack` never makes the second

_ENOSPC = const(28)
_EROFS = const(30)
_SAVES_PER_BASE = const(500)  # about 8 hours, so that the moves stay short


class Later(Exception):
	"""A later release wrote the record, so it must be left alone."""


def seal(stored: "dict[str, Any]") -> bytes:
	"""The record of an object, which has a `version`."""
	line = json.dumps(stored).encode()
	return line + ("\n%08x\n" % crc32(line)).encode()


def unseal(record: bytes, newest_version: int) -> "dict[str, Any]":
	"""The object in a record. Raises Later, or a ValueError if the record is damaged."""
	line, _, check = record.partition(b"\n")
	check = check.strip()
	if len(check) == 8 and int(check.decode(), 16) != crc32(line.strip()):
		raise ValueError
	try:
		stored: dict[str, Any] = json.loads(line.decode())
		later = stored["version"] > newest_version
	except (KeyError, TypeError, RuntimeError):  # RuntimeError: nested past the stack
		raise ValueError
	if later:  # which need not have such a CRC
		raise Later
	if len(check) != 8:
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
	"""Where the record is that a file of format 3 counts from."""
	return path[:-4] + "-base.txt"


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


def explain(error: OSError) -> str:
	if error.errno == _ENOSPC:
		return "the filesystem is full; delete some files"
	if error.errno == _EROFS:
		return "the filesystem is read-only; remount it in boot.py"
	return str(error)


def write(path: str, data: bytes) -> None:
	"""Nothing is allocated while the file is open, so a MemoryError cannot leave it empty."""
	with open(path, "wb") as file:
		file.write(data)


class Store:
	"""`totals` and `notes` are what was found at the start. Notes are JSON saved with totals.

	Format 3 takes over for good once format 1 would be longer than `most_bytes`.
	"""

	def __init__(self, folder: str = "", most_bytes: int = 400) -> None:
		from .load import load

		self.folder = folder or os.getcwd().rstrip("/") + "/"  # now, since the user may change it
		self._places = self._find_places(self.folder + "mainsmeter-energy")
		found = load(self._places)
		self.totals, self.notes, self._sequence = found.totals, found.notes, found.sequence
		self.frozen = found.frozen  # saving would overwrite totals that are still there
		self.problem = self.remark = found.problem
		self.failing = False  # the last save did
		self._most_bytes = most_bytes
		self._bases: list[Any] = []  # of each file: sequence, CRC, names and figures, or None
		unload("mainsmeter._store.load")

	def save(self, totals: "Totals", notes: "dict[str, Any]", unit: int = 1) -> bool:
		"""In format 3, each counter's `rest` is cut to a multiple of `unit`."""
		self.failing = True
		if self.frozen:
			self.problem = self.remark
			return False
		path, at = self._places[self._sequence % len(self._places)]
		try:
			self._write(path, at, self._encode(totals, notes, unit))
		except OSError as error:
			self.problem = "totals are not being saved: " + explain(error)
			return False
		self._sequence += 1
		self.problem, self.failing = self.remark, False
		return True

	def rebase(self, totals: "Totals") -> bool:
		"""Write a base if the next save needs one. It spoils only what that save will replace."""
		if not self._bases:
			return False
		turn, names = self._sequence % 2, (sorted(totals.channels), sorted(totals.sums))
		base = self._bases[turn]
		if base and self._sequence - base[0] < _SAVES_PER_BASE and base[2] == names:
			return False
		self._bases[turn] = None
		record = encode(totals, {}, self._sequence + 1)
		write(base_path(self._places[turn][0]), record)
		self._bases[turn] = self._sequence, crc32(record), names, _whole_wh(totals.in_order(*names))
		return True

	def close(self) -> None:
		pass

	def _encode(self, totals: "Totals", notes: "dict[str, Any]", unit: int) -> bytes:
		if not self._bases:
			record = encode(totals, notes, self._sequence + 1)
			if len(record) <= self._most_bytes:
				return record
			self._bases = [None, None]
		self.rebase(totals)
		_, base_crc, names, figures = self._bases[self._sequence % 2]
		listed = totals.in_order(*names)
		moves = [now - then for now, then in zip(_whole_wh(listed), figures)]
		moves += [each.rest // unit if each.rest > 0 else -(-each.rest // unit) for each in listed]
		# Rises become even numbers and falls odd ones, so that none is below 0.
		numbers = [2 * move if move >= 0 else -2 * move - 1 for move in moves]
		notes = dict(notes)
		packed = pack([self._sequence + 1, unit] + numbers) + a2b_base64(notes.pop("row", ""))
		body = BRIEF + json.dumps(notes).encode() + b"\n" + packed.replace(ZEROS, FOR_ZEROS)
		crc: int = crc32(body, base_crc)
		return body + crc.to_bytes(4, "little")

	def _find_places(self, stem: str) -> "list[tuple[str, int]]":
		"""The file and the offset of each record."""
		return [(stem + "-a.txt", 0), (stem + "-b.txt", 0)]

	def _write(self, path: str, at: int, record: bytes) -> None:
		write(path, record)


def _whole_wh(listed: "list[Counter]") -> "list[int]":
	return [each.import_wh for each in listed] + [each.export_wh for each in listed]

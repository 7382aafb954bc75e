"""Finding the meter's folder and its newest totals."""

import json
import os
from binascii import b2a_base64, crc32, unhexlify

from .._metering.totals import Counter, Totals
from .._runtime import Any, MeterError, const, root
from . import BRIEF, FOR_ZEROS, ZEROS, Later, base_path, pack, unpack, unseal, write

_POLYNOMIAL = 0xEDB88320  # of CRC-32
_UNREADABLE = OSError, ValueError, KeyError, TypeError, Later
_MOST_MENDED = const(4096)  # bytes
_MOST_ASIDE = const(9)
_ENOENT = const(2)


class Found:
	"""With no `totals`, the note `doubt` says why there are none."""

	def __init__(self, totals: "Totals | None", sequence: int, notes: "dict[str, Any]") -> None:
		self.totals = totals
		self.sequence = sequence
		self.notes = notes
		self.frozen = False
		self.problem = ""

	def freeze(self, reason: str) -> None:
		self.frozen, self.problem = True, "totals are not being saved: " + reason


def home() -> str:
	"""The folder of the meter's files, with its last /: a board's top one, or else the working one.

	Files that a release up to 0.4 kept in the working folder stay there, with a pointer to them.
	"""
	top = root()
	here: str = os.getcwd().rstrip("/") + "/"
	pointer = top + "mainsmeter-folder.json"
	if top and _exists(pointer):
		try:
			with open(pointer) as file:
				folder: str = json.load(file)["folder"]
			os.stat(folder[:-1])
			return folder
		except _UNREADABLE:
			raise MeterError(pointer + " names no folder that is there; mend or delete it")
	if not top or here == top:
		return here
	used_wh = _used_wh(here)
	if used_wh < 0 or (used_wh < _used_wh(top) and not _exists(here + "mainsmeter.json")):
		return top
	try:
		write(pointer + ".new", json.dumps({"version": 1, "folder": here}).encode())
		os.rename(pointer + ".new", pointer)
	except OSError:
		pass  # until the next start
	return here


def load(places: "list[tuple[str, int]]") -> Found:
	newest, faults = _newest(places)
	following = places[newest.sequence % len(places)]  # it may have been newer
	if newest.totals and following in faults and (mended := _mended(*following)):
		del faults[following]
		newest = mended if mended.sequence > newest.sequence else newest
	for (path, _), fault in faults.items():
		if isinstance(fault, Later):
			newest.freeze(path + " is from a later mainsmeter; upgrade again")
		elif isinstance(fault, OSError):
			newest.freeze("%s cannot be read (%s); restart the board" % (path, fault))
	# A cut in a file's first save leaves it empty.
	first = newest.sequence < 2 and list(faults) == [following]
	if newest.frozen or (first and not os.stat(following[0])[6]):
		return newest
	if faults and not newest.totals:
		newest.notes["doubt"] = "damaged"
		newest.problem = "the totals were damaged, and all fell to 0; their files are now .damaged"
		_set_aside({path for path, _ in faults}, newest)
	elif newest.totals and following in faults:
		newest.notes.setdefault("doubt", "behind")
		newest.problem = (
			"%s was damaged, so the total is the %d Wh of the save before: each counter may have "
			"fallen by what it gained in a minute" % (following[0], newest.totals.total.import_wh)
		)
		_set_aside(set() if following[1] else {following[0]}, newest)
	return newest


def mend(data: bytes, seed: int = 0) -> bytes:
	"""What ends in its CRC-32, with one flipped bit put right. Any more raise a ValueError.

	A flip changes the CRC by an amount that depends only on how far from the end it is.
	"""
	whole = bytearray(data)
	change = crc32(data[:-4], seed) ^ int.from_bytes(data[-4:], "little")
	if not change:
		return data
	would_change = 1 << 31
	for bit in range(8 * len(data) - 1, -1, -1) if len(data) <= _MOST_MENDED else ():
		if would_change == change:
			whole[bit >> 3] ^= 1 << (bit & 7)
			return bytes(whole)
		would_change = would_change >> 1 ^ (_POLYNOMIAL if would_change & 1 else 0)
	raise ValueError


def _newest(places: "list[tuple[str, int]]") -> "tuple[Found, dict[Any, Any]]":
	"""Of the sound records; and each other's fault."""
	newest, faults = Found(None, 0, {"doubt": "none"}), {}
	for place in places:
		try:
			found = _read(*place)
			newest = found if found.sequence > newest.sequence else newest
		except _UNREADABLE as error:
			if getattr(error, "errno", None) != _ENOENT:
				faults[place] = error
	return newest, faults


def _exists(path: str) -> bool:
	try:
		return bool(os.stat(path))
	except OSError:
		return False


def _used_wh(folder: str) -> int:
	"""All that a folder's total has counted; -1 if it has no totals."""
	stem = folder + "mainsmeter-energy"
	totals = _newest([(stem + "-a.txt", 0), (stem + "-b.txt", 0), (stem + ".txt", 4096)])[0].totals
	return totals.total.import_wh + totals.total.export_wh if totals else -1


def _set_aside(damaged: "set[str]", found: Found) -> None:
	"""Never over one that was kept before."""
	for path in list(damaged) + [base_path(path) for path in damaged]:
		ending, count = ".damaged", 1
		while count < _MOST_ASIDE and _exists(path + ending):
			count += 1
			ending = ".%d.damaged" % count
		try:
			os.rename(path, path + ending)
		except OSError as error:
			if error.errno != _ENOENT and not found.totals:
				found.freeze("%s is damaged and stuck (%s)" % (path, error))


def _read(path: str, at: int) -> Found:
	with open(path, "rb") as file:
		file.seek(at)
		line = file.readline()
		if line in (BRIEF, b'{"version": 2}\n'):
			return _from_brief(line + file.read(), _base(path))
		if at and line[:1] in b"\n\xff":  # an unused block of FAT's file
			return Found(None, 0, {})
		return _from_plain(line + file.readline())


def _mended(path: str, at: int) -> "Found | None":
	"""If only one bit of it, or of its base, is wrong."""
	try:
		with open(path, "rb") as file:
			file.seek(at)
			record = file.read(_MOST_MENDED).rstrip(b"\n") + b"\n" if at else file.read()
		try:
			found = _from_plain(_mend_sealed(record))
		except ValueError:
			base = _mend_sealed(_base(path))
			found = _from_brief(mend(record, crc32(base)), base)
	except _UNREADABLE:
		return None
	found.problem = "a bit of %s was damaged, and is mended; nothing is lost" % path
	return found


def _mend_sealed(record: bytes) -> bytes:
	line, check = record[:-10], record[-10:]
	expected = ("\n%08x\n" % crc32(line)).encode()
	if sum(ours != theirs for ours, theirs in zip(expected, check)) <= 1:
		return line + expected
	return mend(line + bytes(reversed(unhexlify(check.strip()))))[:-4] + check


def _base(path: str) -> bytes:
	try:
		with open(base_path(path), "rb") as file:
			return bytes(file.read())
	except OSError as error:
		raise ValueError() if error.errno == _ENOENT else error


def _from_plain(record: bytes) -> Found:
	def counters(key: str) -> Any:
		return {name: Counter(*figures) for name, figures in stored.pop(key, {}).items()}

	stored = unseal(record, 1)
	del stored["version"]
	totals = Totals(Counter(*stored.pop("total")), counters("channels"), counters("sums"))
	return Found(totals, stored.pop("sequence"), stored)


def _from_brief(record: bytes, base: bytes) -> Found:
	"""In format 2, the sequence is followed only by each counter's three moves."""
	found = _from_plain(base)
	header, text, packed = record[:-4].split(b"\n", 2)
	numbers = list(unpack(packed.replace(FOR_ZEROS, ZEROS)))
	if not (found.totals and numbers):
		raise ValueError
	if record[-4:] != crc32(record[:-4], crc32(base)).to_bytes(4, "little"):
		if found.sequence == numbers[0] + 2:  # a cut between a base and its save
			return Found(None, 0, {})
		raise ValueError
	notes = json.loads(text.decode())
	listed = found.totals.in_order(sorted(found.totals.channels), sorted(found.totals.sums))
	moves = [-(number + 1) // 2 if number & 1 else number // 2 for number in numbers]
	count = len(listed)
	for k, counter in enumerate(listed):
		if header + b"\n" == BRIEF:
			imported, exported = moves[2 + k], moves[2 + count + k]
			counter.rest = moves[2 + 2 * count + k] * numbers[1]
		else:
			imported, exported, rest = moves[1 + 3 * k : 4 + 3 * k]
			counter.rest += rest
		counter.import_wh += imported
		counter.export_wh += exported
	if row := numbers[2 + 3 * count :]:
		notes["row"] = b2a_base64(pack(row))[:-1].decode()
	return Found(found.totals, numbers[0], notes)

"""The rows of the history, and the files that hold them.

There are three *tiers* of rows: five minutes, hours and days, each summed from the one before.
New rows go to a tier's *open page*, a short file that littlefs replaces whole and with little wear.
When that is full it joins a *segment*, a file of one flash block, named for the time at which it
starts. A power cut in between leaves a page twice, which does no harm, since readers go by time.

A page has at most 512 bytes, which is as long as a file can be on an RP2 and share a flash block.
It is a header, its rows, and a CRC-32. A row is packed numbers. The first is twice the count of its
figures, plus 1 if three times come before them: the gap since the row before, how far it falls
short of its tier's period, and how much of it was not measured. In version 2, a row may be longer
than its period, since the second time wraps at 2**17; and 2**17 in the third marks an estimate.
"""

import struct
from binascii import crc32

from ..._runtime import TYPE_CHECKING, const
from .. import unpack

if TYPE_CHECKING:
	from collections.abc import Generator, Iterator

	Job = Generator[bool, None, None]
	# Where the page before it ends (0 for a tier's first), where it ends, and its packed rows.
	Page = tuple[int, int, bytes]

SLOT_S = const(300)
HOUR_S = const(3600)
PAGE_BYTES = const(512)
_VERSION = const(2)
WRAP = const(1 << 17)
_HEADER = const("<BIIH")  # version, start, end, and the bytes of the rows
_HEADER_BYTES = const(11)
ROWS_BYTES = const(497)  # of a page, which has a header and a CRC too
SEGMENT_BYTES = const(4096)
_ROWS_AT_ONCE = const(16)  # that are passed over between two pauses
_ENOENT = const(2)


class Row:
	"""The energy from `start` to `end` in meter time, of which `seconds` were measured.

	`figures` are each column's Wh of import, then of export, and then for how many of those seconds
	a part of it was missing. Zeros at the end may be left out.
	"""

	def __init__(
		self, start: int, end: int, seconds: int, figures: "list[int]", estimated: bool = False
	) -> None:
		self.start = start
		self.end = end
		self.seconds = seconds
		self.figures = figures
		self.estimated = estimated

	def add(self, row: "Row") -> None:
		"""Take in a later one."""
		self.end = row.end
		self.seconds += row.seconds
		self.estimated = self.estimated or row.estimated
		figures = self.figures
		figures += [0] * (len(row.figures) - len(figures))
		for at, wh in enumerate(row.figures):
			figures[at] += wh

	def part(self, start: int, end: int) -> "Row":
		"""Its share of the time between these. Parts that meet add up to the whole, exactly."""
		start, end = max(start, self.start), min(end, self.end)
		span, before, through = self.end - self.start, start - self.start, end - self.start
		shares = []
		for whole in [self.seconds] + self.figures:
			shares.append(whole * through // span - whole * before // span)
		return Row(start, end, shares.pop(0), shares, self.estimated)


class Tier:
	"""The rows of one period. It may have `share` percent of the history's flash.

	`page` and `segments` are replaced and never changed, since a reader may be holding them.
	"""

	in_bulk = False  # whoever sets this calls `write_open` at the end

	def __init__(self, stem: str, period_s: int, share: int, miscounted: int) -> None:
		self.stem = stem
		self.period_s = period_s
		self.share = share
		self.miscounted = miscounted  # blocks that are free, though the firmware says not
		self.segments: list[int] = []
		self.page: Page = 0, 0, b""
		self.damaged = ""  # the path of a file in which rows were lost

	@property
	def start(self) -> int:
		"""Rows before this time have made way. It is 0 until the first do."""
		return self.segments[0] if self.segments else self.page[0]

	@property
	def end(self) -> int:
		return self.page[1]

	def rows(self, time: int) -> "Iterator[Row | None]":
		"""Those that end after `time`, as of now. None comes between them, as a place to pause."""
		for page in self._pages_after(time):
			yield None
			end, last, packed = page
			if last <= time:
				continue
			numbers = unpack(packed)
			for count, head in enumerate(numbers):
				gap = short = unmeasured = 0
				if head & 1:
					gap, short, unmeasured = next(numbers), next(numbers), next(numbers)
				start = end + gap
				end = start + (self.period_s - short) % WRAP
				figures = [next(numbers) for _ in range(head >> 1)]
				if end > time:
					seconds = end - start - unmeasured % WRAP
					yield Row(start, end, seconds, figures, unmeasured >= WRAP)
				elif count % _ROWS_AT_ONCE == _ROWS_AT_ONCE - 1:
					yield None
			time = last

	def read(self, name: "int | str") -> "Iterator[Page]":
		"""The sound pages of one file, which is never left open."""
		path = self.stem + str(name)
		for at in range(0, SEGMENT_BYTES, PAGE_BYTES):
			try:
				size, page = page_at(path, at)
			except OSError as error:
				if error.errno != _ENOENT:
					self.damaged = path
				return
			if page:
				yield page
			elif size:
				self.damaged = path
			if size < PAGE_BYTES:
				return

	def _pages_after(self, time: int) -> "Iterator[Page]":
		"""From the start of the segment that holds `time`."""
		newest = self.page  # first, since a background turn may move it to a segment at any time
		segments = self.segments if time < newest[0] else []
		for segment, following in zip(segments, segments[1:] + [newest[1]]):
			if following > time:
				yield from self.read(segment)
		yield newest


def period_end(time: int, period_s: int = SLOT_S) -> int:
	"""The end of the period that holds `time`."""
	return time - time % period_s + period_s


def page_at(path: str, at: int) -> "tuple[int, Page | None]":
	"""How many bytes are there, and their page if it is sound.

	No generator, whose frame would keep those and the file's 1 KiB of cache.
	"""
	with open(path, "rb") as file:
		file.seek(at)
		data = file.read(PAGE_BYTES)
	if len(data) >= _HEADER_BYTES:
		version, start, end, size = struct.unpack_from(_HEADER, data)
		page = start, end, data[_HEADER_BYTES : _HEADER_BYTES + size]
		if version <= _VERSION and data.startswith(encode(page, version)):
			return len(data), page
	return len(data), None


def encode(page: "Page", version: int = _VERSION) -> bytes:
	start, end, packed = page
	body = struct.pack(_HEADER, version, start, end, len(packed)) + packed
	return body + struct.pack("<I", crc32(body))

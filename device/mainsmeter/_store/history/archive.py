"""The rows of the history, and the files that hold them, within a share of the flash.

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

import os
import struct
from binascii import crc32

from ..._runtime import TYPE_CHECKING, const
from .. import pack, unpack, write

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    Job = Generator[bool, None, None]
    # Where the page before it ends (0 for a tier's first), where it ends, and its packed rows.
    Page = tuple[int, int, bytes]

SLOT_S = const(300)
HOUR_S = const(3600)
PAGE_BYTES = const(512)
_VERSION = const(2)
_WRAP = const(1 << 17)
_HEADER = const("<BIIH")  # version, start, end, and the bytes of the rows
_HEADER_BYTES = const(11)
_CRC_BYTES = const(4)
_SEGMENT_BYTES = const(4096)
_MOST_SEGMENTS = const(105)  # each is checked at the start
# Past so many, the next few go to the hours alone, so that a house's reach over two months.
_FAIR_SEGMENTS = const(25)
_FOR_HOURS = const(9)
_LEAST_SEGMENTS = const(2)  # of each tier, so that dropping one leaves some rows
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

    in_bulk = False  # whoever sets this calls `write` at the end

    def __init__(self, stem: str, period_s: int, share: int) -> None:
        self.stem = stem
        self.period_s = period_s
        self.share = share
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

    def make_room(self, row: Row, tiers: "list[Tier]") -> "Job":
        """Move the open page to a segment if `row` does not fit it, pausing after each write."""
        start, end, packed = self.page
        if _HEADER_BYTES + len(packed) + len(self._pack(row)) + _CRC_BYTES <= PAGE_BYTES:
            return
        try:
            size = os.stat(self.stem + str(self.segments[-1]))[6]
        except (OSError, IndexError):
            size = _SEGMENT_BYTES
        fresh = size >= _SEGMENT_BYTES or size % PAGE_BYTES
        if fresh:
            excess = len(self.segments) + 1 - self._most_segments(tiers)
            coarser = tiers[tiers.index(self) + 1 :]
            yield False
            # At most two go, so that a flash that is full for a moment costs few rows.
            for _ in range(min(2, excess)):
                if coarser and not self.in_bulk and coarser[0].end < self.segments[1]:
                    break  # its rows are not summed yet, as after a long want of memory
                self._drop_oldest()
                yield False
        segments, data = self.segments, _encode(self.page)
        segment, page = start if fresh else segments[-1], (end, end, b"")
        if segment not in segments:
            segments = segments + [segment]
        data += bytes(PAGE_BYTES - len(data))
        with open(self.stem + str(segment), "wb" if fresh else "ab") as file:
            file.write(data)
            yield False  # that erased a block, and closing the file may erase another
        self.segments, self.page = segments, page
        yield False

    def add(self, row: Row) -> None:
        """After `make_room`."""
        page = self.page[0], row.end, self.page[2] + self._pack(row)
        if not self.in_bulk:
            self.write(page)
        self.page = page

    def write(self, page: "Page") -> None:
        write(self.stem + "open", _encode(page))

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
                end = start + (self.period_s - short) % _WRAP
                figures = [next(numbers) for _ in range(head >> 1)]
                if end > time:
                    seconds = end - start - unmeasured % _WRAP
                    yield Row(start, end, seconds, figures, unmeasured >= _WRAP)
                elif count % _ROWS_AT_ONCE == _ROWS_AT_ONCE - 1:
                    yield None
            time = last

    def read(self, name: "int | str") -> "Iterator[Page]":
        """The sound pages of one file, which is never left open."""
        path = self.stem + str(name)
        for at in range(0, _SEGMENT_BYTES, PAGE_BYTES):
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

    def _pack(self, row: Row) -> bytes:
        count, span = len(row.figures), row.end - row.start
        while count and not row.figures[count - 1]:
            count -= 1
        unmeasured = span - row.seconds + _WRAP * row.estimated
        times = [row.start - self.end, (self.period_s - span) % _WRAP, unmeasured]
        return pack(([2 * count + 1] + times if any(times) else [2 * count]) + row.figures[:count])

    def _most_segments(self, tiers: "list[Tier]") -> int:
        """History may have half of the flash that nothing else uses. Counting it is slow."""
        facts = os.statvfs(self.stem.rsplit("/", 2)[0] or "/")
        block_bytes, blocks, free_blocks = facts[1], facts[2], facts[4]
        if not 0 <= free_blocks <= blocks:  # a full littlefs can count below 0, which wraps
            free_blocks = 0
        room = free_blocks * block_bytes // _SEGMENT_BYTES
        for tier in tiers:
            room += len(tier.segments)
        count = min(_MOST_SEGMENTS, room // 2)
        for_hours = min(_FOR_HOURS, max(0, count - _FAIR_SEGMENTS))
        own = (count - for_hours) * self.share // 100
        return max(_LEAST_SEGMENTS, own + for_hours * (self.period_s == HOUR_S))

    def _drop_oldest(self) -> None:
        path, rest = self.stem + str(self.segments[0]), self.segments[1:]
        try:
            os.remove(path)
        except OSError as error:
            if error.errno != _ENOENT:
                self.segments = rest  # or it would stand in the way for ever
                raise
        self.segments = rest
        if path == self.damaged:
            self.damaged = ""


def period_end(time: int, period_s: int = SLOT_S) -> int:
    """The end of the period that holds `time`."""
    return time - time % period_s + period_s


def roll_up(tiers: "list[Tier]") -> "Job":
    """Sum the hours and the days that are complete, pausing after each row.

    It works from the files alone, so it makes up for whatever was left undone.
    """
    for fine, coarse in (tiers[:2], tiers[1:]):
        period_s = coarse.period_s
        complete = fine.end - fine.end % period_s
        whole = None
        for row in fine.rows(coarse.end) if coarse.end < complete else ():
            yield False
            if not row or row.start < coarse.end:
                continue
            if row.start >= complete:
                break
            if whole and whole.start // period_s == row.start // period_s:
                whole.add(row)
                continue
            if whole:
                yield from append(whole, coarse, tiers)
            whole = row
        if whole:
            yield from append(whole, coarse, tiers)


def append(row: Row, tier: Tier, tiers: "list[Tier]") -> "Job":
    yield from tier.make_room(row, tiers)
    tier.add(row)
    yield False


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
        if version <= _VERSION and data.startswith(_encode(page, version)):
            return len(data), page
    return len(data), None


def _encode(page: "Page", version: int = _VERSION) -> bytes:
    start, end, packed = page
    body = struct.pack(_HEADER, version, start, end, len(packed)) + packed
    return body + struct.pack("<I", crc32(body))

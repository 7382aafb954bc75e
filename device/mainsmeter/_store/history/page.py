"""Rows packed into at most 512 bytes, which is as long as a file can be and share a flash block.

A page is a header, its rows, and a CRC-32. A row is numbers of varying length. The first is twice
the count of its figures, plus 1 if three times come before them: the gap since the row before,
how far it falls short of its tier's period, and how much of it was not measured.
"""

import struct
from binascii import crc32

from ..._runtime.compat import TYPE_CHECKING, const
from .. import varints
from .row import Row

if TYPE_CHECKING:
    from collections.abc import Iterator

PAGE_BYTES = const(512)
_VERSION = const(1)
_HEADER = "<BIIH"  # version, start, end, and the bytes of the rows
_HEADER_BYTES = const(11)
_CRC_BYTES = const(4)


class Page:
    """It never changes. `start` is where the page before it ends, or 0 for a tier's first."""

    def __init__(self, start: int, end: int, packed: bytes = b"") -> None:
        self.start = start
        self.end = end
        self.packed = packed

    def fits(self) -> bool:
        return _HEADER_BYTES + len(self.packed) + _CRC_BYTES <= PAGE_BYTES

    def plus(self, row: Row, period_s: int) -> "Page":
        count, span = len(row.figures), row.end - row.start
        while count and not row.figures[count - 1]:
            count -= 1
        times = [row.start - self.end, period_s - span, span - row.seconds]
        head = [2 * count + 1] + times if any(times) else [2 * count]
        return Page(self.start, row.end, self.packed + varints.pack(head + row.figures[:count]))

    def rows(self, period_s: int) -> "Iterator[Row]":
        numbers, end = varints.unpack(self.packed), self.start
        for head in numbers:
            gap = short = unmeasured = 0
            if head & 1:
                gap, short, unmeasured = next(numbers), next(numbers), next(numbers)
            start = end + gap
            end = start + period_s - short
            figures = [next(numbers) for _ in range(head >> 1)]
            yield Row(start, end, end - start - unmeasured, figures)

    def encode(self) -> bytes:
        body = struct.pack(_HEADER, _VERSION, self.start, self.end, len(self.packed)) + self.packed
        return body + struct.pack("<I", crc32(body))


def decode(data: bytes) -> "Page | None":
    """None if it is damaged."""
    if len(data) < _HEADER_BYTES:
        return None
    version, start, end, size = struct.unpack_from(_HEADER, data)
    size += _HEADER_BYTES
    if version != _VERSION or data[size : size + _CRC_BYTES] != struct.pack(
        "<I", crc32(data[:size])
    ):
        return None
    return Page(start, end, data[_HEADER_BYTES:size])

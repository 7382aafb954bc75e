"""The files that hold the rows of one period.

New rows go to the open page, a short file that littlefs replaces whole and with little wear. When
that is full it joins a segment, a file of one flash block, named for the time at which it starts.
A power cut in between leaves a page twice, which does no harm, since readers go by time.
"""

import os

from ..._runtime.compat import TYPE_CHECKING, const
from .page import PAGE_BYTES, Page, decode

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from .row import Row

SEGMENT_BYTES = const(4096)
_ENOENT = const(2)


class Tier:
    def __init__(self, folder: str, files: "list[str]", name: str, period_s: int) -> None:
        self.period_s = period_s
        self.damaged = ""  # the path of a file in which rows were lost
        self._stem = "%s/%s-" % (folder, name)
        endings = [file[len(name) + 1 :] for file in files if file.startswith(name + "-")]
        self.segments = sorted(int(ending) for ending in endings if ending.isdigit())
        end = 0
        for segment in self.segments:
            for page in self._pages(segment):
                if page.start > end > 0:
                    self.damaged = self.damaged or self._stem + str(segment)
                end = page.end
        self._open = Page(end, end)
        for page in self._pages("open"):
            if page.end > end:
                self._open = page

    @property
    def start(self) -> int:
        """Rows before this time have made way. It is 0 until the first do."""
        return self.segments[0] if self.segments else self._open.start

    @property
    def end(self) -> int:
        return self._open.end

    def add(self, row: "Row", most_segments: "Callable[[], int]") -> None:
        """`most_segments` is slow, since littlefs must count its free blocks, and seldom called."""
        page = self._open.plus(row, self.period_s)
        if not page.fits():
            self._shelve(most_segments)
            page = Page(self.end, self.end).plus(row, self.period_s)
        self._open = page

    def write(self) -> None:
        """Put the rows that were added in flash. If this fails, the next call makes up for it."""
        with open(self._stem + "open", "wb") as file:
            file.write(self._open.encode())

    def page_after(self, time: int) -> "Page | None":
        """The first page with a row that ends after `time`."""
        newest = self._open  # now, since a background turn may shelve it during the search
        if time < newest.start:
            segments = self.segments[:]
            passed = max(0, sum(segment <= time for segment in segments) - 1)
            for segment in segments[passed:]:
                for page in self._pages(segment):
                    if page.end > time:
                        return page
        return newest if newest.end > time and newest.packed else None

    def _pages(self, ending: "int | str") -> "Iterator[Page]":
        """The sound pages of one file, which is never left open."""
        path = self._stem + str(ending)
        for at in range(0, SEGMENT_BYTES, PAGE_BYTES):
            try:
                with open(path, "rb") as file:
                    file.seek(at)
                    data = file.read(PAGE_BYTES)
            except OSError as error:
                if error.errno != _ENOENT:
                    self.damaged = path
                return
            page = decode(data)
            if page:
                yield page
            elif data:
                self.damaged = path
            if len(data) < PAGE_BYTES:
                return

    def _shelve(self, most_segments: "Callable[[], int]") -> None:
        segments, data = self.segments, self._open.encode()
        size = self._size(segments[-1]) if segments else SEGMENT_BYTES
        fresh = size >= SEGMENT_BYTES or size % PAGE_BYTES
        if fresh:
            # At most two go, so that a flash that is full for a moment costs few rows.
            for _ in range(min(2, len(segments) + 1 - most_segments())):
                self._drop_oldest()
        segment = self._open.start if fresh else segments[-1]
        with open(self._stem + str(segment), "wb" if fresh else "ab") as file:
            file.write(data + bytes(PAGE_BYTES - len(data)))
        if segment not in segments:
            segments.append(segment)

    def _size(self, segment: int) -> int:
        try:
            return os.stat(self._stem + str(segment))[6]
        except OSError:
            return SEGMENT_BYTES

    def _drop_oldest(self) -> None:
        path = self._stem + str(self.segments.pop(0))
        if path == self.damaged:
            self.damaged = ""
        try:
            os.remove(path)
        except OSError as error:
            if error.errno != _ENOENT:
                raise

"""The three tiers of rows, and how much flash each may have."""

import os

from ..._runtime.compat import TYPE_CHECKING, const
from .tier import SEGMENT_BYTES, Tier

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .row import Row

SLOT_S = const(300)
DAY_S = const(86_400)
_MOST_SEGMENTS = const(96)  # each is checked at the start
_LEAST_SEGMENTS = const(2)  # of each tier, so that dropping one leaves some rows
# With 25 segments in all, these hold a week, three months and two years of four currents.
_SHARES = {SLOT_S: 8, 3600: 11, DAY_S: 6}


class Archive:
    def __init__(self, folder: str) -> None:
        self.in_bulk = False  # whoever sets this calls each tier's `write` at the end
        self._folder = folder
        try:
            files = os.listdir(folder)
        except OSError:
            files = []
        self.tiers = [
            Tier(folder, files, name, period_s)
            for name, period_s in (("minutes", SLOT_S), ("hours", 3600), ("days", DAY_S))
        ]

    @property
    def end(self) -> int:
        return max(tier.end for tier in self.tiers)

    @property
    def start(self) -> int:
        return min(tier.start for tier in self.tiers)

    def add(self, row: "Row") -> None:
        self._add(self.tiers[0], row)

    def roll_up(self) -> "Iterator[None]":
        """Sum the hours and the days that are complete, pausing after each row.

        It works from the files alone, so it makes up for whatever a power cut left undone.
        """
        for fine, coarse in zip(self.tiers, self.tiers[1:]):
            period_s = coarse.period_s
            complete = fine.end - fine.end % period_s
            whole: Row | None = None
            for row in _rows(fine, coarse.end, complete):
                yield
                if not row:
                    continue
                if whole and whole.start // period_s == row.start // period_s:
                    whole.add(row)
                    continue
                if whole:
                    self._add(coarse, whole)
                whole = row
            if whole:
                self._add(coarse, whole)

    def used_segments(self) -> int:
        return sum(len(tier.segments) for tier in self.tiers)

    def most_segments(self, tier: Tier) -> int:
        """History may have half of the flash that nothing else uses."""
        facts = os.statvfs(self._folder.rpartition("/")[0] or "/")
        block_bytes, blocks, free_blocks = facts[1], facts[2], facts[4]
        if not 0 <= free_blocks <= blocks:  # a full littlefs can count below 0, which wraps
            free_blocks = 0
        room = self.used_segments() + free_blocks * block_bytes // SEGMENT_BYTES
        share = min(_MOST_SEGMENTS, room // 2) * _SHARES[tier.period_s] // sum(_SHARES.values())
        return max(_LEAST_SEGMENTS, share)

    def _add(self, tier: Tier, row: "Row") -> None:
        tier.add(row, lambda: self.most_segments(tier))
        if not self.in_bulk:
            tier.write()


def _rows(tier: Tier, start: int, end: int) -> "Iterator[Row | None]":
    """The rows that begin between these times, and None for each that is passed on the way."""
    while start < end and (page := tier.page_after(start)):
        for row in page.rows(tier.period_s):
            if row.start >= end:
                return
            yield row if row.start >= start else None
        start = page.end

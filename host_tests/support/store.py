"""The files that hold the totals and the history, and a ledger that is driven without samples."""

import contextlib
import os
import tempfile
from pathlib import Path

from mainsmeter._metering.totals import Counter, Totals
from mainsmeter_tools.board.scripts.wear import NEW_YEAR, Books, circuits

__all__ = ["NEW_YEAR", "Books", "circuits"]

# Byte for byte as 82d1189 wrote format 1. Every later release must open it.
FORMAT_1 = (
    b'{"total": [3737, 12, 50000000], "channels": {"i1": [3737, 12, 50000000]}, '
    b'"version": 1, "sequence": 7}\nde1043d1\n'
)

FIRST, SECOND = Path("mainsmeter-energy-a.txt"), Path("mainsmeter-energy-b.txt")
HISTORY = Path("mainsmeter-history")
HOUR, DAY = 3600, 86_400


@contextlib.contextmanager
def in_new_folder():
    """In memory if possible: a disk takes milliseconds to replace a file, thousands of times."""
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=memory) as folder, contextlib.chdir(folder):
        yield


def totals(wh, currents=0):
    channels = {f"circuit {k}": Counter(wh + k, wh, -k * 1_234_567) for k in range(currents)}
    return Totals(Counter(wh), channels, {})


def figures(found):
    counters = {None: found.total} | found.channels | found.sums
    return {name: counter.as_list() for name, counter in counters.items()}


def flipped(data, bit):
    at = bit // 8
    return data[:at] + bytes([data[at] ^ 1 << bit % 8]) + data[at + 1 :]


def described(books):
    """The ledger's part of `status()`."""
    status, problems = {}, {}
    books.ledger.describe(status, problems)
    return status | {"problems": {key: text for key, text in problems.items() if text}}


def rows(books, step_s=300, start=0, end=10**10):
    return list(books.ledger.history(start, end, step_s))


def added_up(reports):
    """{name: (import Wh, export Wh)} over rows of the history, or results of `energy()`."""
    sums = {}
    for report in reports:
        for entry in [report["total"], *report["channels"], *report["sums"]]:
            imported, exported = sums.get(entry.get("name"), (0, 0))
            sums[entry.get("name")] = imported + entry["import_wh"], exported + entry["export_wh"]
    return sums


def counted(books):
    return added_up([books.energy.totals.report(books.settings)])


# For MicroPython: a flash whose power fails in the middle of write or erase number `left`.
FAILING_FLASH = """
from wear import Flash

class Failing(Flash):
    left = -1
    def change(self, at, data):
        if self.left:
            self.left -= 1
            super().change(at, data if self.left else data[: len(data) // 2])
        return 0 if self.left else -5

def power_on(image):
    flash = Failing(image)
    flash.mount()
    return flash
"""

"""History through power cuts and a full flash, on a real littlefs."""

import re

import pytest

from support.micropython import on_micropython
from support.store import FAILING_FLASH

COMMON = """
import os
from wear import Books, NEW_YEAR, circuits

def imported(books, step_s):
    return sum(row["total"]["import_wh"] for row in books.ledger.history(0, 10**10, step_s))

def problems(books):
    found = {}
    books.ledger.describe({}, found)
    return [text for text in found.values() if text]
"""

# Rows this long fill a page every few, so the cuts fall in every kind of write: a page, a new
# segment, the dropping of an old one, an hour, a day, the eras and the totals.
POWER_CUTS = """
CONFIG, WATTS = circuits(15, 8), [360_000_000, -36_000_000] * 7 + [0]
flash = power_on(b"\\xff" * 22 * 4096)
books = Books(CONFIG, NEW_YEAR - 69 * 300)
books.run(66 * 300, WATTS, 300)
image, unix_s, answer = flash.image, books.unix_s, []
before = set(os.listdir("mainsmeter-history"))

def work():
    books = Books(CONFIG, None)
    books.run(55, WATTS)
    books.unix_s = unix_s + 55
    books.run(1, WATTS)
    books.run(244, WATTS, 300)
    books.run(4 * 300, WATTS, 300)

for cut in range(1, 1000):
    flash = power_on(image)
    flash.left = cut
    work()
    if flash.left:
        break
    power_on(flash.image)
    books = Books(CONFIG, unix_s + 9000)
    counted = books.energy.totals.total.import_wh
    short = [counted - imported(books, step_s) for step_s in (1200, 86_400)]
    books.run(300, WATTS, 300)
    later = books.energy.totals.total.import_wh - imported(books, 3600)
    answer.append([short + [later], problems(books)])
after = set(os.listdir("mainsmeter-history"))
answer = {"cuts": answer, "gone": list(before - after), "new": list(after - before)}
"""


@pytest.mark.slow
def test_power_cut_at_every_block_write_leaves_rows_that_add_up_to_the_saved_counters():
    found = on_micropython(FAILING_FLASH + COMMON + POWER_CUTS)
    assert len(found["cuts"]) > 30 and found["gone"] and "days-open" in found["new"]
    assert all(cut == [[0, 0, 0], []] for cut in found["cuts"])


FULL = """
power_on(b"\\xff" * 24 * 4096)
books = Books(circuits(4))
books.run(3600, [3600] * 4, 300)
try:
    for count in range(99):
        with open("users%d" % count, "wb") as file:
            file.write(bytes(4096))
except OSError:
    pass
books.run(8 * 3600, [3600] * 4, 300)
answer = [problems(books), books.ledger.saved.total.import_wh]
for k in range(count):
    os.remove("users%d" % k)
books.run(2 * 3600, [3600] * 4, 300)
found = list(books.ledger.history(0, 10**10, 3600))
answer += [problems(books), [[row["total"]["import_wh"], "estimated" in row] for row in found]]
"""


def test_flash_that_the_user_fills_stops_no_totals_and_an_estimate_makes_up_the_rows():
    problems, saved_wh, later, hours = on_micropython(FAILING_FLASH + COMMON + FULL)
    assert problems == ["history is not being saved: the filesystem is full; delete some files"]
    assert (saved_wh, later) == (9 * 4 * 3600, [])
    assert [wh for wh, _ in hours] == [4 * 3600] * 11
    marks = "".join("~" if estimated else "=" for _, estimated in hours)
    assert re.fullmatch("=+~+=+", marks)

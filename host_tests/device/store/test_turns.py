"""How much the store does at once, since no sample is read meanwhile."""

import os

import pytest

from mainsmeter import _store
from mainsmeter._runtime import clock
from mainsmeter._store.history import archive, writing
from support.micropython import on_micropython
from support.store import (
    DAY,
    FAILING_FLASH,
    HISTORY,
    HOUR,
    NEW_YEAR,
    Books,
    added_up,
    circuits,
    counted,
    described,
    in_new_folder,
    rows,
)


def note_calls(monkeypatch, calls, module, name):
    real = getattr(module, name, open)

    def noted(*arguments):
        calls.append((name, *arguments))
        return real(*arguments)

    monkeypatch.setattr(module, name, noted, raising=False)


def test_chore_changes_one_file_at_most(monkeypatch):
    monkeypatch.setattr(os, "statvfs", lambda _: (4096, 4096, 12, 6, 6))
    books, calls, seen = Books(circuits(15, 8), NEW_YEAR - HOUR), [], []
    for module, name in ((_store, "open"), (writing, "open"), (os, "remove"), (os, "statvfs")):
        note_calls(monkeypatch, calls, module, name)
    chore = books.ledger.chore

    def once(uptime_s):
        more = chore(uptime_s)
        assert len([call for call in calls if "rb" not in call]) <= 1
        seen.extend(map(str, calls))
        calls.clear()
        return more

    books.ledger.chore = once
    books.run(6 * HOUR, [360_000_000, -36_000_000] * 7 + [0], every_s=100)
    for kind in ("b-base", "eras-b", "hours-open", "days-open", "'ab'", "statvfs", "remove"):
        assert any(kind in call for call in seen)
    assert added_up(rows(books, HOUR)) == counted(books)


def test_stop_at_any_chore_of_a_full_page_loses_nothing():
    watts, left_open = [360_000_000, -36_000_000] * 7 + [0], 0
    for chores in range(1, 9):
        with in_new_folder():
            books = Books(circuits(15, 8))
            while len(books.ledger.recorder.tiers[0].page[2]) < 400:
                books.run(300, watts, every_s=300)
            chore, turns = books.ledger.chore, iter(range(chores - 1, -1, -1))
            books.ledger.chore = lambda s, chore=chore, turns=turns: chore(s) and next(turns)
            books.run(300, watts, every_s=300)
            left_open += any(not path.stat().st_size for path in HISTORY.iterdir())
            books.ledger.close()
            again = Books(circuits(15, 8), books.unix_s)
            assert added_up(rows(again)) == counted(books) and not described(again)["problems"]
    assert left_open == 1


def test_hours_are_summed_though_the_clock_is_set_at_every_chore():
    books = Books(circuits(1))
    chore = books.ledger.chore
    books.ledger.chore = lambda uptime_s: chore(uptime_s) and False  # one a second, as in a meter
    books.run(HOUR + 60, [3600], every_s=1)
    assert books.ledger.recorder.tiers[1].end == books.ledger.recorder.tiers[0].end > 0
    assert clock.now() == NEW_YEAR + HOUR + 60 and added_up(rows(books)) == counted(books)


@pytest.mark.parametrize(("currents", "watts"), [(15, 3600), (1, 0)])
def test_query_pauses_after_each_page_and_each_row(monkeypatch, currents, watts):
    books, calls = Books(circuits(currents)), []
    books.run(2 * DAY, [watts] * currents, every_s=300)
    for name in ("open", "Row"):
        note_calls(monkeypatch, calls, archive, name)
    seconds = 0
    for step in books.ledger.history(NEW_YEAR + 10 * HOUR + 300, 10**10, DAY, pauses=True):
        seconds += step["seconds"] if step else 0
        assert len(calls) <= 2  # the look past a file's end, and then a page of the next
        calls.clear()
    assert seconds == 38 * HOUR - 300


ERASES = """
from wear import Books, circuits
flash = Flash(b"\\xff" * 64 * 4096)
flash.mount(32)
books = Books(dict(circuits(%d, 0, %s), board="esp32s3"))
books.run_house(2)
save, erases = books.ledger.store.save, []

def counting(*arguments):
    before = sum(flash.erases)
    saved = save(*arguments)
    erases.append(sum(flash.erases) - before)
    return saved

books.ledger.store.save = counting
books.run_house(1)
answer = sum(erases) / len(erases)
"""


@pytest.mark.parametrize(("currents", "history"), [(1, False), (9, False), (4, True)])
def test_on_an_esp32_few_saves_take_an_erase(currents, history):
    assert on_micropython(FAILING_FLASH + ERASES % (currents, history)) < 0.1

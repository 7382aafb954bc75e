"""History that is damaged, full, or from a later release."""

import errno
import random
import shutil
from pathlib import Path

import pytest

from mainsmeter import _store
from mainsmeter._store import Store
from mainsmeter._store.history import writing
from support.store import (
    HISTORY,
    HOUR,
    Books,
    added_up,
    circuits,
    counted,
    described,
    flipped,
    rows,
)

MANY, WATTS = circuits(15), [3600] * 15


@pytest.fixture
def books():
    books = Books(MANY)
    books.run(26 * HOUR, WATTS, every_s=300)
    books.ledger.close()
    return books


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:5],
        lambda data: data[:20] + bytes([data[20] ^ 0x11]) + data[21:],
        lambda data: b"\xff" * 700,
    ],
    ids=["cut short", "one byte", "erased"],
)
def test_any_damaged_file_is_reported_gives_no_wrong_row_and_stops_nothing(books, spoil):
    good = rows(books, end=books.unix_s)
    kept = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for path in sorted(HISTORY.iterdir()):
        shutil.rmtree(HISTORY)
        HISTORY.mkdir()
        for each, data in kept.items():
            each.write_bytes(data)
        path.write_bytes(spoil(path.read_bytes()))
        again = Books(MANY, books.unix_s)
        assert list(described(again)["problems"]) == ["history"]
        assert path.name in described(again)["problems"]["history"]
        again.run(HOUR, WATTS, every_s=300)
        found = rows(again, end=books.unix_s)
        assert len(found) > len(good) / 2 and all(row in good for row in found)
        assert added_up(rows(again, HOUR, books.unix_s))["circuit 0"] == (3600, 0)
        assert Store().totals.channels["circuit 0"].import_wh == 27 * 3600


def test_history_with_every_file_damaged_begins_anew(books):
    for path in HISTORY.iterdir():
        path.write_bytes(b"rubbish" * 30)
    again = Books(MANY, books.unix_s)
    again.run(3 * HOUR, WATTS, every_s=300)
    assert "damaged" in described(again)["problems"]["history"]
    for step_s in (300, HOUR):
        assert added_up(rows(again, step_s))["circuit 0"] == (3 * 3600, 0)


def test_rows_whose_eras_are_lost_are_not_given_a_wrong_date(books):
    for path in HISTORY.glob("eras-*"):
        path.write_text("spoilt")
    again = Books(MANY, books.unix_s)
    again.run(600, WATTS)
    assert "begun anew" in described(again)["problems"]["history"]
    assert [row["time"] for row in rows(again)] == [books.unix_s, books.unix_s + 300]


def test_history_of_a_later_release_is_left_alone(books):
    (HISTORY / "eras-a").write_text('{"version": 3}\n')
    before = {path: path.read_bytes() for path in HISTORY.iterdir()}
    again = Books(MANY, books.unix_s)
    again.run(HOUR, WATTS, every_s=300)
    again.ledger.close()
    assert "later mainsmeter" in described(again)["problems"]["history"] and rows(again) == []
    assert {path: path.read_bytes() for path in HISTORY.iterdir()} == before


def test_full_flash_is_reported_and_a_short_spell_of_it_loses_nothing():
    def refuse(path, mode):
        if HISTORY.name in path and mode != "rb":
            raise OSError(errno.ENOSPC, "")
        return open(path, mode)

    books = Books(circuits(1))
    with pytest.MonkeyPatch.context() as patch:
        for module in (_store, writing):
            patch.setattr(module, "open", refuse, raising=False)
        books.run(2 * HOUR, [3600], every_s=300)
    assert described(books)["problems"] == {
        "history": "history is not being saved: the filesystem is full; delete some files"
    }
    assert Store().totals.total.import_wh == 7200
    books.run(300, [3600])
    assert described(books)["problems"] == {}
    again = Books(circuits(1), books.unix_s)
    assert added_up(rows(again)) == added_up(rows(again, HOUR)) == counted(again)


def test_flipped_bit_in_any_file_loses_no_row(books):
    good = [rows(books, step_s) for step_s in (300, HOUR)]
    chance = random.Random(1)
    for path in sorted(HISTORY.iterdir()):
        data = path.read_bytes()
        version = 8 * data.find(b"2") if "eras" in path.name else 0
        for bit in (version, 8 * 9, chance.randrange(8 * len(data))):  # 9 is a page's length
            path.write_bytes(flipped(path.read_bytes(), bit % (8 * len(path.read_bytes()))))
            again = Books(MANY, books.unix_s)
            assert "nothing is lost" in described(again)["problems"].get(
                "history", "nothing is lost"
            )
            again.run(1, [0] * 15)
            again.ledger.close()
            assert [rows(again, step_s, end=books.unix_s) for step_s in (300, HOUR)] == good

"""Totals that may be a false zero, and going on from a broker's copy."""

from mainsmeter._store import Store
from mainsmeter._store.adjust import carry_on
from support.store import FIRST, SECOND, Books, added_up, circuits, described, rows, totals

PLAIN = circuits(1)
WITH_BROKER = PLAIN | {"mqtt": {"host": "127.0.0.1"}}


def test_doubt_outlasts_a_restart_and_the_copy_is_added_to_what_was_counted_meanwhile():
    books = Books(WITH_BROKER)
    books.run(600, [600])
    books = Books(WITH_BROKER, books.unix_s)
    assert books.ledger.doubt == "none"
    carry_on(books.ledger, totals(5000, currents=2))
    assert books.ledger.doubt == Books(WITH_BROKER, books.unix_s).ledger.doubt == ""
    for saved in (books.ledger.saved, Store().totals):
        assert saved.total.import_wh in (5099, 5100)
        assert saved.channels["circuit 1"].import_wh == 5001  # no longer configured, but kept
    assert added_up(rows(books))[None][0] == books.ledger.saved.total.import_wh - 5000


def test_damage_is_remembered_until_the_broker_answers():
    for path in (FIRST, SECOND):
        path.write_text("spoilt")
    Books(WITH_BROKER)
    books = Books(WITH_BROKER)
    assert books.ledger.doubt == "damaged"
    carry_on(books.ledger, None)
    assert (books.ledger.doubt, books.ledger.saved.total.import_wh) == ("", 0)


def test_problem_says_that_the_copy_was_taken():
    FIRST.write_text("spoilt")
    books = Books(WITH_BROKER)
    carry_on(books.ledger, totals(5000))
    assert "go on from the broker's copy" in described(books)["problems"]["storage"]


def test_copy_is_never_taken_over_good_totals():
    Books(PLAIN).run(600, [60], every_s=300)
    books = Books(WITH_BROKER)
    carry_on(books.ledger, totals(5000))
    assert (books.ledger.doubt, books.ledger.saved.total.import_wh) == ("", 10)


def test_new_board_that_first_ran_with_no_config_still_asks():
    Books(PLAIN).ledger.close()
    assert Books(WITH_BROKER).ledger.doubt == "none"


def test_totals_that_cannot_be_read_stay_in_doubt():
    FIRST.write_text('{"version": 3}\n')
    books = Books(WITH_BROKER)
    carry_on(books.ledger, totals(5000))
    assert (books.ledger.doubt, books.ledger.saved.total.import_wh) == ("unreadable", 0)

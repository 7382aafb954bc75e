"""History with no date, and with a clock that steps."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.store import (
    DAY,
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

ONE = circuits(1)
WH_A_SECOND = [3600]


def timeline(books, step_s=300):
    return [(row["time"] - NEW_YEAR, row["total"]["import_wh"]) for row in rows(books, step_s)]


def test_rows_from_before_the_date_is_known_get_it_afterwards():
    books = Books(ONE, unix_s=None)
    books.run(2 * DAY, [0], every_s=300)
    books.run(HOUR, WH_A_SECOND, every_s=300)
    history = described(books)["history"]
    assert (rows(books), history["dated"], history["undated_s"]) == ([], False, 2 * DAY + HOUR)
    books.unix_s = NEW_YEAR + HOUR
    books.run(300, WH_A_SECOND)
    assert timeline(books, HOUR) == [(h * HOUR, 0) for h in range(-48, 0)] + [
        (0, 3600),
        (HOUR, 300),
    ]
    history = described(books)["history"]
    assert (history["dated"], history["undated_s"]) == (True, 0)
    assert history["tiers"][0]["since"] == NEW_YEAR - 2 * DAY


def test_usual_start_with_the_date_a_minute_late_needs_no_new_era():
    for day in range(3):
        books = Books(ONE, unix_s=None)
        books.run(100, WH_A_SECOND)
        books.unix_s = NEW_YEAR + day * DAY + 340
        books.run(260, WH_A_SECOND, every_s=10)
    assert timeline(books) == [
        (d * DAY + s, wh) for d in range(3) for s, wh in ((0, 60), (300, 300))
    ]
    assert len(books.ledger.recorder.eras) == 1 and not any("estimated" in r for r in rows(books))


def test_starts_that_never_learn_the_date_keep_their_energy_with_a_guessed_one():
    for watts in (3600, 7200, 360):
        books = Books(ONE, unix_s=None)
        books.run(HOUR, [watts], every_s=300)
    books.unix_s = NEW_YEAR
    books.run(1, [0])
    found = [(r["total"]["import_wh"], "estimated" in r) for r in rows(books, HOUR, end=NEW_YEAR)]
    assert found == [(3600, True), (7200, True), (360, False)]


@pytest.mark.parametrize("step_s", [-20 * 365 * DAY, -DAY, -600, 600, DAY, 60 * 365 * DAY])
def test_clock_that_steps_and_steps_back_changes_no_old_row_and_loses_nothing(step_s):
    books = Books(ONE)
    books.run(2 * HOUR, WH_A_SECOND, every_s=300)
    old = rows(books, 300, NEW_YEAR, NEW_YEAR + HOUR)
    for step in (step_s, -step_s):
        books.unix_s += step
        books.run(1, WH_A_SECOND)
        books.run(HOUR - 1, WH_A_SECOND, every_s=300)
    books = Books(ONE, books.unix_s)
    assert rows(books, 300, NEW_YEAR, NEW_YEAR + HOUR) == old
    for each_s in (300, HOUR, DAY):
        found = rows(books, each_s)
        assert added_up(found) == counted(books)
        assert all(row["total"]["import_wh"] == row["seconds"] for row in found)
        assert [row["time"] for row in found] == sorted({row["time"] for row in found})
    assert (3 * HOUR + 1800, 300) in timeline(books)


@pytest.mark.parametrize("drift_s", [-1, 1])
def test_drift_is_trimmed_away_without_a_new_era(drift_s):
    books = Books(ONE)
    for _ in range(100):
        books.run(300, WH_A_SECOND, every_s=100)
        books.unix_s += drift_s
    assert len(books.ledger.recorder.eras) == 1 and added_up(rows(books)) == counted(books)
    assert sum(row["seconds"] for row in rows(books, end=NEW_YEAR + 8 * HOUR)) >= 8 * HOUR - 100
    last = rows(books)[-1]
    assert abs(last["time"] + last["seconds"] - books.unix_s) <= 4


EVENTS = st.tuples(
    st.sampled_from(["cut", "stop", "rename", "clock", "nothing"]),
    st.sampled_from([None, 0, 5, -45, 200, -4000, 3 * DAY]),
    st.sampled_from([1, 40, 130, 700, 5000]),
)


@pytest.mark.slow
@given(st.lists(EVENTS, max_size=10))
def test_rows_add_up_to_the_counters_through_any_cuts_and_clocks(events):
    with in_new_folder():
        config, true_s = ONE, NEW_YEAR + 1234
        books = Books(config, true_s)
        for event, error_s, seconds in events:
            told = None if error_s is None else true_s + error_s
            if event in ("stop", "rename"):
                books.ledger.close()
            if event == "rename":
                config = circuits(2) if config is ONE else ONE
            if event == "clock":
                books.unix_s = told
            elif event != "nothing":
                books = Books(config, told)
            books.run(seconds, [5000, -1234][: len(config["currents"])], every_s=110)
            true_s += seconds
        books.unix_s = true_s
        books.run(2, [0, 0][: len(config["currents"])], every_s=1)  # and so it is given twice
        for step_s in (300, HOUR, DAY):
            assert counted(books).items() <= added_up(rows(books, step_s)).items()
        assert described(books)["problems"] == {}

"""Late and wrong dates, and time that was not measured, as users meet them."""

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from support.mains import PINS, config
from support.micropython import on_micropython
from support.store import DAY, HOUR, NEW_YEAR, Books, added_up, circuits, counted, described, rows

ONE, WH_A_SECOND = circuits(1), [3600]
SPRING = NEW_YEAR + 100 * DAY
WRONG = {"1970": 5, "2036": 2_085_978_496, "two years ago": SPRING - 730 * DAY}


def tell(books, unix_s):
    """Once, as a tool or one answer of a time server does. It takes a second."""
    books.unix_s = unix_s - 1
    books.run(1, WH_A_SECOND)
    books.unix_s = None


def late_cuts(count, late_s, off_s=600):
    """Returns the meter, and the time."""
    books, now = Books(ONE, SPRING), SPRING + DAY
    books.run(DAY, WH_A_SECOND, every_s=300)
    for _ in range(count):
        books, now = Books(ONE, None), now + off_s + late_s + 601
        books.run(late_s, WH_A_SECOND)
        tell(books, now - 600)
        books.run(600, WH_A_SECOND)
        books.ledger.save()
    return books, now


@pytest.mark.slow
def test_a_thousand_cuts_with_a_late_date_lose_nothing_and_leave_one_era():
    books, now = late_cuts(1000, late_s=400)
    for step_s in (HOUR, DAY):
        found = rows(books, step_s, SPRING, now + step_s)
        assert added_up(found) == counted(books) and not any("estimated" in row for row in found)
    assert len(books.ledger.recorder.eras) == 1


@pytest.mark.slow
def test_cuts_with_a_date_that_is_hours_late_lose_nothing_and_leave_few_eras():
    books, now = late_cuts(100, late_s=2 * HOUR)
    assert added_up(rows(books, DAY, SPRING, now + DAY)) == counted(books)
    assert len(books.ledger.recorder.eras) <= 110


QUERY = """
import gc
from wear import Books, NEW_YEAR, circuits
answer, now = [], NEW_YEAR
for cuts in (20, 200):
    for _ in range(cuts):
        books = Books(circuits(4), None)
        books.run(400, [3600] * 4, 200)
        now += 5000
        books.unix_s = now
        books.run(100, [3600] * 4, 50)
    gc.collect()
    before, most = gc.mem_alloc(), 0
    for _ in books.ledger.history(NEW_YEAR, now, 86_400, True):
        gc.collect()
        most = max(most, gc.mem_alloc() - before)
    answer.append(most)
"""


@pytest.mark.slow
def test_query_takes_no_more_heap_after_many_restarts():
    few, many = on_micropython(QUERY)
    assert many < few + 1000


@pytest.mark.parametrize("undated_s", [100, 1000, 5 * HOUR])
def test_rows_keep_their_date_through_a_cut_just_after_it_came(undated_s):
    Books(ONE, SPRING - DAY).run(600, [0])
    books = Books(ONE, None)
    books.run(undated_s, WH_A_SECOND)
    tell(books, SPRING)
    books.run(30, WH_A_SECOND)
    books = Books(ONE, SPRING + 20 * DAY)
    assert added_up(rows(books, 300, SPRING - 6 * HOUR, SPRING + 300)) == counted(books)


@pytest.mark.parametrize("wrong", WRONG)
@pytest.mark.parametrize("when", ["running", "after a cut", "as the first ever"])
@pytest.mark.parametrize("wrong_s", [60, 3 * HOUR])
def test_one_wrong_answer_leaves_no_row_at_its_date(wrong, when, wrong_s):
    books = Books(ONE, None if when == "as the first ever" else SPRING - HOUR)
    books.run(HOUR, WH_A_SECOND, every_s=300)
    books = Books(ONE, None) if when == "after a cut" else books
    tell(books, WRONG[wrong])
    books.run(wrong_s, WH_A_SECOND)
    assert when == "as the first ever" or "not used" in described(books)["problems"]["history"]
    tell(books, SPRING + wrong_s + 2)
    books.ledger.close()
    for each in (books, Books(ONE, SPRING + DAY)):
        found = rows(each, HOUR, SPRING - HOUR, SPRING + 4 * HOUR)
        assert added_up(found) == counted(books) and described(each)["problems"] == {}
        assert all(row["seconds"] <= HOUR + 1 for row in found)


@pytest.mark.parametrize("cut", [False, True])
def test_likely_date_that_was_wrong_is_taken_back_once_the_right_one_comes_twice(cut):
    Books(ONE, SPRING - HOUR).run(HOUR, WH_A_SECOND, every_s=300)
    books = Books(ONE, SPRING + 200 * DAY)
    books.unix_s = None
    books.run(2 * HOUR, WH_A_SECOND, every_s=300)
    books = Books(ONE, None) if cut else books
    for second in (1, 2):
        tell(books, SPRING + 2 * HOUR + second)
    assert added_up(rows(books, HOUR, SPRING - HOUR, SPRING + 3 * HOUR)) == counted(books)


@pytest.mark.parametrize("wrong", WRONG.values())
def test_first_date_from_before_2026_is_not_given_up_for_a_worse_one(wrong):
    books = Books(ONE, SPRING - 500 * DAY)
    books.run(600, WH_A_SECOND, every_s=300)
    tell(books, wrong)
    assert [row["time"] for row in rows(books, DAY)] == [SPRING - 500 * DAY]


def test_years_in_a_drawer_are_believed_when_the_date_is_given_again():
    Books(ONE, SPRING).run(600, WH_A_SECOND, every_s=300)
    books, later = Books(ONE, None), SPRING + 1000 * DAY
    tell(books, later)
    assert not described(books)["history"]["dated"]
    tell(books, later + 1)
    assert [row["time"] for row in rows(books, DAY)][-1] == later


def start(**more):
    return mainsmeter.start(config(26, rate_hz=1000, history={}, **more))


def test_two_weeks_stopped_give_no_date_and_not_a_wrong_one():
    with FakeBoard(PINS, unix_time=SPRING) as board:
        start().stop()
        board.run(DAY)
        assert start().status()["history"]["dated"]
        mainsmeter._running.stop()
        board.run(14 * DAY)
        meter = start()
        board.run(2)
        assert not meter.status()["history"]["dated"]
        board.set_time(SPRING + 15 * DAY + 2)
        board.run(2)
        assert [row["time"] for row in meter.history(0, 10**10, DAY)] == [SPRING + 15 * DAY]


@pytest.mark.parametrize("stall_s", [40, 1000, 4000])
def test_stall_is_estimated(stall_s):
    with FakeBoard(PINS, unix_time=SPRING) as board:
        meter = start()
        board.run(3)
        board.stall(stall_s, interrupts=False)
        board._scheduler.running[:] = [skip(timer, board) for timer in board._scheduler.running]
        board.run(5)
        found = list(meter.history(0, 10**10, 300))
        assert found and all("estimated" in row for row in found)
        assert added_up(found) == added_up([meter.energy()])
        assert found[-1]["time"] <= SPRING + stall_s + 8 < found[-1]["time"] + 600


def skip(timer, board):
    """Ticks that were missed are not replayed, which would take minutes."""
    timer._nominal_us = timer.due_us = board._scheduler.now_us
    return timer


@pytest.mark.parametrize("assumed", [{}, {"assumed_volts": 230}])
def test_time_with_no_adapter_is_not_measured_or_else_estimated(assumed):
    with FakeBoard(PINS | {26: sine(0)}, unix_time=SPRING) as board:
        meter = start(**assumed)
        board.run(15)
        found = list(meter.history(0, 10**10, 300))
        assert [("estimated" in row, row["total"]["import_wh"]) for row in found] == [
            (True, 9)
        ] * len(assumed)

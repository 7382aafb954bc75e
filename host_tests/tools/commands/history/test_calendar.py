"""Where the steps of `mainsmeter history` begin and end."""

from datetime import datetime

import numpy as np
import pytest

from mainsmeter_tools.commands.history.calendar import Step, edges, label
from mainsmeter_tools.errors import UserError

NOW = datetime(2026, 11, 3, 14, 22, 7)


def hours(*arguments):
    return (np.diff(edges(*arguments, NOW)) / 3600).tolist()


def test_days_and_months_follow_the_local_calendar():
    assert hours("2026-03-28", "2026-03-31", Step.day) == [24, 23, 24]
    assert hours("2026-10-25 13:00", "2026-10-26", Step.day) == [25]
    assert hours("2026-01-31", "2026-03-02", Step.month) == [31 * 24, 28 * 24, 31 * 24 - 1]
    assert hours("2026-10-25", "2026-10-26", Step.hour) == [1] * 25


@pytest.mark.parametrize(
    ("start", "step", "first", "last"),
    [
        (None, Step.hour, "2026-11-02 14:00", "2026-11-03 15:00"),
        ("2h", Step.minutes, "2026-11-03 12:20", "2026-11-03 14:25"),
        ("7d", Step.day, "2026-10-27", "2026-11-04"),
        ("2026-11-03T10:00Z", Step.hour, "2026-11-03 11:00", "2026-11-03 15:00"),
    ],
)
def test_steps_are_whole_and_reach_the_present(start, step, first, last):
    found = edges(start, None, step, NOW)
    assert (label(found[0], step), label(found[-1], step)) == (first, last)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("01/02/2026", "give a date"), ("0001-01-01", "give a date"), ("99999d", "give a date"),
        ("2027-01-01", "not before the end"), ("2020-01-01", "over 50,000 steps"),
    ],
)  # fmt: skip
def test_start_that_will_not_do_is_refused(start, words):
    with pytest.raises(UserError, match=words):
        edges(start, None, Step.minutes, NOW)

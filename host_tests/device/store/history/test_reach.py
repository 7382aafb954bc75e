"""How far back the history reaches, and how much flash it takes."""

import os

import pytest

from mainsmeter._store.history.archive import Row
from mainsmeter._store.history.writing import _most_segments, append
from support.store import (
    DAY,
    HISTORY,
    HOUR,
    NEW_YEAR,
    Books,
    added_up,
    circuits,
    counted,
    described,
    rows,
)


@pytest.fixture
def flash(monkeypatch):
    """flash(n) leaves n blocks for the history and the user."""

    def limit(blocks):
        def statvfs(_):
            used = len([path for path in HISTORY.iterdir() if path.name[-1].isdigit()])
            return 4096, 4096, blocks, blocks - used, blocks - used

        monkeypatch.setattr(os, "statvfs", statvfs)

    return limit


@pytest.mark.slow
def test_oldest_rows_make_way_and_live_on_in_the_coarser_tiers(flash):
    flash(12)
    books = Books(circuits(15))
    for hour in range(7 * 24):
        books.run(HOUR, [360_000 + hour] * 14 + [-9_000_000], every_s=300)
    assert len([path for path in HISTORY.iterdir() if path.name[-1].isdigit()]) <= 6
    for each in (books, Books(circuits(15), books.unix_s)):
        status = described(each)
        minutes, hours, days = (tier["since"] for tier in status["history"]["tiers"])
        assert NEW_YEAR == days < hours < minutes < books.unix_s - 6 * HOUR
        assert status["problems"] == {}
    for step_s in (1800, HOUR, DAY):
        assert added_up(rows(books, step_s)) == counted(books)
    assert all(row["seconds"] == HOUR for row in rows(books, HOUR))
    estimated = [row["time"] for row in rows(books, HOUR) if "estimated" in row]
    assert estimated == list(range(NEW_YEAR, hours + -hours % DAY, HOUR))


def test_four_currents_keep_a_week_three_months_and_two_years_in_200_kib(flash):
    """Each tier is filled on its own with rows of a busy house with solar, twice over."""
    flash(50)
    books = Books(circuits(4))
    books.run(300, [0] * 4)
    tiers = books.ledger.recorder.tiers
    for tier, days in zip(tiers, (7, 90, 731), strict=True):
        tier.in_bulk = True
        period_s, least = tier.period_s, 2 * days * DAY
        first = tier.end + -tier.end % period_s
        for start in range(first, first + 2 * days * DAY, period_s):
            sunny = period_s == DAY or 8 * HOUR <= start % DAY < 18 * HOUR
            night = period_s == DAY or not sunny
            watts = [3000 * night, 1500, 1000, 500, 0, 2000 * sunny, 0, 0, 0, 5000 * sunny]
            row = Row(start, start + period_s, period_s, [w * period_s // HOUR for w in watts])
            list(append(row, tier, tiers))
            if tier.start:
                least = min(least, tier.end - tier.start)
        assert least >= days * DAY
    assert sum(len(tier.segments) for tier in tiers) <= 25


@pytest.mark.parametrize(
    ("blocks", "hours", "in_all"), [(50, 11, 25), (55, 16, 30), (62, 20, 34), (68, 20, 34)]
)
def test_hours_take_over_half_only_where_that_leaves_100_kib(flash, blocks, hours, in_all):
    flash(blocks)
    books = Books(circuits(15))
    books.run(300, [0] * 15)
    tiers = books.ledger.recorder.tiers
    most = [_most_segments(tier, tiers) for tier in tiers]
    assert (most[1], sum(most)) == (hours, in_all)

"""What the rows of the history say."""

import pytest

import mainsmeter
from mainsmeter._store.adjust import set_energy
from mainsmeter_tools.fake import FakeBoard
from support.mains import PINS, config
from support.store import DAY, HOUR, NEW_YEAR, Books, added_up, circuits, counted, described, rows


def test_meter_keeps_history_of_its_own_samples():
    with FakeBoard(PINS, unix_time=NEW_YEAR - 2) as board:
        meter = mainsmeter.start(config(26, history={}, rate_hz=1000))
        board.run(6.5)
        before, after = meter.history(NEW_YEAR - DAY, NEW_YEAR + DAY, 300)
        assert (
            added_up([before, after]) == added_up([meter.energy()]) == {None: (4, 0), "i1": (4, 0)}
        )
        assert (before["time"], before["seconds"], after["time"]) == (NEW_YEAR - 300, 2, NEW_YEAR)
        assert meter.status()["history"]["tiers"][0] == {"step_s": 300, "since": NEW_YEAR - 2}


def test_row_has_import_and_export_of_the_total_each_current_and_each_sum():
    books = Books(circuits(2, sums=1) | {"total": ["circuit 0"]})
    books.run(HOUR // 2, [3600, -7200], every_s=300)
    books.run(HOUR // 2, [-720, 0], every_s=300)
    assert rows(books, HOUR) == [
        {
            "time": NEW_YEAR,
            "seconds": HOUR,
            "total": {"import_wh": 1800, "export_wh": 360},
            "channels": [
                {"name": "circuit 0", "import_wh": 1800, "export_wh": 360},
                {"name": "circuit 1", "import_wh": 0, "export_wh": 3600},
            ],
            "sums": [{"name": "sum 0", "import_wh": 0, "export_wh": 2160}],
        }
    ]


@pytest.mark.slow
def test_rows_add_up_to_the_counters_whatever_the_step():
    books = Books(circuits(3, sums=1), NEW_YEAR + 12_345)
    for hour in range(50):
        books.run(HOUR + 7, [777 + hour, -31 * hour, 5], every_s=290)
    for step_s in (60, 300, 1000, HOUR, DAY, 31 * DAY):
        for start in (0, NEW_YEAR - 19_800, NEW_YEAR + 12_345):
            found = rows(books, step_s, start)
            assert added_up(found) == counted(books)
            assert sum(row["seconds"] for row in found) == 50 * (HOUR + 7)
            assert all(r["seconds"] <= step_s and (r["time"] - start) % step_s == 0 for r in found)


def test_part_of_a_day_comes_from_the_finer_rows():
    books = Books(circuits(1))
    books.run(10 * HOUR + 600, [3600], every_s=300)
    books.run(DAY, [0], every_s=300)
    (row,) = rows(books, DAY, NEW_YEAR, NEW_YEAR + 10 * HOUR + 300)
    assert row["total"]["import_wh"] == row["seconds"] == 36_300 and "estimated" not in row


def test_step_shorter_than_the_stored_rows_is_marked_as_estimated():
    books = Books(circuits(1))
    books.run(300, [3600])
    assert [(r["total"]["import_wh"], r["estimated"]) for r in rows(books, 100)] == [
        (100, True)
    ] * 3


def test_time_with_the_meter_off_is_missing_and_an_idle_meter_is_zero():
    books = Books(circuits(1))
    books.run(400, [0])
    books.ledger.close()
    books = Books(circuits(1), NEW_YEAR + HOUR + 200)
    books.run(100, [3600])
    found = [(r["time"] - NEW_YEAR, r["seconds"], r["total"]["import_wh"]) for r in rows(books)]
    assert found == [(0, 300, 0), (300, 100, 0), (HOUR, 100, 100)]


def test_time_without_samples_is_not_counted_as_measured():
    books = Books(circuits(1))
    books.run(100, [3600])
    books.energy.measured_ms -= 40_000
    books.run(500, [3600], every_s=100)
    assert [row["seconds"] for row in rows(books)] == [260, 300]


@pytest.mark.parametrize("wh", [0, 12_345_678])
def test_setting_a_counter_makes_no_spike_even_with_a_power_cut_after_it(wh):
    books = Books(circuits(1))
    books.run(400, [3600])
    set_energy(books.ledger, None, wh, wh)
    books.run(50, [3600])
    assert [row["total"]["import_wh"] for row in rows(books)] == [300, 150]
    books = Books(circuits(1), books.unix_s)
    assert [row["total"] for row in rows(books)] == [
        {"import_wh": 300, "export_wh": 0},
        {"import_wh": 100, "export_wh": 0},
    ]


def test_renamed_and_added_currents_keep_the_old_rows_under_the_old_names():
    books = Books(circuits(2))
    books.run(900, [3600, 7200])
    books.ledger.close()
    old = rows(books)
    changed = circuits(3)
    changed["currents"][0]["name"] = 'Küche "A"/#1'
    books = Books(changed, books.unix_s)
    books.run(300, [3600, 7200, -3600])
    assert rows(books)[:-1] == old
    (hour,) = rows(books, HOUR)
    assert hour["seconds"] == 1200 and added_up([hour]) == {
        None: (3300, 0), "circuit 0": (900, 0), "circuit 1": (2400, 0),
        'Küche "A"/#1': (300, 0), "circuit 2": (0, 300),
    }  # fmt: skip


def test_energy_from_while_history_was_off_makes_no_spike():
    for day, history in enumerate((True, False, True)):
        books = Books(circuits(1, history=history), NEW_YEAR + DAY * day)
        books.run(300, [3600], every_s=300)
    assert added_up(rows(books))[None] == (600, 0) and counted(books)[None] == (900, 0)
    assert described(books)["problems"] == {}


def test_reader_that_lingers_while_the_meter_goes_on_gets_the_rows_as_they_were():
    books = Books(circuits(15))
    books.run(5 * HOUR - 600, [1000] * 15, every_s=300)
    expected, found = rows(books, HOUR), []
    for row in books.ledger.history(0, 10**10, HOUR, pauses=True):
        found += [row] if row else []
        books.run(300, [1000] * 15, every_s=300)
    assert found == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0, 10, 0), "step_s: must be"), ((10, 0, 300), "before start"),
        (("today", 10, 300), "start: must be"), ((0, NEW_YEAR * 1000, 300), "end: must be"),
        ((0, float("nan"), 300), "end: must be"),
    ],
)  # fmt: skip
def test_bad_arguments_are_refused_at_the_call(arguments, words):
    with pytest.raises(mainsmeter.MeterError, match=words):
        Books(circuits(1)).ledger.history(*arguments)


def test_history_that_is_off_says_how_to_turn_it_on():
    with pytest.raises(mainsmeter.MeterError, match='add "history"'):
        Books(circuits(1, history=False)).ledger.history(0, 10, 300)

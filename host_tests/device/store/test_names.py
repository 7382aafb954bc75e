"""A circuit keeps its counter and its history through edits of the config."""

import pytest

from mainsmeter import MeterError
from mainsmeter._metering.totals import Counter, Totals
from mainsmeter._store import Store
from support.store import HOUR, Books, added_up, counted, rows


def having(currents, sums=()):
    listed = [{"name": each} if isinstance(each, str) else each for each in currents]
    return {
        "currents": [entry | {"pin": pin} for pin, entry in enumerate(listed)],
        "sums": list(sums), "history": {},
    }  # fmt: skip


def hours(*configs):
    """An hour with each in turn, and a Wh a second in each current."""
    books = None
    for config in configs:
        books = Books(config, books.unix_s) if books else Books(config)
        books.run(HOUR, [3600] * len(config["currents"]), every_s=300)
    return books


SOLAR = having(["grid", "solar"], [{"name": "house", "add": ["grid", "solar"]}])


@pytest.mark.parametrize(
    ("configs", "kind", "wh"),
    [
        ([having(["house"]), SOLAR], "sums", 3 * HOUR),
        ([having(["house"]), SOLAR, having(["house"])], "channels", 4 * HOUR),
    ],
)
def test_name_goes_on_between_a_current_and_a_sum(configs, kind, wh):
    books = hours(*configs)
    assert counted(books)["house"] == added_up(rows(books, HOUR))["house"] == (wh, 0)
    assert all("house" in [entry["name"] for entry in row[kind]] for row in rows(books, HOUR))


@pytest.mark.parametrize("late", [False, True])
def test_was_takes_the_counter_and_the_history_along_once(late):
    renamed, plain = having([{"name": "Küche", "was": "oven"}]), having(["Küche"])
    books = hours(having(["oven"]), plain if late else renamed, renamed, renamed, plain)
    assert (
        counted(books) == added_up(rows(books, HOUR)) == {None: (18_000, 0), "Küche": (18_000, 0)}
    )


@pytest.mark.parametrize(
    "currents",
    [["a", {"name": "b", "was": "a"}], [{"name": "b", "was": "a"}, {"name": "c", "was": "a"}]],
)
def test_counter_cannot_go_to_two_circuits(currents):
    with pytest.raises(MeterError, match=r"currents\[1\].was: a is in use"):
        Books(having(currents))


def test_current_and_sum_that_an_earlier_release_counted_apart_are_both_kept():
    Store().save(Totals(Counter(), {"house": Counter(5000)}, {"house": Counter(12)}), {})
    assert counted(hours(SOLAR, having(["house"])))["house"] == (12 + 3 * HOUR, 0)
    assert Store().totals.channels["house (earlier)"].import_wh == 5000

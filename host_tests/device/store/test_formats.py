"""The formats of the totals, and going from one to another."""

import json
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._metering.totals import Counter
from mainsmeter._store import Store, encode
from support.mains import config
from support.store import FIRST, FORMAT_1, SECOND, figures, totals


def test_format_1_opens_whole_and_nothing_lower_is_sent(board, capsys):
    FIRST.write_bytes(FORMAT_1)
    meter = mainsmeter.start(config(26, serial={}, report_s=0.1))
    assert meter.energy()["total"] == {"import_wh": 3737, "export_wh": 12, "net_wh": 3725.5}
    board.run(0.5)
    sent = [json.loads(line)["E1"] for line in capsys.readouterr().out.splitlines()]
    assert sent and min(sent) >= 3725


def test_totals_of_a_later_release_are_left_alone(board):
    FIRST.write_text('{"version": 3}\n')
    meter = mainsmeter.start(config(26))
    board.run(0.3)
    meter.stop()
    assert "later mainsmeter" in meter.status()["problems"]["storage"]
    assert list(Path().iterdir()) == [FIRST] and FIRST.read_text() == '{"version": 3}\n'


@pytest.mark.parametrize(("currents", "version"), [(3, 1), (15, 3)])
def test_only_many_counters_leave_format_1(currents, version):
    FIRST.write_bytes(encode(totals(5, currents), {}, sequence=7))
    store = Store()
    for wh in (12_345_678, 12_345_999, 4, 10**15):  # they may be set lower, or very high
        assert store.save(totals(wh, currents), {"note": wh})
        assert (figures(Store().totals), Store().notes) == (
            figures(totals(wh, currents)),
            {"note": wh},
        )
    for path in (FIRST, SECOND):
        assert json.loads(path.read_bytes().partition(b"\n")[0])["version"] == version


def test_format_3_takes_in_a_new_name():
    store, grown = Store(), totals(9, currents=15)
    grown.sums['Küche "A"'] = Counter(1, 2, 3)
    for saved in (totals(7, currents=15), totals(8, currents=15), grown):
        store.save(saved, {})
    assert figures(Store().totals) == figures(grown)


def test_deleting_the_two_files_starts_at_zero_whatever_else_is_left():
    store = Store()
    for wh in (7, 8):
        store.save(totals(wh, currents=15), {})
    FIRST.unlink()
    SECOND.unlink()
    assert (Store().totals, Store().problem) == (None, "")

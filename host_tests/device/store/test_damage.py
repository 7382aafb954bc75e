"""Stored totals that are cut short or spoilt."""

from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store import Store
from mainsmeter._store.fat import FatStore
from support.mains import config
from support.store import FIRST, FORMAT_1, SECOND, figures, totals


@pytest.mark.parametrize(
    ("currents", "path"), [(0, SECOND), (15, SECOND), (15, Path("mainsmeter-energy-b-base.txt"))]
)
def test_file_cut_short_or_spoilt_at_any_byte_gives_way_to_the_other(currents, path):
    store = Store()
    for wh in (1, 2):
        store.save(totals(wh, currents), {})
    newest = path.read_bytes()
    for at in range(len(newest) - 1):
        for spoilt in (newest[:at], newest[:at] + bytes([newest[at] ^ 0x40]) + newest[at + 1 :]):
            path.write_bytes(spoilt)
            found = Store()
            assert (figures(found.totals), found.problem) == (figures(totals(1, currents)), "")


def test_circuitpythons_file_goes_round_and_outlives_a_spoilt_block():
    path = Path("mainsmeter-energy.txt")
    path.write_bytes(b"\n" * 4096 + FORMAT_1.ljust(4096, b"\n"))
    store = FatStore()
    assert store.totals.total.as_list() == [3737, 12, 50_000_000]
    for wh in range(100):
        store.save(totals(wh, currents=15), {})
    store.close()
    data = path.read_bytes()
    assert len(data) == 260 * 1024 and FatStore().totals.total.import_wh == 99
    newest = data.index(b'{"total": [99,')
    path.write_bytes(data[:newest] + b"\xff" * 4096 + data[newest + 4096 :])
    assert (FatStore().totals.total.import_wh, FatStore().problem) == (98, "")


def test_damaged_totals_are_kept_aside_and_reported(board):
    FIRST.write_bytes(FORMAT_1.replace(b"12", b"13"))
    assert "damaged" in mainsmeter.start(config(26)).status()["problems"]["storage"]
    assert b"3737" in Path(f"{FIRST}.damaged").read_bytes()


def test_base_of_damaged_totals_is_kept_aside_too():
    Store().save(totals(3737, currents=15), {})
    FIRST.write_bytes(b"\0" * 100)
    assert "damaged" in Store().problem
    assert b"3737" in Path("mainsmeter-energy-a-base.txt.damaged").read_bytes()


def test_one_empty_file_is_a_cut_in_the_first_save_but_two_are_damage():
    FIRST.touch()
    assert Store().problem == ""
    SECOND.touch()
    assert "damaged" in Store().problem

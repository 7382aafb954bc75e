"""Stored totals that are cut short or spoilt."""

from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store import Store
from mainsmeter._store.fat import FatStore
from support.mains import config
from support.store import FIRST, FORMAT_1, SECOND, figures, flipped, totals


@pytest.mark.parametrize(
    ("currents", "path"), [(0, SECOND), (15, SECOND), (15, Path("mainsmeter-energy-b-base.txt"))]
)
def test_spoilt_file_gives_way_to_the_other_and_says_what_may_have_fallen(currents, path):
    kept = two_saves(currents)
    newest = kept[path]
    for at in range(0, len(newest) - 1, 3):
        for spoilt in (newest[:at], newest[:at] + bytes([newest[at] ^ 0x41]) + newest[at + 1 :]):
            found = start_with(kept | {path: spoilt})
            if figures(found.totals) != figures(totals(4, currents)):
                assert figures(found.totals) == figures(totals(3, currents))
                assert "may have fallen by what it gained in a minute" in found.problem
                assert Path(f"{path}.damaged").read_bytes() == spoilt
            assert found.save(found.totals, {})


@pytest.mark.parametrize(
    ("currents", "stride"), [(0, 1), (9, 7), pytest.param(9, 1, marks=pytest.mark.slow)]
)
def test_any_flipped_bit_in_either_file_loses_nothing_and_stops_no_saving(currents, stride):
    kept = two_saves(currents)
    for path, data in kept.items():
        for bit in range(0, 8 * len(data), 5 * stride if "base" in path.name else stride):
            found = start_with(kept | {path: flipped(data, bit)})
            assert figures(found.totals) == figures(totals(4, currents)) and not found.frozen
            assert found.problem == "" or ("mended" in found.problem and "-b" in path.name)


def two_saves(currents):
    store = Store()
    for wh in (1, 2, 3, 4):
        store.save(totals(wh, currents), {})
    return {path: path.read_bytes() for path in Path().iterdir()}


def start_with(files):
    for path in Path().glob("*.damaged"):
        path.unlink()
    for path, data in files.items():
        path.write_bytes(data)
    return Store()


def test_damaged_totals_that_were_kept_aside_are_not_replaced_by_later_ones():
    for wh in (b"5000", b"5"):
        FIRST.write_bytes(wh)
        assert "fell to 0" in Store().problem
    assert sorted(path.read_bytes() for path in Path().glob("*.damaged")) == [b"5", b"5000"]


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

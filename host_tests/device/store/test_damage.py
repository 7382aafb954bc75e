"""Stored totals that are cut short or spoilt."""

from pathlib import Path

import mainsmeter
from mainsmeter._store import Store
from mainsmeter._store.fat import FatStore
from support.mains import config
from support.store import FIRST, FORMAT_1, SECOND


def test_file_cut_short_at_any_byte_gives_way_to_the_other(board):
    store = Store()
    for wh in (1, 2):
        store.save({"total": [wh, 0, 0], "channels": {}})
    newest = SECOND.read_bytes()
    for size in range(len(newest) - 1):
        SECOND.write_bytes(newest[:size])
        assert (Store().totals["total"][0], Store().problem) == (1, "")
    SECOND.write_bytes(newest.replace(b"[2", b"[9"))
    assert Store().totals["total"][0] == 1


def test_circuitpythons_file_goes_round_and_outlives_a_spoilt_block(board, monkeypatch):
    monkeypatch.setattr("os.sync", lambda: None, raising=False)
    path = Path("mainsmeter-energy.txt")
    path.write_bytes(b"\n" * 4096 + FORMAT_1.ljust(4096, b"\n"))
    store = FatStore()
    assert store.totals["total"] == [3737, 12, 50_000_000]
    for wh in range(100):
        store.save({"total": [wh, 0, 0], "channels": {}})
    store.close()
    data = path.read_bytes()
    assert len(data) == 260 * 1024 and FatStore().totals["total"][0] == 99
    newest = data.index(b'{"total": [99,')
    path.write_bytes(data[:newest] + b"\xff" * 4096 + data[newest + 4096 :])
    assert (FatStore().totals["total"][0], FatStore().problem) == (98, "")


def test_damaged_totals_are_kept_aside_and_reported(board):
    FIRST.write_bytes(FORMAT_1.replace(b"12", b"13"))
    assert "damaged" in mainsmeter.start(config(26)).status()["problems"]["storage"]
    assert b"3737" in Path(f"{FIRST}.damaged").read_bytes()

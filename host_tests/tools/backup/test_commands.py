"""`mainsmeter backup` and `restore`, between fake boards."""

import json
import os
import shutil
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store import Store
from mainsmeter_tools import build
from support.commands import command, refused
from support.data import shared
from support.mains import config
from support.store import FIRST, HISTORY, HOUR, NEW_YEAR, SECOND, Books, added_up, figures, totals
from support.wired import wired_board

CONFIG = config(26, currents=[{"name": "Küche", "phase_deg": 1.5}], rate_hz=1000, history={})


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def start(config):
    Path("mainsmeter.json").write_text(json.dumps(config))
    return mainsmeter.start()


@pytest.fixture
def backup(tmp_path):
    return tmp_path / "backup.json"


@pytest.fixture
def old(monkeypatch, capsys, backup):
    """The energy and the history of a board, as they were at its backup."""
    with wired_board(monkeypatch) as board:
        Books(CONFIG).run(7 * HOUR, [3600], every_s=300)
        meter = start(CONFIG)
        board.run(2)
        assert command(capsys, "backup", backup).code == 0 and meter.status()["running"]
        return meter.energy(), list(meter.history(NEW_YEAR, NEW_YEAR + 7 * HOUR, 300))


@pytest.fixture
def board(monkeypatch):
    with wired_board(monkeypatch) as board:
        Path("main.py").write_bytes(build.main_py())
        yield board


def test_new_board_goes_on_where_the_old_one_was(old, board, capsys, backup):
    energy, rows = old
    start(config(26, rate_hz=1000, history={}))
    board.run(2)
    result = command(capsys, "restore", backup)
    assert result.code == 0 and "25,201 Wh import" in result.err
    assert json.loads(Path("mainsmeter.json").read_text()) == CONFIG
    meter = mainsmeter._running
    board.run(1.5)
    assert meter.status()["problems"] == {} and len(rows) == 84
    assert list(meter.history(NEW_YEAR, NEW_YEAR + 7 * HOUR, 300)) == rows
    assert added_up(meter.history(0, 10**10, HOUR)) == added_up([meter.energy()])
    assert meter.energy()["total"]["import_wh"] - energy["total"]["import_wh"] in (0, 1)
    assert Store().totals.channels["i1"].import_wh == 1  # the backup has no such counter


def test_lower_totals_need_the_flag_and_the_meter_runs_on_without_it(old, board, capsys, backup):
    meter = start(CONFIG)
    meter.set_energy("Küche", export_wh=9)
    words = refused(capsys, "restore", backup)
    assert "export of Küche would fall from 9 Wh to 0" in words and "--allow-lower" in words
    assert meter.status()["running"] and Store().totals.channels["Küche"].export_wh == 9
    assert command(capsys, "restore", backup, "--allow-lower").code == 0
    assert Store().totals.channels["Küche"].export_wh == 0


def test_config_that_does_not_suit_the_board_changes_nothing(
    old, board, capsys, backup, monkeypatch
):
    monkeypatch.setattr("mainsmeter_tools.backup.restore.inspect", lambda *_: ("esp32", ""))
    Path("mainsmeter.json").write_text(json.dumps(config(26)))
    before = files()
    assert "--keep-config" in refused(capsys, "restore", backup) and files() == before
    assert command(capsys, "restore", backup, "--keep-config", "--keep-history").code == 0
    assert Path("mainsmeter.json").read_bytes() == before[Path("mainsmeter.json")]
    assert Store().totals.total.import_wh == 25_201 and not HISTORY.exists()


def test_board_with_too_little_room_changes_nothing(old, board, capsys, backup, monkeypatch):
    monkeypatch.setattr(os, "statvfs", lambda _: [4096, 4096, 212, 3, 3])
    before = files()
    assert "lacks" in refused(capsys, "restore", backup) and files() == before


def test_backup_is_for_its_owner_alone_and_never_replaces_one(board, capsys, backup):
    Path("mainsmeter.json").write_text(
        json.dumps(CONFIG | {"web": {"password": "top-secret"}, "wifi": {"ssid": "a"}})
    )
    result = command(capsys, "backup", backup)
    assert "top-secret" in backup.read_text() and "top-secret" not in result.out + result.err
    assert backup.stat().st_mode & 0o777 == 0o600
    assert "exists already" in refused(capsys, "backup", backup)


def test_totals_of_format_2_are_taken_although_the_config_is_broken(board, capsys, backup):
    store = Store()
    for wh in (5, 6, 7):
        store.save(totals(wh, currents=15), {})
    Path("mainsmeter.json").write_text("{")
    assert "config is left out" in command(capsys, "backup", backup).err
    for path in (FIRST, SECOND, Path("mainsmeter.json")):
        path.unlink()
    assert command(capsys, "restore", backup).code == 0
    assert figures(Store().totals) == figures(totals(7, currents=15)) | {"i1": [0, 0, 0]}


def test_files_of_the_last_release_are_taken_whole(board, capsys, backup):
    for path in shared("released/82d1189/micropython").iterdir():
        shutil.copyfile(path, path.name)
    assert command(capsys, "backup", backup).code == 0
    taken = json.loads(backup.read_text())
    assert taken["config"] == json.loads(Path("mainsmeter.json").read_text())
    assert taken["totals"]["channels"]['Küche "A"/#1'] == [0, 239, -23335693]


def test_empty_board_makes_no_backup(board, capsys, backup):
    assert "no config, totals or history" in refused(capsys, "backup", backup)
    assert not backup.exists()

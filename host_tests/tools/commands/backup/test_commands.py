"""`mainsmeter backup` and `restore`, between fake boards."""

import json
import os
import shutil
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store import Store
from mainsmeter._store.adjust import carry_on
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build
from support.commands import command, refused
from support.data import shared
from support.mains import config
from support.mqtt import copy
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
    monkeypatch.setattr(
        "mainsmeter_tools.commands.backup.restore.inspect", lambda *_: ("esp32", "")
    )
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


def test_history_is_restored_alone_with_keep_totals(old, board, capsys, backup):
    start(CONFIG).set_energy(None, 90_000)
    assert "--keep-totals" in refused(capsys, "restore", backup)
    assert command(capsys, "restore", backup, "--keep-totals").code == 0
    meter = mainsmeter._running
    board.run(1.5)
    assert list(meter.history(NEW_YEAR, NEW_YEAR + 7 * HOUR, 300)) == old[1]
    assert meter.energy()["total"]["import_wh"] in (90_000, 90_001)


def test_restore_that_was_cut_short_finishes_although_the_meter_has_counted_on(
    old, board, capsys, backup
):
    def unplugged(_):
        raise UserError("lost the board")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mainsmeter_tools.commands.backup.restore._restart", unplugged)
        refused(capsys, "restore", backup)
    meter = mainsmeter.start()
    board.run(5)
    counted_wh = meter.energy()["total"]["import_wh"]
    assert command(capsys, "restore", backup).code == 0
    assert mainsmeter._running.energy()["total"]["import_wh"] >= counted_wh > 25_201
    assert "--allow-lower" in refused(capsys, "restore", backup)


def test_circuit_that_was_renamed_since_the_backup_is_not_counted_twice(old, board, capsys, backup):
    renamed = CONFIG | {"currents": [CONFIG["currents"][0] | {"name": "oven", "was": "Küche"}]}
    start(renamed).set_energy("oven", 30_000)
    assert "import of oven would fall" in refused(capsys, "restore", backup)
    assert command(capsys, "restore", backup, "--keep-totals").code == 0
    [kitchen] = mainsmeter._running.energy()["channels"]
    assert (kitchen["name"], kitchen["import_wh"]) == ("Küche", 30_000)
    start(renamed)
    assert command(capsys, "restore", backup, "--allow-lower", "--keep-config").code == 0
    assert mainsmeter._running.energy()["channels"][0]["import_wh"] == 25_201


@pytest.mark.parametrize(("flags", "wh"), [([], 30_000), (["--allow-lower"], 25_201)])
def test_restored_totals_give_way_to_the_brokers_newer_ones_unless_lower_is_allowed(
    old, board, capsys, backup, flags, wh
):
    Path("main.py").write_text("# the user's own, so that no meter starts here")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mainsmeter, "start", lambda: None)
        assert command(capsys, "restore", backup, *flags).code == 0
    ledger = Books(CONFIG | {"mqtt": {"host": "127.0.0.1"}}).ledger
    assert carry_on(ledger, totals(30_000)) == bool(flags)
    assert (ledger.saved.total.import_wh, ledger.doubt) == (wh, "")


def test_brokers_copy_is_restored_from_a_file(board, capsys, backup):
    start(config(26, currents=[{"name": "house"}]))
    backup.write_text(copy().replace("5000", "5001"))
    assert "not a whole copy" in refused(capsys, "restore", backup)
    backup.write_text(copy() + "\n", "utf-16", newline="\r\n")
    assert command(capsys, "restore", backup).code == 0
    assert mainsmeter._running.energy()["channels"][0]["import_wh"] == 4000


def test_backup_finds_the_files_from_any_folder_and_holds_what_calibrate_found(
    board, capsys, backup
):
    start(CONFIG).calibrate(volts=240, seconds=0.2)
    noted = Path("mainsmeter-calibration.json").resolve()
    found = json.loads(noted.read_text())
    os.mkdir("logs")
    os.chdir("logs")
    assert command(capsys, "backup", backup).code == 0
    noted.unlink()
    assert command(capsys, "restore", backup, "--keep-totals").code == 0
    assert json.loads(noted.read_text()) == found and not os.listdir()

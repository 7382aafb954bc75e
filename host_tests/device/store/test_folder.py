"""The meter's files do not depend on the working folder."""

import json
import os
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store import Store
from support.mains import config
from support.store import totals


def import_wh():
    return mainsmeter.start().energy()["total"]["import_wh"]


def test_program_that_changes_folder_keeps_its_config_totals_and_calibration(board):
    top = Path.cwd()
    Path("mainsmeter.json").write_text(json.dumps(config(26, history={}, watchdog=True)))
    mainsmeter.start().set_energy(None, 5000)
    os.mkdir("logs")
    os.chdir("logs")
    assert import_wh() == 5000
    mainsmeter._running.calibrate(volts=240, seconds=0.2)
    mainsmeter._running.stop()
    assert not os.listdir()
    assert json.loads((top / "mainsmeter.json").read_text())["voltages"][0]["cal"] > 280


@pytest.mark.parametrize(
    ("top_wh", "own_config", "expected"),
    [(None, False, 70), (3, False, 70), (5000, False, 5000), (5000, True, 70)],
)
def test_files_that_an_earlier_release_kept_in_another_folder_are_found_from_any(
    board, top_wh, own_config, expected
):
    if top_wh:
        Store().save(totals(top_wh), {})
    os.mkdir("app")
    os.chdir("app")
    Store().save(totals(70), {})
    if own_config:
        Path("mainsmeter.json").write_text(json.dumps(config(26)))
    assert import_wh() == expected
    os.chdir("..")
    assert import_wh() == expected


def test_folder_that_has_gone_is_no_reason_to_begin_at_zero(board):
    Path("mainsmeter-folder.json").write_text('{"version": 1, "folder": "/no/card/"}')
    with pytest.raises(mainsmeter.MeterError, match="names no folder that is there"):
        mainsmeter.start()

"""`history`, `backup` and `restore` against official MicroPython on the emulated Pico."""

import csv
import json
from pathlib import Path

import pytest

from mainsmeter._runtime import clock
from mainsmeter_tools.emulators.server import served
from support.commands import command, refused
from support.emulated import MAINS, ask, boot
from support.store import HOUR, Books, in_new_folder

CONFIG = MAINS | {"currents": [{"name": "Küche", "pin": 27, "cal": 6060}], "history": {}}
SPAN = ("--start", "2026-01-01T00:00Z", "--end", "2026-01-01T03:00Z", "--step", "5min")


@pytest.mark.slowest
def test_history_goes_from_the_board_into_a_backup_and_back(image, capsys, tmp_path):
    with in_new_folder():
        Books(CONFIG).run(3 * HOUR, [3600], every_s=300)
        files = {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    clock.set_time(None)
    pico = boot(image("1.27"), CONFIG, files)
    pico.expect(b">>> ")
    backup, table = tmp_path / "backup.json", tmp_path / "history.csv"
    with served(pico) as board:
        assert command(capsys, "backup", backup, "--port", board.port).code == 0
        assert "would fall" in refused(capsys, "restore", backup, "--port", board.port)
        assert command(capsys, "restore", backup, "--port", board.port, "--allow-lower").code == 0
        assert command(capsys, "history", *SPAN, "--csv", table, "--port", board.port).code == 0
    with table.open(encoding="utf-8-sig") as file:
        assert [row["Küche import_wh"] for row in csv.DictReader(file)] == ["300"] * 36
    assert json.loads(backup.read_text())["totals"]["total"][0] > 3 * 3600

    pico.send(b"\r\x01")
    pico.exec("meter.stop()")
    rows_wh = ask(pico, "sum(r['total']['import_wh'] for r in meter.history(0, 10**10, 86400))")
    assert rows_wh == ask(pico, "meter.energy()['total']['import_wh']")
    assert ask(pico, "meter.status()['problems']") == {}

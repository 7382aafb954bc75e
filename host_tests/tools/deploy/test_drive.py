"""`deploy --drive`, for a CircuitPython board."""

import json

from support.commands import command
from support.emulated import MAINS


def test_drive_keeps_the_users_program_config_and_totals(capsys, tmp_path):
    kept = {"mainsmeter.json": json.dumps(MAINS), "mainsmeter-energy.txt": "totals"}
    for name, text in (kept | {"code.py": "print('hello')"}).items():
        (tmp_path / name).write_text(text)
    for _ in range(2):
        assert command(capsys, "deploy", "--drive", tmp_path).code == 0
    for name, text in (kept | {"code.py.bak": "print('hello')"}).items():
        assert (tmp_path / name).read_text() == text
    assert "meter.watch()" in (tmp_path / "code.py").read_text()
    assert "@micropython.viper" not in (tmp_path / "lib/mainsmeter/_kernel/sums.py").read_text()

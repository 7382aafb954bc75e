"""The watchdog, on the fake board."""

from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._meter import boot_lines
from support.mains import HOUSE
from support.old_release import BOOT_PY


def test_watchdog_adds_its_line_to_boot_py_once(board):
    Path("boot.py").write_text("mine = 1")
    for _ in range(2):
        meter = mainsmeter.start(HOUSE | {"watchdog": True})
        board.run(1.2)
        assert meter.status()["problems"] == {}
    text = Path("boot.py").read_text()
    assert text.startswith("mine = 1\n") and text.count("after_reset") == 1


@pytest.mark.parametrize("mine", [b"", b"mine = 1", b"mine = 1\n"])
def test_lines_go_when_it_is_turned_off(board, mine):
    Path("boot.py").write_bytes(mine)
    mainsmeter.start(HOUSE | {"watchdog": True})
    assert Path("boot.py").read_bytes() != mine
    mainsmeter.start(HOUSE)
    assert Path("boot.py").read_bytes() == mine


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("register", [None, 0x40058000])
def test_lines_go_from_a_file_that_was_edited_since(board, end, register):
    Path("boot.py").write_text("before = 1")
    boot_lines.add(register)
    Path("boot.py").write_text(Path("boot.py").read_text() + "after = 2\n", newline=end)
    boot_lines.remove()
    assert Path("boot.py").read_bytes() == f"before = 1{end}after = 2{end}".encode()


def test_lines_that_the_user_changed_stay(board):
    boot_lines.add(None)
    changed = Path("boot.py").read_text().replace("(None)", "(None)\n    mine()")
    Path("boot.py").write_text(changed)
    boot_lines.remove()
    assert Path("boot.py").read_text() == changed


def test_lines_are_those_of_the_first_release(board):
    Path("boot.py").write_bytes(BOOT_PY)
    boot_lines.remove()
    assert Path("boot.py").read_bytes() == b"mine = 1"
    boot_lines.add(0x40058000)
    assert Path("boot.py").read_bytes() == BOOT_PY

"""The watchdog, on the fake board."""

from pathlib import Path

import mainsmeter
from support.mains import HOUSE


def test_watchdog_adds_its_line_to_boot_py_once(board):
    Path("boot.py").write_text("mine = 1")
    for _ in range(2):
        meter = mainsmeter.start(HOUSE | {"watchdog": True})
        board.run(1.2)
        assert meter.status()["problems"] == {}
    text = Path("boot.py").read_text()
    assert text.startswith("mine = 1\n") and text.count("after_reset") == 1

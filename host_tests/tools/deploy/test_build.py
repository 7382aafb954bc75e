"""Compiling the library for each board."""

import pytest

from mainsmeter_tools import build


@pytest.mark.parametrize("board", ["pico", "pico2", "esp32", "esp32c3"])
def test_mpy_cross_compiles_for_each_architecture(board):
    arch = {"pico": 4, "pico2": 7, "esp32": 10, "esp32c3": 11}[board]
    header = build.library(board)["lib/mainsmeter/_kernel/sums.mpy"][:3]
    assert header[:2] == b"M\x06" and header[2] >> 2 & 15 == arch

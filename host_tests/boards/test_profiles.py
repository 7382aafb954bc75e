"""The board profiles and their defaults."""

import pytest

import mainsmeter
from mainsmeter import _config
from mainsmeter_boards import NAMES
from mainsmeter_tools.fake import FakeBoard
from support.mains import HOUSE, PINS


@pytest.mark.parametrize("board", NAMES)
def test_every_profile_has_working_defaults(board):
    settings = _config.check({}, board)
    assert settings["board"] == board and "uncalibrated" in settings.problem


@pytest.mark.parametrize("name", ["pico", "pico_w", "pico2", "pico2_w"])
def test_each_pico_is_recognised_and_measures(name):
    with FakeBoard(PINS, board=name):
        meter = mainsmeter.start(HOUSE)
        assert meter.read()["house"].watts == pytest.approx(2300, 0.003)
        assert meter.status()["board"] == name

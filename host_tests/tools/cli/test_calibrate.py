"""`mainsmeter calibrate`, which guides the user."""

import contextlib
import io
import json
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter_tools import link
from mainsmeter_tools.fake import FakeBoard, sine
from support.calibration import ADAPTER, kettle
from support.commands import Wire, command
from support.mains import PINS, config


@pytest.fixture
def board():
    with FakeBoard({26: ADAPTER, 27: kettle()}, noise_steps=2) as board:
        yield board


def test_guided_calibration_lets_the_user_try_again(board, capsys, monkeypatch):
    class Typist(io.StringIO):
        """Switches the kettle on only after the first refusal."""

        def readline(self):
            line = super().readline()
            if line == "yes\n":
                board.signals[27] = kettle()
                board.run(0.1)
            return line

    board.signals = {26: ADAPTER, 27: sine(0)}
    meter = mainsmeter.start(config(26))
    monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Wire())))
    monkeypatch.setattr("sys.stdin", Typist("y\n236\n9\nyes\nlots\n236,0 V\n9\n"))
    result = command(capsys, "calibrate", "--seconds", 0.3)
    assert result.code == 0 and "too small" in result.err and "Type a number" in result.err
    (saved,) = json.loads(Path("mainsmeter.json").read_text())["currents"]
    assert saved["noise_a"] == pytest.approx(2 * 3.3 / 4096 * 50, 0.1)
    assert meter.read().channels[0].watts == pytest.approx(236 * 9, 0.005)


def test_guided_calibration_needs_a_running_meter(capsys, monkeypatch):
    monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Wire())))
    with FakeBoard(PINS):
        result = command(capsys, "calibrate")
    assert result.code == 1 and "no meter is running" in result.err

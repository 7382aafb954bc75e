"""`mainsmeter calibrate`, which guides the user."""

import contextlib
import io
import json
import math
import re
import threading
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.board import link
from mainsmeter_tools.fake import FakeBoard, sine
from support.calibration import ADAPTER, kettle
from support.commands import Wire, command
from support.mains import PINS, config
from support.supplies import MCP, ROOMS, house


@pytest.fixture(autouse=True)
def cable(monkeypatch):
    monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Wire())))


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
    monkeypatch.setattr("sys.stdin", Typist("y\n236\n9\nyes\nlots\n236,0 V\n9\n"))
    result = command(capsys, "calibrate", "--seconds", 0.3)
    assert result.code == 0 and "too small" in result.err and "Type a number" in result.err
    (saved,) = json.loads(Path("mainsmeter.json").read_text())["currents"]
    assert saved["noise_a"] == pytest.approx(2 * 3.3 / 4096 * 50, 0.1)
    assert meter.read().channels[0].watts == pytest.approx(236 * 9, 0.005)


def test_guided_calibration_needs_a_running_meter(capsys):
    with FakeBoard(PINS):
        result = command(capsys, "calibrate")
    assert result.code == 1 and "no meter is running" in result.err


def typed(capsys, monkeypatch, answers, *arguments):
    monkeypatch.setattr("sys.stdin", io.StringIO(answers))
    return command(capsys, "calibrate", "--seconds", 0.1, *arguments)


@pytest.mark.parametrize(
    ("lag_deg", "words"),
    [
        (-18, "The clamp is on the phase of adapter v1."),
        (240, "The clamp is on the phase 240° behind adapter v1 (L3, if that is on L1)."),
        (240 - 18, "few sensors are 38° out. If it may be on another phase"),
    ],
)
def test_user_is_told_which_phase_the_clamp_is_on(board, capsys, monkeypatch, lag_deg, words):
    board.signals[27] = kettle(lag_deg=lag_deg)
    meter = mainsmeter.start(config(26))
    result = typed(capsys, monkeypatch, "n\n236\n9\nn\ny\n")  # if it asks, use it anyway
    assert words in result.out + result.err
    assert meter.read().watts == pytest.approx(236 * 9, 0.005)


def test_volts_of_a_derived_circuit_are_taken_at_the_adapter(board, capsys, monkeypatch):
    meter = mainsmeter.start(config(26, currents=[{"voltage_ratio": 2}]))
    result = typed(capsys, monkeypatch, "n\n118\n9\n")
    assert "at the adapter's socket" in result.out
    assert meter.read().channels[0].vrms == pytest.approx(236, 0.002)


@pytest.mark.slow
def test_one_answer_measures_the_noise_of_fifteen_clamps(capsys, monkeypatch):
    signals, settings = house(MCP, range(16), rate_hz=1000)
    with FakeBoard(signals | dict.fromkeys(range(1, 16), sine(0)), noise_steps=2):
        mainsmeter.start(settings)
        result = typed(capsys, monkeypatch, "skip\nwhat\na\n" + "\n" * 28)
        saved = json.loads(Path("mainsmeter.json").read_text())["currents"]
    assert result.code == 0 and "Current sockets upstairs (15 of 15)" in result.out
    assert [current["name"] for current in saved if current.get("noise_a")] == list(ROOMS[1:])


def test_only_the_named_currents_are_asked_about(board, capsys, monkeypatch):
    mainsmeter.start(config(26, currents=[{"name": "a"}, {"name": "b"}]))
    result = typed(capsys, monkeypatch, "n\n\n\n", "--channel", "b")
    assert result.code == 0 and "Current b" in result.out and "Current a" not in result.out
    assert "use one of a, b" in typed(capsys, monkeypatch, "", "--channel", "c").err


def test_constants_that_the_board_cannot_save_are_listed(board, capsys, monkeypatch):
    def read_only(*_):
        raise OSError(30, "Read-only filesystem")

    mainsmeter.start(config(26))
    monkeypatch.setattr("mainsmeter._config.file.write", read_only)
    result = typed(capsys, monkeypatch, "n\n236\n9\n")
    assert result.code == 0 and "Saved" not in result.out and "or they are lost" in result.err
    listed = dict(re.findall(r"^(\w+)\[0\].*?: (.*)", result.out, re.MULTILINE))
    constants = [json.loads("{" + listed[key] + "}")["cal"] for key in ("voltages", "currents")]
    assert constants == pytest.approx([250, 50], 0.005)


def test_meter_with_no_background_is_polled_while_the_user_types(board, capsys, monkeypatch):
    typing, polled = threading.Event(), threading.Event()

    class SlowTypist(io.StringIO):
        def readline(self):
            typing.set()
            assert polled.wait(60)
            return super().readline()

    Service(mainsmeter.start(config(26))).sampler.name = "polled"
    monkeypatch.setattr(Service, "poll", lambda _: typing.is_set() and polled.set())
    monkeypatch.setattr("sys.stdin", SlowTypist("n\n\n\n"))
    assert command(capsys, "calibrate").code == 0 and polled.is_set()


@pytest.mark.parametrize(("lag_deg", "words"), [(28, "does not look resistive"), (180, "export")])
def test_it_stops_at_a_motor_or_export_and_offers_the_gain_alone(
    board, capsys, monkeypatch, lag_deg, words
):
    board.signals[27] = sine(8 / 50, lag_deg=lag_deg)
    meter = mainsmeter.start(config(26))
    result = typed(capsys, monkeypatch, "n\n236\n8\nn\nn\nn\n")
    assert result.code == 1 and words in " ".join(result.err.split())
    assert not Path("mainsmeter.json").exists()
    assert typed(capsys, monkeypatch, "n\n236\n8\n\n").code == 0
    assert meter.read().watts == pytest.approx(236 * 8 * math.cos(math.radians(lag_deg)), 0.005)

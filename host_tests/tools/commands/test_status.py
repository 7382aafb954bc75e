"""`mainsmeter status`, on the fake board."""

import contextlib
import time

import pytest

import mainsmeter
from mainsmeter._runtime import clock
from mainsmeter_tools.board import link
from mainsmeter_tools.commands import status
from mainsmeter_tools.fake import FakeBoard
from support.commands import Wire, command
from support.mains import HOUSE, PINS

FACTS = {
    "runtime": "micropython", "release": [1, 27, 0], "machine": "A board with RP2040",
    "heap_bytes": 102_400, "flash_bytes": 409_600,
}  # fmt: skip


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(link, "await_prompt", lambda *_: ())
    monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Wire())))
    monkeypatch.setattr(status, "_BOARD", f"_facts = {FACTS}")  # CPython has no such figures
    with FakeBoard(PINS, board="pico_w") as board:
        yield board


def test_healthy_board_exits_with_0(board, capsys):
    mainsmeter.start(HOUSE)
    board.run(0.3)
    result = command(capsys, "status")
    assert result.code == 0 and result.out.endswith("No problems.\n")
    for words in (mainsmeter.__version__, "MicroPython 1.27.0", "3,922 Hz", "0 samples", "100 KiB"):
        assert words in result.out


def test_each_problem_comes_with_its_cure_and_no_password(board, capsys):
    secrets = {"wifi": {"ssid": "home", "password": "wifi-secret"}}
    secrets["mqtt"] = {"host": "127.0.0.1", "port": 1, "user": "me", "password": "mqtt-secret"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mainsmeter._outputs._open_network", lambda _: 1 / 0)
        mainsmeter.start(secrets)
    capsys.readouterr()
    result = command(capsys, "status")
    assert result.code == 1 and "secret" not in result.out + result.err
    assert "Problem (config): uncalibrated" in result.out and "meter.calibrate()" in result.out
    assert "Problem (network): cannot start" in result.out and "does not work" in result.out


def test_board_with_history_is_given_the_time(board, capsys):
    mainsmeter.start(HOUSE | {"history": {}})
    assert clock.now() is None
    began = time.time()
    assert "History" in command(capsys, "status").out
    assert began - 1 <= clock.now() <= time.time() + 1


def test_version_flag(capsys):
    result = command(capsys, "--version")
    assert (result.code, result.out) == (0, f"mainsmeter {mainsmeter.__version__}\n")

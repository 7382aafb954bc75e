"""Deploying a config that is too much for the board."""

import contextlib
import json
from unittest.mock import Mock

import pytest

from mainsmeter_tools.board.link import OutOfMemory, Restart
from mainsmeter_tools.commands.deploy import port, verdict
from mainsmeter_tools.packing import build
from support.commands import command, refused

SMALL = {"version": 1, "currents": [{"pin": 27, "cal": 30}]}
PLAIN = {"version": 1, "currents": [{"pin": 27, "cal": 60}]}
FULL = PLAIN | {"wifi": {"ssid": "home"}, "web": {}, "history": {}}
REFUSAL = "mainsmeter did not start: too little memory; turn off web"
BARE = 'Traceback (most recent call last):\n  File "main.py", line 4\nMemoryError: '


class Board:
    """A link to a Pico W whose meter starts only with a config that `fits`."""

    def __init__(self):
        self.files, self.measuring, self.said = {}, None, REFUSAL
        self.fits = lambda config: "web" not in config
        self.write_file = self.files.__setitem__
        self.run = self.stop_meter = Mock()

    def config(self, suffix=""):
        return json.loads(self.files["mainsmeter.json" + suffix])

    def read_file(self, path):
        if self.measuring == "to the last byte":
            raise OutOfMemory("too little memory")
        return self.files.get(path)

    top, home, read_own = "", "", read_file

    def soft_reset(self):
        self.measuring = None

    def restart(self, wait):
        self.measuring = self.config() if self.fits(self.config()) else None
        return Restart("" if self.measuring else self.said, None)

    def ask(self, expression):
        return bool(self.measuring) if "globals" in expression else [None, None]


@pytest.fixture
def board(monkeypatch, tmp_path):
    board = Board()
    monkeypatch.setattr(port, "connect", lambda _: contextlib.nullcontext(board))
    monkeypatch.setattr(port, "inspect", lambda *_: ("pico_w", "armv6m"))
    monkeypatch.setattr(verdict, "show_reading_and_outputs", Mock())
    monkeypatch.setattr(port.files, "install", Mock())
    monkeypatch.setattr(build, "library", Mock())
    monkeypatch.chdir(tmp_path)
    (tmp_path / "full.json").write_text(json.dumps(FULL))
    return board


@pytest.mark.parametrize(
    ("said", "words"), [(REFUSAL, "too little memory; turn off web."), (BARE, "ran out of memory")]
)
def test_board_goes_back_to_the_config_that_it_had(board, capsys, said, words):
    board.said, board.files["mainsmeter.json"] = said, json.dumps(SMALL).encode()
    error = refused(capsys, "deploy", "--config", "full.json")
    assert words in error and error.endswith("is measuring with the config that it had before.")
    assert board.measuring == board.config() == SMALL and "MemoryError" not in error


@pytest.mark.parametrize("before", [None, SMALL | {"web": {}}])
def test_with_no_earlier_config_that_fits_the_outputs_are_left_out(board, capsys, before):
    if before:
        board.files["mainsmeter.json"] = json.dumps(before).encode()
    error = refused(capsys, "deploy", "--config", "full.json")
    assert error.endswith("is measuring with full.json, but without wifi, web.")
    assert board.measuring == PLAIN | {"history": {}}
    assert not before or board.config(".bak") == before


def test_history_goes_last_and_the_boards_own_config_is_kept(board, capsys):
    board.files["mainsmeter.json"] = json.dumps(FULL).encode()
    board.fits = lambda config: config == PLAIN
    error = refused(capsys, "deploy", "--debug")
    assert "or deploy without --debug" in error and "without wifi, web, history." in error
    assert (board.measuring, board.config(".bak")) == (PLAIN, FULL)


def test_board_on_which_nothing_fits_is_said_not_to_measure(board, capsys):
    board.fits = lambda _: False
    assert "is not measuring" in refused(capsys, "deploy", "--config", "full.json")
    assert board.config() == FULL


def test_meter_that_starts_with_no_room_to_answer_does_not_fit(board, capsys):
    board.fits = lambda _: True
    verdict.show_reading_and_outputs.side_effect = [OutOfMemory("too little memory"), None]
    assert "without wifi, web" in refused(capsys, "deploy", "--config", "full.json")
    assert board.measuring == PLAIN | {"history": {}}


def test_old_meter_that_leaves_no_room_for_the_checks_is_stopped_first(board, capsys):
    board.measuring, board.files["mainsmeter.json"] = "to the last byte", json.dumps(SMALL).encode()
    assert command(capsys, "deploy").code == 0 and board.measuring == SMALL


def test_that_meter_is_started_again_if_the_deploy_is_refused(board, capsys, tmp_path):
    board.measuring, board.files["mainsmeter.json"] = "to the last byte", json.dumps(SMALL).encode()
    secure = {"wifi": {"ssid": "home"}, "mqtt": {"host": "127.0.0.1", "tls": True, "ca": "ca.pem"}}
    (tmp_path / "c.json").write_text(json.dumps(secure))
    assert "ca.pem is missing" in refused(capsys, "deploy", "--config", "c.json")
    assert board.measuring == SMALL

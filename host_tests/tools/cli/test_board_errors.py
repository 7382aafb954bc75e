"""What the commands say about a board that they cannot use."""

import socket
from pathlib import Path
from types import SimpleNamespace

import pytest

from mainsmeter_tools.board.link import Link
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.fake import FakeBoard
from support.commands import Wire, refused
from support.mains import PINS


def test_missing_or_busy_board_is_explained(capsys, tmp_path):
    assert "no board found at" in refused(capsys, "deploy", "--port", tmp_path / "ttyACM9")
    (tmp_path / "held").touch()
    assert "busy or not yours" in refused(capsys, "deploy", "--port", tmp_path / "held")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        assert "mainsmeter emulate" in refused(capsys, "deploy", "--port", port)


@pytest.mark.parametrize(
    ("version", "words"),
    [("0.1.0", "runs mainsmeter 0.1.0 and this tool is"), ("9.0.0", "runs mainsmeter 9.0.0")],
)
def test_another_version_is_told_to_deploy_again(version, words):
    wire = Wire()
    wire.names["__import__"] = lambda name: (
        SimpleNamespace(__version__=version) if name == "mainsmeter" else __import__(name)
    )
    with pytest.raises(UserError, match=f"{words}.*run mainsmeter deploy again"):
        Link(wire).find_meter()


def test_refused_config_is_named_when_no_meter_runs():
    with FakeBoard(PINS):
        with pytest.raises(UserError, match="no meter is running"):
            Link(Wire()).find_meter()
        Path("mainsmeter.json").write_text('{"rate_hz": 1}')
        with pytest.raises(UserError, match="rate_hz: 1 is out of range"):
            Link(Wire()).find_meter()

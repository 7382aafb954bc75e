"""What the commands say about a board that they cannot use."""

import socket
from types import SimpleNamespace

import pytest

from mainsmeter_tools import deploy
from mainsmeter_tools.errors import UserError
from support.commands import refused

PICO, MPY = "Raspberry Pi Pico with RP2040", 6 | 3 << 8 | 4 << 10


def test_missing_or_busy_board_is_explained(capsys, tmp_path):
    assert "no board found at" in refused(capsys, "deploy", "--port", tmp_path / "ttyACM9")
    (tmp_path / "held").touch()
    assert "busy or not yours" in refused(capsys, "deploy", "--port", tmp_path / "held")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        assert "mainsmeter emulate" in refused(capsys, "deploy", "--port", port)


@pytest.mark.parametrize(
    ("answer", "wanted", "message"),
    [
        (["micropython", [1, 22, 0], PICO, MPY], None, "1.22.0 is too old; install 1.25"),
        (["circuitpython", [10, 1, 4], PICO, MPY], None, "use deploy --drive"),
        (["micropython", [1, 27, 0], "PYBv1.1 with STM32", MPY], None, "give --board"),
        (["micropython", [1, 27, 0], PICO, MPY], "esp32", "does not suit this board"),
        (["micropython", [2, 0, 0], PICO, MPY + 1], None, "mip install"),
    ],
)
def test_unsuitable_board_is_explained(answer, wanted, message):
    with pytest.raises(UserError, match=message):
        deploy.inspect(SimpleNamespace(run=str, ask=lambda _: answer), wanted)

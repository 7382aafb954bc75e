"""Which boards and firmware `deploy` takes."""

from types import SimpleNamespace

import pytest

from mainsmeter_tools.board.firmware import inspect
from mainsmeter_tools.errors import UserError

PICO, C6 = "Raspberry Pi Pico with RP2040", "ESP32C6 module with ESP32C6"
MPY = 6 | 3 << 8 | 4 << 10


def board(machine=PICO, runtime="micropython", version=(1, 27, 0), mpy=MPY):
    return SimpleNamespace(run=str, ask=lambda _: [[runtime, machine, False, False], version, mpy])


@pytest.mark.parametrize(
    ("link", "wanted", "message"),
    [
        (board(version=[1, 22, 0]), None, "1.22.0 is too old; install 1.25"),
        (board(runtime="circuitpython"), None, "use deploy --drive"),
        (board(C6), None, "not supported; to try it, give --board"),
        (board(), "esp32", "does not suit this board"),
        (board(mpy=MPY + 1), None, "mip install"),
    ],
)
def test_unsuitable_board_is_explained(link, wanted, message):
    with pytest.raises(UserError, match=message):
        inspect(link, wanted)


def test_unknown_chip_takes_the_profile_that_was_given_or_saved():
    assert inspect(board(C6), "esp32c3")[0] == inspect(board(C6), None, "esp32c3")[0] == "esp32c3"
    assert inspect(board(), None, "esp32c3")[0] == "pico"

"""Which config `deploy` leaves on a board."""

import json

import pytest

from mainsmeter_tools.commands.deploy.config import Choice
from mainsmeter_tools.errors import UserError

OLD = b'{"report_s": 5} // mine'


def written(path, flag, old, board="esp32c3"):
    choice = Choice(path, flag)
    choice.meet(old)
    return json.loads(choice.to_write(board) or "null")


def test_board_flag_is_saved_in_whichever_config_is_in_force(tmp_path):
    (tmp_path / "c.json").write_text('{"report_s": 2, "board": "esp32c3"}')
    saved = {"version": 1, "board": "xiao_esp32c3"}
    assert written(None, "xiao_esp32c3", None) == saved
    assert written(None, "xiao_esp32c3", OLD) == saved | {"report_s": 5}
    assert written(tmp_path / "c.json", "xiao_esp32c3", OLD) == saved | {"report_s": 2}


@pytest.mark.parametrize(
    ("flag", "old"), [(None, OLD), (None, b"{"), (None, None), ("esp32c3", b'{"board": "esp32c3"}')]
)
def test_the_boards_own_file_is_left_alone_when_nothing_changes(flag, old):
    assert written(None, flag, old) is None


@pytest.mark.parametrize("old", [b"{", b"[]", b'{"currents": [{"pin": 0}]}'])
def test_board_flag_never_replaces_a_file_that_it_cannot_carry_over(old):
    with pytest.raises(UserError, match="the board's mainsmeter"):
        written(None, "xiao_esp32c3", old)


def test_typed_config_goes_to_the_board_as_strict_json(tmp_path):
    (tmp_path / "c.json").write_text('{"Board": "ESP32-C3", "currents": [{"pin": 1.0},]} # mine')
    assert Choice(tmp_path / "c.json", None).board == "esp32c3"
    assert repr(written(tmp_path / "c.json", None, None)["currents"]) == "[{'pin': 1}]"

"""What `mainsmeter deploy` refuses."""

import pytest

from mainsmeter_tools.board import link
from support.commands import refused


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"board": "esp32", "currents": [{"pin": 13}]}', "currents[0].pin: GPIO13"),
        ('{"curents": []}', "curents: unknown key"),
        ("{,}", "not JSON"),
        (None, "check the path given to --config"),
    ],
)
def test_bad_config_is_refused_before_a_board_is_touched(
    capsys, monkeypatch, tmp_path, text, message
):
    monkeypatch.setattr(link, "_open", pytest.fail)
    if text:
        (tmp_path / "c.json").write_text(text)
    assert message in refused(capsys, "deploy", "--config", tmp_path / "c.json")

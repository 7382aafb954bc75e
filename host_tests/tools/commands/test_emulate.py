"""What `mainsmeter emulate` refuses."""

from support.commands import refused


def test_emulate_explains_a_wrong_image(capsys):
    assert "not a UF2 image" in refused(capsys, "emulate", "--firmware", __file__)


def test_emulate_checks_a_config_before_it_boots(capsys, tmp_path):
    path = tmp_path / "mine.json"
    path.write_text('{"adc": {"chip": "mcp3208"}, "currents": [{"input": 0}]}')
    assert "mine.json: adc.sck: missing" in refused(capsys, "emulate", "--config", path)
    assert "leave out --adc" in refused(capsys, "emulate", "--config", path, "--adc", "mcp3008")

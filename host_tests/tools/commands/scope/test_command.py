"""`mainsmeter scope`."""

import pytest
from matplotlib.image import imread

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from support.commands import command
from support.scope import KETTLE, MAINS, PICO


@pytest.mark.slow
def test_command_reports_and_draws(capsys, tmp_path):
    config = PICO | {"currents": [{"name": "$\\x$ [/b]\x1b", "pin": 27}]}
    red = []
    for current, ending in ((KETTLE, "All is well"), (sine(1.4), "wiring of 1 of the 2 inputs")):
        with FakeBoard({26: MAINS, 27: current}):
            mainsmeter.start(config)
            result = command(capsys, "scope", tmp_path / "c.csv", "--plot", tmp_path / "c.png")
        assert result.code == 0 and ending in result.out
        assert r"Current $\x$ [/b]\x1b on GPIO27: bias 1.66 V" in result.out
        pixels = imread(tmp_path / "c.png")
        red.append(((pixels[..., 0] > 0.7) & (pixels[..., 1] < 0.3)).sum())
    assert red[0] == 0 and red[1] > 500


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--seconds", "0.1"], "0.15 or more"),
        (["--seconds", "nan"], "0.15 or more"),
        (["missing/c.csv"], "cannot write"),
        (["."], "cannot write"),
        (["c.png"], "give --plot c.png"),
        (["notes.txt"], "is not a capture"),
        (["--plot", "notes.txt"], ".png"),
        (["c.csv", "--plot", "c.png"], "no meter is running"),
    ],
)
def test_bad_input_is_refused_and_no_file_changes(
    capsys, monkeypatch, tmp_path, arguments, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("precious")
    result = command(capsys, "scope", *arguments)
    assert result.code == 1 and message in result.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]

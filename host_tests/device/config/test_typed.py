"""Configs as people type them: comments, last commas, capitals, spaces and 26.0."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mainsmeter
from mainsmeter import MeterError, _config
from mainsmeter._config import file
from support.micropython import on_micropython

NAME = ' Küche // "A", ] # /* \\'
TYPED = f"""// The meter in the "cellar"
{{
  "board": " PICO ",  # or "pico_w"
  /* Measured on a Sunday,
     with the kettle */
  "Voltages": [{{"pin": 26.0, "cal": 270.5,}},],
  "currents": [{{"name": {json.dumps(NAME)}, "pin ": 27.0, "cal": 60.6}}, /* shed */ ],
  "offset_filter": "Low Pass",
}} // the end"""
LOAD = """
from mainsmeter import _config
settings = _config.load()
current = settings["currents"][0]
answer = [settings["board"], settings["offset_filter"], repr(current["pin"]), current["name"]]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_typed_config_means_the_same_on_both_runtimes(tmp_path, monkeypatch, encoding, line_end):
    monkeypatch.chdir(tmp_path)
    Path("mainsmeter.json").write_text(TYPED, encoding, newline=line_end)
    exec(LOAD, here := {})
    assert here["answer"] == on_micropython(LOAD) == ["pico", "lowpass", "27", NAME]


def test_strict_config_does_not_load_the_lenient_reader(tmp_path):
    (tmp_path / "mainsmeter.json").write_text('{"board": "pico"}')
    blocked = "import sys\nsys.modules['mainsmeter._config.typed'] = sys\n"
    assert on_micropython(blocked + LOAD, cwd=tmp_path)[0] == "pico"


@given(st.recursive(st.text('"\\/*#,]}\n é'), lambda inner: st.lists(inner, max_size=3)))
def test_text_in_quotes_is_never_taken_for_a_comment(value):
    typed = f"[{json.dumps(value, ensure_ascii=False)}, // one\n]"
    assert file.parse(typed.encode(), "f")[0] == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('// one\n/* two\n*/ {"a": 1\n"b": 2}', "line 4"),
        ("{} /* open", "comment has no end"),
        ("[1,,]", "not JSON"),
        ("{“board”: “pico”}", "not curly"),
        ("```json\n{}\n```\n", "remove the lines with ```"),
        (" \n", "it is empty"),
    ],
)
def test_what_is_not_clear_is_refused(text, message):
    with pytest.raises(MeterError, match=message):
        file.parse(text.encode(), "f")


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"currents": [{"pin": 27.5}]}, "pin: must be a whole number"),
        ({"rate_hz": "2000"}, "rate_hz: must be a number, with no quotes"),
        ({"total": ["i1 "]}, 'no current is named "i1 "; use i1'),
        ({"board": "pico", "Board": "esp32"}, "board: it is given twice"),
        ({"board": "My_Board"}, "no profile is named My_Board"),
    ],
)
def test_tidying_does_not_guess(config, message):
    with pytest.raises(MeterError, match=message):
        _config.check(config)


def test_addresses_are_trimmed_and_passwords_are_not():
    wifi = {"ssid": " Home ", "password": " Secret "}
    settings = _config.check({"board": "Pico W", "wifi": wifi, "mqtt": {"host": " 127.0.0.1 "}})
    assert (settings["board"], settings["mqtt"]["host"]) == ("pico_w", "127.0.0.1")
    assert wifi.items() <= settings["wifi"].items()


def test_calibration_keeps_a_copy_of_each_commented_file(board, capsys):
    for text in (TYPED, TYPED + "\n// later"):
        Path("mainsmeter.json").write_text(text, "utf-8")
        meter = mainsmeter.start()
        for _ in range(2):
            meter.calibrate(volts=240, seconds=0.1)
    copies = [path.read_text("utf-8") for path in sorted(Path().glob("*.bak"))]
    assert copies == [TYPED, TYPED + "\n// later"]
    assert "kept as mainsmeter.json.2.bak" in capsys.readouterr().out
    assert mainsmeter.start().read()[NAME].vrms == pytest.approx(240, 0.003)


def test_micropython_keeps_the_copy_too(tmp_path):
    (tmp_path / "c.json").write_text(TYPED, "utf-16")
    before = (tmp_path / "c.json").read_bytes()
    script = "from mainsmeter._config import file\nanswer = file.write('c.json', {'version': 1})"
    on_micropython(script, cwd=tmp_path)
    assert (tmp_path / "c.json.1.bak").read_bytes() == before

"""`mainsmeter check`, and the warnings that it shares with `deploy`."""

import json
import re

import pytest

from mainsmeter_tools.simulation.circuits import house_config
from support.commands import command, refused
from support.data import ROOT

REST = {"name": "rest", "add": ["b"], "subtract": ["a"]}
OUTPUTS = {"wifi": {"ssid": "home"}, "web": {}, "history": {}, "mqtt": {"host": "h"}}


def having(*currents, **more):
    listed = [{"name": each} if isinstance(each, str) else each for each in currents]
    return {
        "voltages": [{"pin": 26, "cal": 270}],
        "currents": [entry | {"pin": pin, "cal": 60.6} for pin, entry in enumerate(listed, 27)],
    } | more


@pytest.fixture
def file(tmp_path):
    def write(config):
        (tmp_path / "c.json").write_text(json.dumps(config))
        return tmp_path / "c.json"

    return write


def test_it_says_what_a_whole_house_means(capsys, file):
    result = command(capsys, "check", file(house_config("mcp3208") | OUTPUTS))
    assert (result.code, result.err) == (0, "") and "sound for pico_w" in result.out
    assert re.search(r"heat_pump +4 +70\.3 A", result.out) and "total = grid\n" in result.out
    assert "rest = grid + solar - car - " in result.out and "so it fits" in result.out


def test_config_that_is_too_much_for_the_board_is_warned_of(capsys, file):
    config = house_config("ads131m08") | OUTPUTS | {"rate_hz": 8000}
    result = command(capsys, "check", file(config))
    assert result.code == 0 and "may not fit" in result.out and "memory" in result.err
    assert "so it fits" in command(capsys, "check", file(config), "--board", "pico2_w").out


@pytest.mark.parametrize(
    "config",
    [
        having("a", "a"), having("a", "b", "c", board="pico_w"), having("a", total=["b"]), [],
        having("a", **OUTPUTS | {"mqtt": {"host": "h", "tls": True, "ca": ".."}}),
    ],
)  # fmt: skip
def test_errors_are_those_of_deploy(capsys, file, config, tmp_path):
    words = refused(capsys, "check", file(config))
    if "mqtt" in config:
        assert "mqtt.ca" in words
    else:
        assert words == refused(
            capsys, "deploy", "--config", file(config), "--drive", tmp_path / "x"
        )


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (having("oven", "grid"), '"total": ["grid"]'),
        (having("a", {"name": "b", "reverse": True}), "left out"),
        (having("grid", "oven", total=["grid", "oven"]), "may count oven twice"),
        (having("a", "PV", total=["a", "PV"]), "may count PV twice"),
        (having("a", "b", total=["a", "b"], sums=[REST]), "may count a twice"),
        (having("a", "b", total=["a", "b"]), None),
        (having("a", {"name": "b", "voltage_lag_deg": 120}), None),
    ],
)  # fmt: skip
def test_total_that_may_count_a_circuit_twice_is_a_warning(capsys, file, tmp_path, config, words):
    for arguments in (["check"], ["deploy", "--drive", tmp_path, "--config"]):
        result = command(capsys, *arguments, file(config))
        assert result.code == 0 and (words in result.err if words else "Warning" not in result.err)


def test_manuals_own_configs_are_sound_with_no_doubt_of_their_total(capsys, file):
    pages = [ROOT / "boards/README.md", *ROOT.glob("docs/*.md")]
    for text in re.findall(r"```json\n(.*?)```", "".join(p.read_text() for p in pages), re.S):
        result = command(capsys, "check", file(json.loads(text)))
        assert result.code == 0 and "total" not in result.err, text


def test_names_stay_text(capsys, file):
    assert "\x1b" not in command(capsys, "check", file(having("\x1b[31m", "[bold]b"))).out

"""Captures from the fake board, and their replay."""

import json

import numpy as np
import pytest

from mainsmeter_tools.board import link
from mainsmeter_tools.commands.scope.capture import capture
from mainsmeter_tools.fake import sine
from support.commands import command

MAINS, KETTLE = sine(230 / 270), sine(10 / 60.6)
PICO = {"voltages": [{"pin": 26, "cal": 270}], "currents": [{"pin": 27, "cal": 60.6}]}


def captured(seconds=0.2):
    with link.connect("auto") as board:
        board.find_meter()
        return capture(board, seconds)


def replayed(capsys, path, config):
    path.with_suffix(".json").write_text(json.dumps(config))
    result = command(capsys, "replay", path, "--json", "--config", path.with_suffix(".json"))
    return [json.loads(line) for line in result.out.splitlines()]


def assert_same_figures(readings, own, within):
    assert len(readings) >= 5
    for k, wanted in enumerate(own["channels"]):
        for key in ("vrms", "irms", "watts", "var"):
            mean = np.mean([reading["channels"][k][key] for reading in readings])
            scale = wanted["va" if key in ("watts", "var") else key]
            assert mean == pytest.approx(wanted[key], abs=within * scale), key
    assert {tuple(reading["flags"]) for reading in readings} == {tuple(own["flags"])}

"""A refused config costs the user nothing."""

import runpy
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter import MeterError
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.packing import build
from support.mains import PINS, config


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not JSON"), ("", "not JSON"), ("[]", "must be an object"), (" " * 20_000, "is over")],
    ids=["cut short", "empty", "a list", "huge"],
)
def test_bad_config_costs_neither_the_prompt_nor_the_totals(capsys, text, message):
    with FakeBoard(PINS) as board:
        meter = mainsmeter.start()
        board.run(0.2)
        meter.stop()
        Path("mainsmeter.json").write_text(text)
        assert "meter" not in runpy.run_path(build.PACKAGE.with_name("main.py"))
        assert message in capsys.readouterr().out
        assert mainsmeter.start({}).energy() == meter.energy()


def test_refused_config_leaves_the_running_meter_alone():
    with FakeBoard(PINS):
        meter = mainsmeter.start(config(26))
        with pytest.raises(MeterError):
            mainsmeter.start({"rate_hz": 1})
        assert meter.read().flags == []

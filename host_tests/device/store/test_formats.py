"""Totals that other releases stored."""

import json
from pathlib import Path

import mainsmeter
from support.mains import config
from support.store import FIRST, FORMAT_1


def test_format_1_opens_whole_and_nothing_lower_is_sent(board, capsys):
    FIRST.write_bytes(FORMAT_1)
    meter = mainsmeter.start(config(26, serial={}, report_s=0.1))
    assert meter.energy()["total"] == {"import_wh": 3737, "export_wh": 12, "net_wh": 3725.5}
    board.run(0.5)
    sent = [json.loads(line)["E1"] for line in capsys.readouterr().out.splitlines()]
    assert sent and min(sent) >= 3725


def test_totals_of_a_later_release_are_left_alone(board):
    FIRST.write_text('{"version": 2}\n')
    meter = mainsmeter.start(config(26))
    board.run(0.3)
    meter.stop()
    assert "later mainsmeter" in meter.status()["problems"]["storage"]
    assert list(Path().iterdir()) == [FIRST] and FIRST.read_text() == '{"version": 2}\n'

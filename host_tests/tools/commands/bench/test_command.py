"""Choosing what `mainsmeter bench` runs."""

import pytest

from mainsmeter_tools.commands.bench import pico_w
from support.commands import command, refused


@pytest.mark.slow
def test_one_row_runs_alone(capsys):
    result = command(capsys, "bench", "--only", "accuracy", "--row", "0.1 a")
    assert result.code == 0 and "0.1 A" in result.out and "0.5 A" not in result.out


def test_row_that_matches_nothing_lists_the_rows(capsys):
    message = refused(capsys, "bench", "--row", "kettle")
    assert "no row holds 'kettle'" in message and "timer" in message and "ADS131M08" in message


def test_a_real_board_has_no_models_of_chips(capsys):
    assert "leave out --port" in refused(capsys, "bench", "--only", "converters", "--port", "none")


def test_esp32_part_says_what_it_needs(capsys, monkeypatch):
    monkeypatch.delenv("MAINSMETER_QEMU", raising=False)
    assert "set MAINSMETER_QEMU" in refused(capsys, "bench", "--only", "esp32")


def test_no_figure_is_cut_short_in_a_wide_table(capsys, monkeypatch):
    figures = [f"{1000 + column}.5" for column in range(len(pico_w.COLUMNS))]
    monkeypatch.setattr("mainsmeter_tools.commands.bench.command.find", lambda release: None)
    monkeypatch.setattr(pico_w, "budget", lambda *_: figures)
    printed = command(capsys, "bench", "--only", "pico_w", "--row", "ADS").out
    assert " ".join(["ADS131M08, 7 currents", *figures]) in " ".join(printed.split())

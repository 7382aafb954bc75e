"""`mainsmeter history`, on the fake board."""

import csv
import re
import time

import pytest
from matplotlib.image import imread

import mainsmeter
from mainsmeter_tools.fake import sine
from support.commands import command, refused
from support.mains import config
from support.store import HOUR, NEW_YEAR, Books
from support.wired import wired_board

CONFIG = config(26, currents=[{"name": "=house"}, {"name": "[b]solar"}], rate_hz=1000, history={})
SPAN = ("--start", "2025-12-31", "--end", "2026-01-01 05:00")


@pytest.fixture
def board(monkeypatch):
    with wired_board(monkeypatch) as board:
        yield board


@pytest.fixture
def meter(board):
    """It ran from 01:00 to 02:30 local time, and from 04:00 to 05:00."""
    for start, seconds in ((NEW_YEAR, 5400), (NEW_YEAR + 3 * HOUR, HOUR)):
        Books(CONFIG, start).run(seconds, [3600, -1200], every_s=300)
    return mainsmeter.start(CONFIG)


def test_table_tells_missing_hours_from_measured_ones(meter, capsys):
    result = command(capsys, "history", *SPAN)
    lines = [" ".join(line.split()) for line in result.out.splitlines() if line.strip(" ─")]
    assert lines == [
        "total =house [b]solar",
        "From measured import Wh import Wh export Wh",
        "2026-01-01 01:00 100 % 2,400 3,600 1,200",
        "2026-01-01 02:00 50 % 1,200 1,800 600",
        "2026-01-01 03:00 missing",
        "2026-01-01 04:00 100 % 2,400 3,600 1,200",
        "In all 6,000 9,000 3,000",
    ]


def test_csv_keeps_names_as_text_and_missing_steps_empty(meter, capsys, tmp_path):
    path = tmp_path / "history.csv"
    assert command(capsys, "history", *SPAN, "--csv", path).code == 0
    with path.open(encoding="utf-8-sig") as file:
        _, half, missing, _ = csv.DictReader(file)
    assert (half["unix_time"], half["seconds"]) == (str(NEW_YEAR + HOUR), "1800")
    assert (half["'=house import_wh"], half["'[b]solar export_wh"]) == ("1800", "600")
    assert (missing["seconds"], missing["total import_wh"]) == ("0", "")
    assert "exists already" in refused(capsys, "history", *SPAN, "--csv", path)


@pytest.mark.slow
def test_picture_has_a_panel_for_each_circuit(meter, capsys, tmp_path):
    assert command(capsys, "history", *SPAN, "--plot", tmp_path / "a.png").code == 0
    pixels = (imread(tmp_path / "a.png")[..., :3] * 255).round()
    for colour in ((0x40, 0x40, 0x40), (0x00, 0x72, 0xB2), (0xCF, 0xCF, 0xCF)):  # the last: missing
        assert (pixels == colour).all(axis=2).sum() > 10_000


def test_board_with_no_network_gets_the_date_from_the_command(board, capsys):
    meter = mainsmeter.start(CONFIG)
    board.run(2)
    assert command(capsys, "history").code == 0
    (row,) = meter.history(time.time() - HOUR, time.time() + HOUR, 2 * HOUR)
    assert row["total"]["import_wh"] == meter.energy()["total"]["import_wh"] > 0


def test_span_with_no_rows_and_meter_with_no_history_are_explained(meter, capsys):
    assert "no history from 2020-01-01" in refused(
        capsys, "history", "--start", "2020-01-01", "--end", "2020-01-02"
    )
    mainsmeter.start(config(26))
    assert 'add "history": {}' in refused(capsys, "history")


def test_figures_that_lack_a_failed_clamp_are_marked_or_left_empty(board, capsys, tmp_path):
    board.signals[28] = sine(0, bias_v=0)
    mainsmeter.start(CONFIG)
    board.run(8)
    assert re.search(r"In all +\*\d +\d *$", command(capsys, "history").out, re.M)
    assert command(capsys, "history", "--csv", tmp_path / "a.csv").code == 0
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["seconds"] != "0"]
    assert sum(int(row["total missing_s"]) for row in rows) == pytest.approx(7, abs=1)
    assert not any(row.get("'[b]solar import_wh") for row in rows)

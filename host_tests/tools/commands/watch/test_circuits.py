"""Sums, the total, and voltages that are not measured, in each of watch's views."""

import re

import pytest

import mainsmeter
from mainsmeter_tools.commands.watch.screen import Screen
from mainsmeter_tools.commands.watch.update import Decoder
from mainsmeter_tools.fake import FakeBoard, sine
from support.commands import command
from support.supplies import MCP, ROOMS, house
from support.watch import config, drawn, rows, watching


def screen_of(board, settings):
    watcher, screen = watching(mainsmeter.start(settings), every_cycle=False), Screen("port")
    decoder = Decoder()
    for _ in range(3):
        board.run(0.25)
        screen.add(decoder.decode(watcher.lines(with_state=True)))
    return screen


def test_sum_and_derived_voltage_are_in_the_lines_the_log_and_the_screen(bench, capsys, tmp_path):
    sums = [{"name": "rest", "add": ["house"], "subtract": ["oven"]}]
    settings = config("house", "oven", total=["house"], sums=sums)
    settings["currents"][1] |= {"voltage_ratio": 2, "voltage_lag_deg": 180}
    bench.board.signals[28] = sine(2 / 60.6, lag_deg=180)
    text = drawn(screen_of(bench.board, settings))
    assert re.search(r"house +230\.\d .*\noven +~4[56]\d\.\d .* 9[12]\d\.\d", text)
    assert re.search(r"rest +1,3[78]\d\.\d +0 +0\ntotal +2,[23]\d\d\.\d", text)
    assert "~ derived from the adapter's, not measured" in text

    out = command(capsys, "watch", "--seconds", 0.5, "--csv", tmp_path / "log.csv").out
    house_line, oven, rest, total = out.splitlines()[:4]
    assert house_line.endswith(" PF") and oven.endswith(" PF derived_voltage")
    assert re.search(r"rest +13[78]\d\.\d W$", rest) and re.search(
        r"total +2[23]\d\d\.\d W$", total
    )
    assert oven.index(" W") == rest.index(" W") and "energy  rest  import 0 Wh" in out
    first = rows(tmp_path / "log.csv")[:3]
    assert [(r["channel"], r["flags"], bool(r["vrms"])) for r in first] == [
        ("house", "", True), ("oven", "derived_voltage", True), ("rest", "", False),
    ]  # fmt: skip
    assert float(first[2]["watts"]) == pytest.approx(1380, rel=0.01)


def test_assumed_volts_are_marked(bench, capsys):
    bench.board.signals[26] = sine(0)
    text = drawn(screen_of(bench.board, config("house", assumed_volts=240)))
    assert re.search(r"house +\?240\.0", text) and "? assumed, not measured" in text
    result = command(capsys, "watch", "--seconds", 0.5)
    assert re.search(r"240\.0 V .* no_voltage\n", result.out) and "not measured" in result.err


def test_fifteen_circuits_and_eight_sums_fit_a_small_terminal():
    sums = [{"name": f"sum {k}", "add": list(ROOMS[k : k + 2])} for k in range(8)]
    signals, settings = house(MCP, range(16), sums=sums)
    with FakeBoard(signals) as board:
        screen = screen_of(board, settings)
        small, large = drawn(screen, 80, 24), drawn(screen, 120, 50)
    for text, height in ((small, 24), (large, 50)):
        assert text.count("\n") <= height
        assert all(name[:10] in text for name in (*ROOMS, "sum 7", "total"))
        assert re.search(r"sockets.* ~2[23]\d\.\d +1[45]\.\d+ +3,4[45]\d\.\d", text)
    assert "import Wh" in large and "s ago" in large

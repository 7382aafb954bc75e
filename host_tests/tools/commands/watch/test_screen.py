"""The live view."""

import re

import mainsmeter
from mainsmeter_tools.commands.watch.screen import Screen
from mainsmeter_tools.commands.watch.trace import trace
from mainsmeter_tools.commands.watch.update import Decoder, Update
from support.watch import config, drawn, watching


def test_screen_shows_figures_totals_flags_and_problems_and_keeps_them(bench):
    settings = config("house", "solar", total=["solar"])
    del settings["voltages"][0]["cal"]
    watcher, screen = watching(mainsmeter.start(settings)), Screen("port")
    bench.board.run(0.3)
    bench.board.stall(0.05, interrupts=False)
    bench.board.run(0.9)
    update = Decoder().decode(watcher.lines(with_state=True))
    screen.add(update)
    text = drawn(screen)
    assert re.search(r"1,1[45]\d W export +50\.00 Hz", text)
    assert re.search(r"house +230\.\d +(9\.9|10\.0)\d+ +2,[23]\d\d\.\d", text)
    assert re.search(r"total +-1,1[45]\d\.\d +0 +0", text)
    assert re.search(r"gap ×\d+, \d+ samples lost", text) and "uncalibrated" in text
    for width, height in ((40, 20), (60, 20), (80, 24), (200, 50)):
        small = drawn(screen, width, height)
        assert small.count("\n") <= height and re.search(r"-1,1[45]\d\.\d", small)
    screen.add(Update(update.state, trouble="Gone."))
    assert drawn(screen).startswith("Gone.") and re.search(r"house +230\.\d", drawn(screen))


def test_trace_draws_import_above_the_line_and_export_below():
    drawing = trace([200, 150, None, 0, -100, -25], width=18, height=4)
    assert drawing.plain.split("\n")[:3] == [
        "           │█▄┊   ",
        "       0 W │██┊   ",
        "           │  ┊ █▆",
    ]
    assert [drawing.plain[span.start] for span in drawing.spans if "reverse" in span.style] == ["▆"]


def test_figures_are_marked_as_old_when_no_more_come(bench):
    watcher, screen = watching(mainsmeter.start(config("house"))), Screen("port")
    bench.board.run(0.6)
    screen.add(Decoder().decode(watcher.lines(with_state=True)))
    assert "W import" in drawn(screen)
    bench.board.stall(5, interrupts=False)  # and no update comes, as when the board hangs
    assert drawn(screen).startswith("The meter has stopped giving readings. These figures are 5 s")

"""The log that `mainsmeter watch` writes."""

import re
import time

import pytest

import mainsmeter
from mainsmeter_tools.commands.watch.screen import Screen
from mainsmeter_tools.commands.watch.update import Decoder
from support.commands import command
from support.watch import config, drawn, rows, watching


def test_demo_prints_plain_lines_and_logs_every_cycle(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.chdir(tmp_path)
    result = command(capsys, "watch", "--demo", "--seconds", 3, "--csv", "log.csv")
    assert result.code == 0 and "\x1b" not in result.out
    assert re.match(r" +0\.02 s  house  50\.00 Hz  230\.\d V   \S+ A    21\d\.\d W", result.out)
    assert len(re.findall(r"event  dip to 198\.\d V for 0\.10 s, at 2\.00 s", result.out)) == 1
    logged = rows(tmp_path / "log.csv")
    assert [int(row["cycle"]) for row in logged] == list(range(1, len(logged) + 1))
    joules = sum(float(row["watts"]) * float(row["duration_s"]) for row in logged)
    assert len(logged) > 140 and f"net {joules / 3600:.3f} Wh" in result.out


def test_log_holds_the_meters_own_figures_and_the_meter_goes_on(bench, capsys, tmp_path):
    meter = mainsmeter.start(config("house", "solar"))
    bench.board.run(0.3)
    own = meter.cycles()
    assert command(capsys, "watch", "--seconds", 0.9, "--csv", tmp_path / "log.csv").code == 0
    logged = rows(tmp_path / "log.csv")
    assert len(logged) == pytest.approx(100, abs=6)
    for pair, reading in zip(zip(logged[::2], logged[1::2], strict=True), own, strict=False):
        for row in pair:
            assert (int(row["cycle"]), int(row["start_us"])) == (reading.cycle, reading.start_us)
            for key in ("vrms", "irms", "watts", "va", "pf", "var"):
                wanted = getattr(reading[row["channel"]], key)
                assert float(row[key]) == pytest.approx(wanted, rel=1e-6)
    assert mainsmeter._running is meter and meter.status()["running"]


@pytest.mark.parametrize(
    ("name", "cell", "shown"),
    [
        ("=1+1", "'=1+1", "=1+1"),
        ("1/2", "'1/2", "1/2"),
        ('Küche "A"/#1, x', 'Küche "A"/#1, x', 'Küche "A"/#1'),
        ("[/b]:smile:", "'[/b]:smile:", "[/b]:smile:"),
        ("a\x1b[2J\n\x9b", r"a\x1b[2J\n\x9b", r"a\x1b[2J\n\x9b"),
    ],
)
def test_names_stay_text(bench, capsys, tmp_path, name, cell, shown):
    watcher = watching(mainsmeter.start(config(name)))
    result = command(capsys, "watch", "--seconds", 0.2, "--csv", tmp_path / "log.csv")
    assert {row["channel"] for row in rows(tmp_path / "log.csv")} == {cell}
    screen = Screen("port")
    screen.add(Decoder().decode(watcher.lines(with_state=True)))
    for text in (result.out, drawn(screen, width=120)):
        assert shown in text and text.replace("\n", "").isprintable()


def test_existing_log_is_kept_and_a_failed_start_leaves_none(bench, capsys, tmp_path):
    (tmp_path / "old.csv").write_text("precious")
    assert "exists already" in command(capsys, "watch", "--csv", tmp_path / "old.csv").err
    assert (tmp_path / "old.csv").read_text() == "precious"
    result = command(capsys, "watch", "--csv", tmp_path / "new.csv")
    assert result.code == 1 and "no meter is running" in result.err
    assert not (tmp_path / "new.csv").exists()

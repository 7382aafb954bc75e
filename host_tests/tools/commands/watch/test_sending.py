"""What the board sends to `mainsmeter watch`, and what that costs it."""

import json

import pytest

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.commands.watch import feeds
from mainsmeter_tools.commands.watch.update import Decoder
from mainsmeter_tools.fake import sine
from support.commands import command
from support.watch import config, rows, watching

ESP32 = {
    "signals": dict.fromkeys(range(32, 36), sine(0.7, bias_v=1.3)),
    "board": "esp32",
    "baud": 115200,
}


def joules(readings):
    return sum(reading["watts"] * reading["duration_s"] for reading in readings)


def test_merged_cycles_take_a_quarter_of_the_bytes_and_hold_the_same_energy(bench):
    meter = mainsmeter.start(config("house", "solar"))
    watchers, sent = [watching(meter, every_cycle) for every_cycle in (True, False)], ([], [])
    for poll in range(8):
        bench.board.run(0.25)
        for watcher, lines in zip(watchers, sent, strict=True):
            lines += watcher.lines(with_state=poll % 4 == 0)
    single, merged = (Decoder().decode(lines).readings for lines in sent)
    assert joules(merged) == pytest.approx(joules(single), rel=1e-5)
    assert len("".join(sent[1])) < len("".join(sent[0])) / 4


def test_only_what_has_changed_is_sent_again(bench):
    watcher = watching(mainsmeter.start(config("house")))
    first, second, anew = (next(watcher.lines(True, anew))[2:] for anew in (False, False, True))
    assert list(json.loads(second)) == ["wh"] and anew == first


def test_state_that_was_spoilt_is_sent_again_whole(bench, capsys, monkeypatch):
    say, spoilt = Service.say, []

    def spoiling(service, line):
        if not spoilt:
            spoilt.append(line := line[:30])
        say(service, line)

    monkeypatch.setattr(Service, "say", spoiling)
    mainsmeter.start(config("house"))
    result = command(capsys, "watch", "--seconds", 0.6)
    assert spoilt[0].startswith("~s") and " s  house  50.00 Hz" in result.out


@pytest.mark.slow
def test_board_too_slow_for_every_cycle_logs_means_and_loses_none(
    bench, capsys, monkeypatch, tmp_path
):
    say = Service.say
    monkeypatch.setattr(Service, "say", lambda *line: (bench.board.run(0.04), say(*line)))
    mainsmeter.start(config("house"))
    result = command(capsys, "watch", "--seconds", 3, "--csv", tmp_path / "log.csv")
    logged = rows(tmp_path / "log.csv")
    cycles = int(logged[-1]["cycle"]) - int(logged[0]["cycle"]) + 1
    assert sum(float(row["duration_s"]) for row in logged) == pytest.approx(cycles / 50, rel=0.001)
    assert len(logged) < cycles and not any(row["flags"] for row in logged)
    assert "mean of several" in result.err


@pytest.mark.parametrize("bench", [ESP32], indirect=True)
@pytest.mark.parametrize("every_cycle", [False, True])
def test_esp32_at_115200_baud_loses_nothing_to_a_watch(bench, every_cycle):
    currents = [{"pin": pin, "cal": 60.6} for pin in (33, 34, 35)]
    meter = mainsmeter.start({"voltages": [{"pin": 32, "cal": 330}], "currents": currents})
    readings = [r for update in feeds.board("auto", 1.2, every_cycle) for r in update.readings]
    assert sum(reading["duration_s"] for reading in readings) > 1.1
    assert not any(reading["flags"] for reading in readings)
    assert (meter.status()["lost_samples"], meter.status()["problems"]) == (0, {})

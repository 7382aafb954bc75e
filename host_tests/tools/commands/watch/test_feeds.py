"""Following a board that is unplugged, restarts or prints other things."""

import re
import socket
from itertools import count, pairwise

import pytest

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.board import link
from mainsmeter_tools.commands.watch.update import Decoder
from support.commands import command
from support.watch import config, rows, watching


@pytest.mark.parametrize("restart", [False, True])
def test_unplugged_board_is_waited_for_and_the_hole_is_marked(bench, capsys, tmp_path, restart):
    mainsmeter.start(config("house"))
    path, flushed = tmp_path / "log.csv", []
    bench.plan = {0.4: bench.unplug, 0.9: lambda: flushed.extend(rows(path)), 2.4: bench.plug}
    if restart:  # long enough before its return for its counts to pass the old ones
        bench.plan[1.0] = lambda: mainsmeter.start(config("renamed"))
    result = command(capsys, "watch", "--seconds", 3, "--csv", path)
    assert result.code == 0
    assert result.err.count("unplugged") == result.err.count("The board is back") == 1
    logged = rows(path)
    marked = [(k, row["flags"]) for k, row in enumerate(logged) if row["flags"]]
    assert marked == [(len(flushed), "gap unplugged" + " restarted" * restart)]
    assert (logged[0]["channel"], logged[-1]["channel"]) == ("house", ["house", "renamed"][restart])


def test_seconds_end_a_watch_whose_board_never_returns(bench, capsys):
    mainsmeter.start(config("house"))
    bench.plan = {0.4: bench.unplug}
    result = command(capsys, "watch", "--seconds", 1)
    assert result.code == 0 and "unplugged" in result.err and "energy  house" in result.out


def test_board_that_returns_without_a_meter_is_still_waited_for(bench, capsys):
    meter = mainsmeter.start(config("house"))
    bench.plan = {0.2: bench.unplug, 0.6: meter.stop, 0.7: bench.plug}
    bench.plan[1.6] = lambda: mainsmeter.start(config("house"))
    result = command(capsys, "watch", "--seconds", 2)
    assert re.search("unplugged.*no meter is running.*is back", result.err, re.DOTALL)


def test_cycles_that_a_slow_computer_missed_are_flagged(bench, capsys, tmp_path):
    mainsmeter.start(config("house"))
    bench.plan = {0.4: lambda: bench.board.run(2.5)}
    command(capsys, "watch", "--seconds", 3.3, "--csv", tmp_path / "log.csv")
    logged = rows(tmp_path / "log.csv")
    jumps = [b for a, b in pairwise(logged) if int(b["cycle"]) != int(a["cycle"]) + 1]
    assert len(jumps) == 1 and [row for row in logged if row["flags"] == "gap"] == jumps


def test_other_output_from_the_board_is_passed_over_and_a_spoilt_cycle_is_a_gap(bench):
    watcher = watching(mainsmeter.start(config("house")))
    bench.board.run(0.2)
    state, first, second, third, *_ = watcher.lines(with_state=True)
    lines = [state, '{"watts": 5}', first, second[:20] + "hello", second[20:], third]
    cycles = Decoder().decode(lines).readings
    assert [(cycle["cycle"], cycle["flags"]) for cycle in cycles] == [(1, []), (3, ["gap"])]


def test_starting_board_is_sent_no_ctrl_c_before_its_prompt():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        waiting = link.await_prompt(f"socket://127.0.0.1:{listener.getsockname()[1]}", 60, 0.25)
        next(waiting), next(waiting)
        with listener.accept()[0] as board:
            board.sendall(b"MicroPython v1.27.0\r\n>>> ")
            assert len(list(waiting)) < 10
            assert set(board.recv(100)) == {2}


def test_meter_that_answers_but_gives_no_readings_is_told_of(bench, capsys, monkeypatch):
    mainsmeter.start(config("house"))
    bench.plan = {0.5: lambda: monkeypatch.setattr(Service, "cycles", 0)}
    result = command(capsys, "watch", "--seconds", 4.5)
    assert result.err.count("stopped giving readings") == 1 and result.out.count(" Hz ") == 1


@pytest.mark.parametrize("can_pause", [True, False])
def test_board_that_runs_out_of_memory_pauses_its_outputs_and_the_hole_is_marked(
    bench, capsys, monkeypatch, tmp_path, can_pause
):
    say, said = Service.say, count()

    def say_or_fail(service, line):
        if next(said) == 8:
            raise MemoryError
        say(service, line)

    monkeypatch.setattr(Service, "say", say_or_fail)
    monkeypatch.setattr(Service, "make_room", lambda _: can_pause)
    mainsmeter.start(config("house"))
    result = command(capsys, "watch", "--seconds", 2, "--csv", tmp_path / "log.csv")
    assert result.code == 0 and ("outputs are paused" in result.err) == can_pause
    assert ("too little memory" in result.err) != can_pause
    assert sum("gap" in row["flags"] for row in rows(tmp_path / "log.csv")) == 1

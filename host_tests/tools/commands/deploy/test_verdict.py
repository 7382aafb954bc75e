"""What `deploy` says once the board has restarted."""

import contextlib
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import mainsmeter
from mainsmeter_tools.board import link
from mainsmeter_tools.board.link import Link, Restart
from mainsmeter_tools.commands import status
from mainsmeter_tools.commands.deploy import verdict
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.fake import FakeBoard
from support.commands import Wire, command
from support.mains import HOUSE, PINS


@pytest.fixture
def wire(monkeypatch):
    monkeypatch.setattr(mainsmeter, "_running", None)
    with FakeBoard(PINS):
        yield Wire()


@pytest.mark.parametrize(
    ("restart", "words"),
    [
        (Restart("mainsmeter did not start: rate_hz: 1", None), "rate_hz: 1\n.*Put that right"),
        (Restart("MemoryError: memory allocation failed", None), "ran out of memory"),
        (
            Restart('File "boot.py", line 3\nKeyboardInterrupt:', 60),
            "60 s: boot.py does not return",
        ),
        (Restart("", 60), "60 s: the meter was still starting"),
    ],
)
def test_meter_that_did_not_start_gets_its_own_cause(wire, restart, words):
    with pytest.raises(UserError, match=words) as caught:
        verdict.check_start(Link(wire), restart)
    assert "--config" not in str(caught.value)


def test_memory_error_beside_a_running_meter_is_put_in_words(wire, capsys):
    wire.names["meter"] = mainsmeter.start(HOUSE)
    printed = 'Traceback (most recent call last):\n  File "a.py", line 1\nMemoryError: \nhello'
    verdict.show_reading_and_outputs(Link(wire), Restart(printed, None))
    said = capsys.readouterr().err
    assert said.startswith("mainsmeter: the board ran out of memory") and "hello" in said
    assert "Traceback" not in said and "a.py" not in said


def test_only_a_lasting_lack_of_memory_fails_a_deploy(wire, capsys, monkeypatch):
    wire.names["meter"] = meter = mainsmeter.start(HOUSE)
    monkeypatch.setattr(verdict, "_CROWDED_WAITS_S", (0, 0))
    answers = [MemoryError, MemoryError, "a reading", *[MemoryError] * 3]
    monkeypatch.setattr(meter, "read", Mock(side_effect=answers))
    verdict.show_reading_and_outputs(Link(wire), Restart("", None))
    assert capsys.readouterr().out == "a reading\n"
    with pytest.raises(link.OutOfMemory):
        verdict.show_reading_and_outputs(Link(wire), Restart("", None))


@pytest.mark.parametrize(
    ("name", "problem", "more"),
    [
        ("memory", "only 9 KiB of memory is left; turn off web", ""),
        ("fault", "recovered from KeyError('x') at _kernel/sums.py, line 3, in add", ""),
        (
            "fault",
            "recovered from ValueError('a, line 3') at _kernel/sums.py, in add",
            "; mainsmeter deploy --debug gives the line too",
        ),
    ],
)
def test_deploy_and_status_pass_a_problem_on(wire, capsys, monkeypatch, name, problem, more):
    wire.names["meter"] = meter = mainsmeter.start(HOUSE)
    report = meter.status() | {"problems": {name: problem}}
    monkeypatch.setattr(meter, "status", lambda: report)
    verdict.show_reading_and_outputs(Link(wire), Restart("", None))
    assert " ".join(capsys.readouterr().err.split()) == problem + more

    facts = {"runtime": "", "release": [], "machine": "", "heap_bytes": 0, "flash_bytes": 0}
    monkeypatch.setattr(status, "_BOARD", f"_facts = {facts}")
    monkeypatch.setattr(link, "await_prompt", lambda *_: ())
    monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(Link(wire)))
    result = command(capsys, "status")
    assert result.code == 1 and result.out.endswith(f"Problem ({name}): {problem}{more}\n")


def test_slow_prompt_is_put_down_to_what_the_meter_reports(wire):
    problems = {"config": "uncalibrated", "sampler": "the board is overloaded"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            mainsmeter, "_running", SimpleNamespace(status=lambda: {"problems": problems})
        )
        with pytest.raises(UserError, match=r"60 s: the board is overloaded\. The totals"):
            verdict.check_start(Link(wire), Restart("", 60))


def test_copy_that_hides_the_new_one_is_named():
    link = SimpleNamespace(ask=lambda _: ["0.1.0", "mainsmeter/__init__.py"])
    with pytest.raises(UserError, match=r"0\.1\.0 at mainsmeter/__init__\.py hides"):
        verdict.check_start(link, Restart("", None))


@pytest.mark.parametrize(
    ("polls", "problem", "words"),
    [
        (3, "", "mqtt: works, as shed"),
        (3, "the broker refused the login", "mqtt: does not work: the broker refused the login"),
        (1000, "", "mqtt: still starting"),
    ],
)
def test_it_waits_for_each_output_and_says_how_it_is(
    wire, capsys, monkeypatch, polls, problem, words
):
    def status():
        state = "starting" if len(naps) < polls else "failed" if problem else "working"
        mqtt = {"state": state, "problem": problem, "node": "shed", "sent": 0}
        return {"outputs": {"mqtt": mqtt}, "problems": {"mqtt": problem} if problem else {}}

    naps = []
    monkeypatch.setattr("time.sleep", naps.append)
    wire.names["meter"] = SimpleNamespace(read=mainsmeter.start(HOUSE).read, status=status)
    verdict.show_reading_and_outputs(Link(wire), Restart("", None))
    said = capsys.readouterr()
    assert " W " in said.out and said.err.splitlines()[-1].startswith(words)
    assert sum(naps) == min(polls / 2, 35)

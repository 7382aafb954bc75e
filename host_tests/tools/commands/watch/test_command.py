"""How `mainsmeter watch` starts and ends."""

import contextlib
import os
import re
import subprocess
import sys

import pytest

import mainsmeter
from support.commands import command
from support.watch import config


def test_ctrl_c_ends_with_the_totals(bench, capsys):
    def interrupt():
        raise KeyboardInterrupt

    mainsmeter.start(config("house"))
    bench.plan = {0.6: interrupt}
    result = command(capsys, "watch")
    assert result.code == 0 and "energy  total  import 0 Wh" in result.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--demo", "--port", "COM3"], "not both"),
        (["--demo", "--seconds", "0"], "above 0"),
        (["--demo", "--seconds", "nan"], "above 0"),
        (["--demo", "--csv", "missing/log.csv"], "another path"),
        (["--port", "missing"], "no board found at missing"),
    ],
)
def test_bad_input_is_refused(capsys, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = command(capsys, "watch", *arguments)
    assert result.code == 1 and message in result.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_terminal_gets_the_live_view_and_its_cursor_back():
    ours, theirs = os.openpty()
    arguments = [sys.executable, "-m", "mainsmeter_tools", "watch", "--demo", "--seconds", "0.6"]
    with subprocess.Popen(arguments, stdout=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while data := terminal.read(4096):
                shown += data
    assert process.returncode == 0 and re.search(r"21\d W import", shown.decode())
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")

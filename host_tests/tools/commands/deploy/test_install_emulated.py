"""Putting the meter on official MicroPython in the emulator, with the real mpremote."""

import json
import re

import pytest

from mainsmeter_tools.emulators import server
from mainsmeter_tools.emulators.pico import Pico
from mainsmeter_tools.emulators.server import served
from support.commands import command
from support.emulated import MAINS, mpremote

COUNT = "import time; a = meter.read(); time.sleep(0.3); b = meter.read(); " + (
    "print((b.cycle - a.cycle) / (b.start_us - a.start_us) * 1e6, meter.status()['lost_samples'])"
)


def assert_shows_the_mains(printed):
    figures = re.search(rb"(\S+) Hz\s+i1 +(\S+) V +(\S+) A +(\S+) W", printed).groups()
    assert list(map(float, figures)) == pytest.approx([50, 230, 10, 2300], 0.005)


def test_deploy_then_read_with_mpremote(image, small_library, capsys, tmp_path):
    """On the oldest firmware. Most files are there already, since copying is slow."""
    files = {name: code for name, code in small_library.items() if "/_runtime/" not in name}
    files["main.py"] = b"blink = 1"
    (tmp_path / "c.json").write_text(json.dumps(MAINS | {"serial": {"tx": 4}}) + " // mine")
    pico = Pico(image("1.25"), files, server.converter())
    with served(pico) as board:
        options = "--config", tmp_path / "c.json", "--board", "pico"
        result = command(capsys, "deploy", "--port", board.port, *options)
        assert result.code == 0 and "uncalibrated" not in result.err
        assert "main.py.bak" in result.err and "serial: works" in result.err
        assert_shows_the_mains(result.out.encode())
        assert_shows_the_mains(mpremote(board.port, "resume", "exec", "print(meter.read())"))
        per_second, lost = mpremote(board.port, "resume", "exec", COUNT).split()
        assert json.loads(mpremote(board.port, "cat", "mainsmeter.json"))["board"] == "pico"
    assert (float(per_second), int(lost)) == (pytest.approx(50, 0.001), 0)

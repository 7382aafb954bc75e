"""Putting the meter on official MicroPython in the emulator, with the real mpremote."""

import json
import re

import pytest

from mainsmeter_tools.emulator import server
from mainsmeter_tools.emulator.pico import Pico
from support.commands import command
from support.data import ROOT
from support.emulated import MAINS, library, mpremote, served

COUNT = "import time; a = meter.read(); time.sleep(0.3); b = meter.read(); " + (
    "print((b.cycle - a.cycle) / (b.start_us - a.start_us) * 1e6, meter.status()['lost_samples'])"
)


def assert_shows_the_mains(printed):
    figures = re.search(rb"(\S+) Hz\s+i1 +(\S+) V +(\S+) A +(\S+) W", printed).groups()
    assert list(map(float, figures)) == pytest.approx([50, 230, 10, 2300], 0.005)


@pytest.mark.parametrize("release", ["1.25", "1.27"])
def test_deploy_then_read_with_mpremote(image, release, capsys, tmp_path):
    """Most files are there already, since copying is slow. 1.25 has leftovers and a config too."""
    config, options = tmp_path / "config.json", []
    files = {name: code for name, code in library("pico").items() if "/_store/" not in name}
    config.write_text(json.dumps(MAINS))
    if release == "1.25":
        files |= {
            "lib/mainsmeter/_meter.py": b"stale",
            "lib/mainsmeter/_channel.mpy": b"older",
            "main.py": b"blink = 1",
            "mainsmeter.json": config.read_bytes(),
        }
    else:
        options = ["--config", config]
    pico = Pico(image(release), files, server.converter())
    with served(pico) as board:
        result = command(capsys, "deploy", "--port", board.port, *options)
        assert result.code == 0 and "uncalibrated" not in result.err
        assert ("main.py.bak" in result.err) == (release == "1.25")
        assert_shows_the_mains(result.out.encode())
        assert_shows_the_mains(mpremote(board.port, "resume", "exec", "print(meter.read())"))
        per_second, lost = mpremote(board.port, "resume", "exec", COUNT).split()
    assert (float(per_second), int(lost)) == (pytest.approx(50, 0.001), 0)


def test_mip_installs_source_that_the_board_compiles(image):
    pico = Pico(image("1.27"), convert=server.converter())
    start = f"import mainsmeter; print(mainsmeter.start({MAINS}).read())"
    with served(pico) as board:
        mpremote(board.port, "mip", "install", "./package.json", cwd=ROOT)
        assert_shows_the_mains(mpremote(board.port, "exec", start))

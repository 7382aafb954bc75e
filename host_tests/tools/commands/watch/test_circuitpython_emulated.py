"""`scope`, `calibrate` and `watch` on emulated CircuitPython, which has no background."""

import contextlib
import io
import json

import pytest

from mainsmeter_tools.board import link
from mainsmeter_tools.commands.watch import feeds
from mainsmeter_tools.emulators.server import served
from mainsmeter_tools.packing import build
from support.commands import command
from support.emulated import MAINS, circuitpython


@pytest.mark.slowest
def test_each_view_works_and_loses_no_sample(image, capsys, monkeypatch):
    config = json.dumps(MAINS | {"rate_hz": 1000}).encode()
    files = build.library("circuitpython_pico") | {"mainsmeter.json": config}
    pico = circuitpython(image("circuitpython"), files)
    pico.exec("storage.remount('/', True)")
    # One connection serves all three, since compiling the library takes most of the time.
    with served(pico) as board, link.connect(board.port) as connection:
        monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(connection))
        monkeypatch.setattr(link, "await_prompt", lambda *_: ())
        monkeypatch.setattr(feeds, "_SILENCE_S", 600)  # however slow this computer is
        assert "All is well" in command(capsys, "scope", "--seconds", 0.15).out

        lost = connection.ask("_meter.status()['lost_samples']")
        monkeypatch.setattr("sys.stdin", io.StringIO("n\n\n20\n"))
        result = command(capsys, "calibrate", "--seconds", 0.1)
        assert result.code == 0 and 'currents[0] (i1): "cal": 121.' in result.out
        assert connection.ask("_meter.status()['lost_samples']") == lost

        readings = []
        with contextlib.closing(feeds.board("auto", 900, every_cycle=True)) as feed:
            while len(readings) < 4:
                readings += (update := next(feed)).readings
    assert update.state["lost_samples"] == lost and not any(r["flags"] for r in readings)
    assert [r["watts"] for r in readings] == pytest.approx([4600] * len(readings), rel=0.01)

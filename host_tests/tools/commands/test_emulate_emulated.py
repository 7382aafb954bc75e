"""`mainsmeter emulate` shows a whole house to `watch`."""

import contextlib
import re
import subprocess
import sys

import pytest
from pytest import approx

from mainsmeter_tools.commands.watch import feeds
from mainsmeter_tools.simulation.circuits import HOUSE


@pytest.mark.slowest
def test_whole_house_is_metered_from_the_start_and_watched_without_loss(image, monkeypatch):
    monkeypatch.setattr(feeds, "_FIRST_PATIENCE_S", 600)  # however slow this computer is
    monkeypatch.setattr(feeds, "_SILENCE_S", 600)
    command = [sys.executable, "-m", "mainsmeter_tools", "emulate", "--adc", "mcp3208"]
    command += ["--port", "0", "--firmware", image("1.27")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = next(filter(None, (re.search(r"socket://\S+", s) for s in emulator.stdout)))[0]
            with contextlib.closing(feeds.board(port, 900, every_cycle=False)) as feed:
                update = next(update for update in feed if update.readings)
        finally:
            emulator.terminate()
    reading = update.readings[-1]
    assert (update.state["lost_samples"], update.state["problems"], reading["flags"]) == (0, {}, [])
    watts = [channel["watts"] for channel in reading["channels"]]
    assert watts == approx([circuit.watts for circuit in HOUSE], abs=6)

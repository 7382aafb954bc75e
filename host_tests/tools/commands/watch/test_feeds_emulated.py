"""Following the emulated Pico."""

import contextlib
import os
from itertools import pairwise

import pytest

from mainsmeter_tools.board import link
from mainsmeter_tools.commands.watch import feeds
from mainsmeter_tools.emulators.server import served
from support.emulated import boot


@pytest.mark.slowest
def test_emulated_pico_is_followed_through_a_reset(image, monkeypatch):
    monkeypatch.setattr(feeds, "_FIRST_PATIENCE_S", 600)  # however slow this computer is
    monkeypatch.setattr(feeds, "_PATIENCE_S", 600)
    runs = [[], []]
    with (
        served(boot(image("1.27"), {})) as pico,
        contextlib.closing(feeds.board(pico.port, 900, every_cycle=True)) as feed,
    ):
        while len(runs[0]) < 4:
            runs[0] += next(feed).readings
        with monkeypatch.context() as patch:
            patch.setattr(link.Link, "run", lambda *_: os.read(-1, 1))  # the cable is pulled
            assert "unplugged" in next(feed).trouble
        pico.jobs.append(lambda pico: pico.reset())
        while len(runs[1]) < 4:
            update = next(feed)
            assert "no meter" not in update.trouble
            runs[1] += update.readings
    assert runs[1][0]["flags"] == ["gap", "unplugged", "restarted"]
    assert "uncalibrated" in update.state["problems"]["config"]
    for run in runs:
        assert all(b["cycle"] == a["cycle"] + 1 for a, b in pairwise(run))
        watts = [cycle["channels"][0]["watts"] for cycle in run]
        assert watts == pytest.approx([2300] * len(run), rel=0.005)

"""Capturing raw samples from a running meter."""

import numpy as np
import pytest

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.board.scripts import tap
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.fake import FakeBoard, sine
from support.commands import command
from support.scope import KETTLE, MAINS, PICO, assert_same_figures, captured, replayed


@pytest.mark.parametrize(
    ("board", "voltages", "currents", "bias_v"),
    [
        ("pico", [28], [27, 26], 1.65),
        ("pico", [], [28, 26], 1.65),
        ("esp32", [39, 33], [36, 32], 1.3),
    ],
)
def test_capture_replays_to_the_boards_figures(capsys, tmp_path, board, voltages, currents, bias_v):
    signals = {pin: sine(0.7 - 0.1 * k, bias_v=bias_v) for k, pin in enumerate(voltages)}
    signals |= {pin: sine(0.3 + 0.2 * k, 50, 60, bias_v) for k, pin in enumerate(currents)}
    config = {
        "board": board,
        "voltages": [{"pin": pin, "cal": 330} for pin in voltages],
        "currents": [{"pin": pin, "cal": 30, "phase_deg": 2} for pin in currents],
        "assumed_volts": 230,
    }
    config["currents"][1] |= {"reverse": True, "voltage": max(0, len(voltages) - 1)}
    with FakeBoard(signals, board=board, read_us=35):
        meter = mainsmeter.start(config | {"report_s": 0.2})
        assert command(capsys, "scope", tmp_path / "c.csv").code == 0
        own = meter.average().as_dict()
        assert meter.status()["lost_samples"] == 0 and "read" not in vars(Service(meter).sampler)
    assert_same_figures(replayed(capsys, tmp_path / "c.csv", config), own, within=0.0005)


def test_clipped_capture_replays_as_clipped(capsys, tmp_path):
    with FakeBoard({26: MAINS, 27: sine(1.0, bias_v=1.2)}):
        meter = mainsmeter.start(PICO)
        command(capsys, "scope", tmp_path / "c.csv")
        own = meter.read().as_dict()
    assert own["flags"] == ["clipped"]
    assert_same_figures(replayed(capsys, tmp_path / "c.csv", PICO), own, within=0.005)


def test_capture_starts_again_after_a_hole():
    with FakeBoard({}) as board:

        def stalling(seconds):
            if 0.1 < seconds < 0.105:
                board.stall(0.007, interrupts=False)
            return MAINS(seconds)

        board.signals = {26: stalling, 27: KETTLE}
        meter = mainsmeter.start(PICO | {"rate_hz": 4000})  # 80 frames a cycle
        volts = captured().probes[0].volts
        assert meter.status()["lost_samples"] > 20
    assert len(volts) == 800 and np.abs(volts[80:] - volts[:-80]).max() < 0.05


@pytest.mark.parametrize("trouble", ["holes", "ctrl-c"])
def test_sampler_is_put_back_after_a_failed_capture(monkeypatch, trouble):
    with FakeBoard({26: MAINS, 27: KETTLE}) as board:
        meter = mainsmeter.start(PICO)

        def nap(ms):
            if trouble == "ctrl-c":
                raise KeyboardInterrupt
            board.stall(0.003, interrupts=False)
            board.run(0.05)

        monkeypatch.setattr(Service(meter).sampler, "nap", nap)
        with pytest.raises(UserError if trouble == "holes" else KeyboardInterrupt):
            captured()
        assert "read" not in vars(Service(meter).sampler)
        board.run(0.3)
        assert meter.read()["i1"].watts == pytest.approx(2300, rel=0.005)


@pytest.mark.slow
def test_length_is_limited_to_what_fits(capsys, monkeypatch):
    def no_room(*_):
        raise MemoryError

    with FakeBoard({26: MAINS, 27: KETTLE}):
        meter = mainsmeter.start(PICO)
        for seconds in ("2.05", "inf"):
            assert (
                "use --seconds 2.04 or less" in command(capsys, "scope", "--seconds", seconds).err
            )
        assert len(captured(2.04).probes[1].volts) == 8000
        monkeypatch.setattr(tap, "array", no_room)
        with pytest.raises(mainsmeter.MeterError, match="too little free memory"):
            tap.send(Service(meter), 1)

"""An inverter's switching must not alias onto the mains, where it would make the watts beat."""

from math import hypot, pi, sin, sqrt

import pytest
from pytest import approx

import mainsmeter
import mainsmeter_boards
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.packing import build
from support.mains import config

FILTER_HZ = 1 / (2 * pi * 1000 * 47e-9)  # the manual's


def inverter(switching_hz):
    """1 A, and a sideband of 0.5 A to each side of the switching frequency."""
    parts = [(50, 1), (switching_hz - 50, -0.5), (switching_hz + 50, 0.5)]
    peaks = [(hz, amps * sqrt(2) / 60.6 / hypot(1, hz / FILTER_HZ)) for hz, amps in parts]
    return lambda t: 1.3 + sum(peak * sin(2 * pi * hz * t) for hz, peak in peaks)


def watts(board, pin, switching_hz, read_us=None, **more):
    signals = {pin: sine(230 / 352, 50, 0, 1.3), pin + 1: inverter(switching_hz)}
    with FakeBoard(signals, board=board, **{"read_us": read_us} if read_us else {}) as fake:
        meter = mainsmeter.start(config(pin) | {"voltages": [{"pin": pin, "cal": 352}]} | more)
        found = [meter.average().watts]
        for _ in range(3):
            fake.run(1)
            found.append(meter.average().watts)
        return found, meter.status()["rate_hz"]


@pytest.mark.parametrize(("board", "pin"), [("pico2", 26), ("esp32", 34)])
@pytest.mark.parametrize("switching_hz", [8000.2, 16_000.2, 20_000.2])
def test_watts_hold_at_the_default_rate(board, pin, switching_hz):
    assert watts(board, pin, switching_hz)[0] == approx([230] * 4, 0.02)


def test_watts_hold_at_a_rate_that_was_lowered():
    found, rate_hz = watts("esp32", 34, 16_000.2, read_us=500)
    assert rate_hz < 1100 and found == approx([230] * 4, 0.02)


def test_rate_that_the_user_gives_is_kept_though_it_beats():
    found, rate_hz = watts("pico2", 26, 16_000.2, rate_hz=4000)
    assert rate_hz == 4000 and max(found) - min(found) > 30


@pytest.mark.parametrize("board", mainsmeter_boards.NAMES)
def test_no_round_frequency_is_near_a_multiple_of_a_default_rate(board):
    """The DMA sampler reads each pin at a multiple of that rate, so this holds for it too."""
    rate_hz = build.profile(board)["rate_hz"]
    for khz in (4, 5, 6, 8, 10, 12, 15, 16, 18, 20, 24, 25, 30, 32, 40, 48, 50, 64):
        alias_hz = min(1000 * khz % rate_hz, -1000 * khz % rate_hz)
        assert min(abs(alias_hz - beating_hz) for beating_hz in (0, 100, 120)) >= 8

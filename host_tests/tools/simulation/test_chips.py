"""The models of the converters, against figures from their datasheets."""

import math

import numpy as np
import pytest
from pytest import approx

from mainsmeter_tools.simulation.chips import Ads, Mcp

CLOCK_HZ = 8_192_000


def send(chip, text=""):
    """One frame. Returns the reply to the frame before."""
    reply = chip.frame()[:2].hex()
    chip.finish(bytes.fromhex(text).ljust(chip.frame_bytes, b"\0"))
    return reply


def volts(chip, count):
    found = []
    for k in range(count + 2):
        chip.convert(k * 2 * chip.osr / CLOCK_HZ, CLOCK_HZ)
        found.append(int.from_bytes(chip.frame()[3:6], signed=True) * 1.2 / 2**23)
        send(chip)
    return np.array(found[2:])


@pytest.mark.parametrize(("chip", "codes"), [("mcp3008", 1024), ("mcp3208", 4096)])
def test_mcp_code_is_its_share_of_the_reference(chip, codes):
    model = Mcp(chip, lambda number, seconds: (-1, 0.825, 4)[number])
    assert [model.convert(channel, 0) for channel in range(3)] == [0, codes // 4, codes - 1]


@pytest.mark.parametrize(("chip", "digit"), [("ads131m04", 4), ("ads131m08", 8)])
def test_ads_answers_each_command_in_the_next_frame(chip, digit):
    model = Ads(chip, lambda number, seconds: 0)
    replies = [send(model, text) for text in ("0011", "a000", "", "610000011000", "", "")]
    assert replies[1:] == [f"ff2{digit}", f"2{digit}05", "0500", "4100", "0100"]


@pytest.mark.parametrize(("hz", "loss"), [(50, 0.00077), (150, 0.0069), (250, 0.019), (750, 0.16)])
def test_ads_droops_as_a_sinc3_filter(hz, loss):
    model = Ads("ads131m04", lambda number, seconds: math.sin(2 * math.pi * hz * seconds), 0)
    assert 1 - volts(model, 80).std() * math.sqrt(2) == approx(loss, rel=0.02)


def test_ads_has_its_noise_and_offset():
    found = volts(Ads("ads131m04", lambda number, seconds: 0), 1000)
    assert (found.mean(), found.std()) == (approx(240e-6, rel=0.01), approx(5.35e-6, rel=0.05))

"""Cycles and their sums, on made-up samples."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FILTERS, config, worst_join_us
from support.strategies import angles, mains_hz


@given(
    mains_hz,
    st.floats(1000, 12_000),
    angles,
    angles,
    st.sampled_from(FILTERS),
    st.floats(0.42, 0.58),
)
def test_any_sine_is_right_from_the_first_cycle(hz, rate_hz, start, lag, offset_filter, bias):
    rig = Rig(config(offset_filter=offset_filter), rate_hz=rate_hz, bias=bias, skew_us=11)
    readings = rig.play(0.3, wave(230, hz, start), wave(30, hz, start + lag))
    assert len(readings) >= 0.3 * hz - 3 and readings[0].start_us < 60_000
    assert worst_join_us(readings) <= 1
    for reading in readings:
        channel = reading.channels[0]
        assert reading.flags == [] and reading.hz == pytest.approx(hz, 0.003)
        assert channel.vrms == pytest.approx(230, 0.002)
        assert channel.irms == pytest.approx(30, 0.003)
        assert channel.watts == pytest.approx(6900 * math.cos(math.radians(lag)), abs=25)
        assert channel.var == pytest.approx(6900 * math.sin(math.radians(lag)), abs=34)
        assert -1 <= channel.pf <= 1

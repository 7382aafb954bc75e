"""Samples that were lost."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import config, worst_join_us
from support.strategies import mains_hz


@given(st.floats(0.15, 0.3), st.sampled_from([0.00025, 0.001, 0.003, 0.02, 0.25, 3]), mains_hz)
def test_any_gap_is_counted_flagged_and_bridged(at_s, lost_s, hz):
    rig, waves = Rig(config(nominal_volts=230)), (wave(230, hz), wave(20, hz))
    readings = rig.play(at_s, *waves)
    rig.lose(lost_s)
    readings += rig.play(0.3, *waves)
    assert rig.meter.status()["lost_samples"] == round(lost_s * 4000)
    assert ["gap"] in [r.flags for r in readings] and readings[-1].flags == []
    assert worst_join_us(readings) <= 1 and rig.meter.events() == []
    assert all(r.hz == pytest.approx(hz, 0.01) for r in readings)
    seconds = sum(r.duration_s for r in readings)
    assert seconds > at_s + lost_s + 0.3 - 0.07
    assert rig.meter.energy()["total"]["net_wh"] == pytest.approx(4600 * seconds / 3600, 0.002)

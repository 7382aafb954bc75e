"""Samples that were lost."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config, scaled, worst_join_us
from support.strategies import mains_hz


@given(st.floats(0.15, 0.3), st.sampled_from([0.01, 0.02, 0.25, 3]), mains_hz)
def test_any_long_gap_is_counted_flagged_and_bridged(at_s, lost_s, hz):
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


@given(st.floats(0.15, 0.3), st.sampled_from([0.0005, 0.001, 0.003, 0.008]), mains_hz)
def test_short_hole_in_a_steady_wave_costs_nothing(at_s, lost_s, hz):
    rig = Rig(config(nominal_volts=230), rate_hz=2000)
    waves = wave(230, hz), wave(20, hz, 30)
    readings = rig.play(at_s, *waves)
    rig.lose(lost_s)
    readings += rig.play(0.1, *waves)
    assert rig.meter.status()["lost_samples"] == round(lost_s * 2000)
    assert worst_join_us(readings) <= 1 and rig.meter.events() == []
    for reading in readings:
        assert reading.flags == [] and reading.hz == pytest.approx(hz, 0.002)
        assert reading.channels[0].watts == pytest.approx(4600 * 0.75**0.5, 0.007)


@pytest.mark.parametrize("on_at_s", [0.49, 0.504])
def test_hole_beside_a_change_of_load_flags_its_cycle_but_not_the_average(on_at_s):
    rig, waves = Rig(), (VOLTS, scaled(wave(20), 0, 0, on_at_s))
    readings = rig.play(0.503, *waves)
    rig.lose(0.003)
    readings += rig.play(0.6, *waves)
    assert [(r.start_us // 1000, r.flags) for r in readings if r.flags] == [(500, ["gap"])]
    assert rig.meter.average().flags == []


def test_many_doubtful_holes_do_flag_the_average():
    rig = Rig()
    for k in range(30):
        rig.play(0.042, VOLTS, wave(20 * (k % 2)))
        rig.lose(0.003)
    assert rig.meter.average().flags == ["gap"]

"""Counting import and export as the utility does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mainsmeter import _service
from mainsmeter._metering import make_energy
from mainsmeter._metering.totals import UNITS_PER_WH
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config


def counted(seconds, waves, **more):
    rig = Rig(config(currents=[{}] * len(waves), **more), rate_hz=1000, bits=14)
    rig.play(seconds, VOLTS, *waves)
    total = rig.meter.energy()["total"]
    return total["import_wh"], total["export_wh"]


def hunting(t):
    return wave(306 / 230)(t) * np.where(t % 20 < 10, 1, -1)


@pytest.mark.parametrize(
    ("more", "wh"), [({}, 0), ({"netting_wh": 0}, 5), ({"netting_wh": 0.1}, 4)]
)
def test_battery_that_hunts_by_300_w_counts_once_it_fills_the_packet(more, wh):
    assert counted(120.5, [hunting], **more) == (wh, wh)


def test_bursts_within_a_second_are_netted_even_with_no_packet():
    def bursts(t):
        return wave(10)(t) * np.where(t * 50 % 2 < 1, 1, -1)

    assert counted(20, [bursts], netting_wh=0) == (0, 0)


@pytest.mark.parametrize(("net_phases", "wh"), [(True, (0, 10)), (False, (10, 20))])
def test_phases_that_oppose_each_other_are_netted_unless_each_is_billed(net_phases, wh):
    kilowatt = 1000 / 230
    waves = [wave(kilowatt), wave(-kilowatt), wave(-kilowatt)]
    assert counted(36.5, waves, net_phases=net_phases) == wh


@given(
    st.sampled_from([0, 0.35, 1, 2.5]),
    st.booleans(),
    st.lists(st.tuples(*[st.integers(-9000, 9000)] * 2), min_size=1, max_size=40),
)
def test_no_energy_is_made_or_lost_and_no_counter_falls(netting_wh, net_phases, seconds):
    given = config(currents=[{}, {}], netting_wh=netting_wh, net_phases=net_phases)
    energy, before = make_energy(_service.check_config(given, None, False), None), (0, 0)
    for joules in seconds:
        energy.owed = energy.flows(joules)
        energy.measured_ms += 1000
        energy.pay()
        total = energy.totals.total
        assert total.import_wh >= before[0] and total.export_wh >= before[1]
        before = total.import_wh, total.export_wh
    assert total.report()["net_wh"] == approx(np.sum(seconds) / 3600, abs=1e-5)
    assert abs(total.rest) < 2 * (1 + netting_wh) * UNITS_PER_WH

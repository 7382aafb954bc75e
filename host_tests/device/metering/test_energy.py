"""Counting imported and exported energy."""

from array import array

import pytest

import mainsmeter
from mainsmeter._metering.totals import Counter, Energy, Totals
from mainsmeter._service import check_config
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FLAT, PINS, VOLTS, config


def after_cycles(watts_by_cycle, start_wh=0):
    """The total after these 20 ms cycles, each a list of channels' watts, as single floats."""
    currents = [{} for _ in watts_by_cycle[0]]
    settings = check_config(config(currents=currents), None, False)
    energy = Energy(settings, Totals(Counter(start_wh), {}, {}))
    for cycle in watts_by_cycle:
        energy.owed = energy.flows([array("f", [watts * 0.02])[0] for watts in cycle])
        energy.pay()
    return energy.totals.total.report()


@pytest.mark.slowest
def test_noise_for_an_hour_is_no_energy():
    rig = Rig(rate_hz=1000, noise_steps=3)  # the slowest rate averages noise the least
    for _ in range(60):
        rig.play(60, VOLTS, FLAT)
    total = rig.meter.energy()["total"]
    assert (total["import_wh"], total["export_wh"]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start_wh", "watts"), [(16_384, 100), (596_000, 2000), (50 * 8766 * 24_000, 100)]
)
def test_counter_goes_on_from_any_total(start_wh, watts):
    total = after_cycles([[watts]] * 180_001, start_wh)
    assert (total["import_wh"], total["export_wh"]) == (start_wh + watts, 0)


def test_energy_is_bridged_across_a_flash_write():
    with FakeBoard({26: PINS[26], 27: sine(1000 / 230 / 60.6)}) as board:
        meter = mainsmeter.start(config(26, report_s=10))
        board.run(5)
        board.stall(0.08, interrupts=False)
        average = meter.average()
        assert average.flags == ["gap"] and meter.events() == []
        assert average.channels[0].watts * 10 / 3600 == pytest.approx(2.778, 0.003)
        counted_wh = meter.energy()["total"]["net_wh"] * 500 / meter.status()["cycles"]
        assert counted_wh == pytest.approx(2.778, 0.003)
        assert meter.status()["lost_samples"] == pytest.approx(320, abs=25)


@pytest.mark.slow
def test_phases_are_netted_before_taking_the_sign():
    total = after_cycles([[-2000, 1000]] * 180_001)
    assert (total["import_wh"], total["export_wh"]) == (0, 1000)


def test_solar_diverter_is_netted_over_a_watt_hour():
    total = after_cycles([[2000], [-1000], [-1000]] * 60_000)
    assert (total["import_wh"], total["export_wh"]) == (0, 0)


def test_total_holds_only_the_currents_that_it_names():
    rig = Rig(config(currents=[{"name": "grid"}, {"name": "solar"}], total=["grid"]), rate_hz=1000)
    rig.play(3, VOLTS, wave(20, lag_deg=180), wave(30))
    energy = rig.meter.energy()
    grid, solar = energy["channels"]
    assert (grid["export_wh"], solar["import_wh"]) == (3, 5)
    assert energy["total"] | {"name": "grid"} == grid

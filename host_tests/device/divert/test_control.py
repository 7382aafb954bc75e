"""The diverter in a closed loop with a utility's meter, on the fake board."""

import random
from itertools import pairwise

import pytest
from pytest import approx

from mainsmeter_tools.commands.bench import divert as bench
from mainsmeter_tools.simulation.solar import steady, wandering
from support.divert import diverter, reasons

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "sampler",
    [
        "timer",
        pytest.param("mcp3208", marks=SLOW),
        pytest.param("ads131m04", marks=pytest.mark.slowest),
    ],
)
def test_a_minute_of_wandering_surplus_is_neither_bought_nor_sold(sampler):
    bought_wh, sold_wh, heated_wh, _ = bench.on_the_fake(sampler)
    assert bought_wh < 0.1 and sold_wh < 0.6 and heated_wh > 15


@SLOW
def test_so_is_one_that_jumps_each_second_while_the_board_stalls():
    chance = random.Random(0)
    surplus = [chance.uniform(250, 2450) for _ in range(99)]
    with diverter(lambda s: surplus[int(s)], sampler="mcp3008", weaker=0.9, packet_j=1250) as rig:
        rig.board.run(7)
        rig.house.utility.sold_wh = 0
        for _ in range(60):
            rig.board.run(0.955)
            rig.board.stall(0.045, interrupts=False)  # as for an erase
        assert rig.house.utility.bought_wh < 0.1 and rig.house.utility.sold_wh < 0.6


@pytest.mark.parametrize("hz", [45, 50, 60, 65])
def test_it_switches_for_whole_cycles_and_clear_of_the_crossings(hz):
    with diverter(wandering, hz=hz, packet_j=1250) as rig:
        rig.board.run(9)
        turns = [edge * hz % 1 for edge in rig.edges()]
    assert len(turns) > 4 and turns == approx([0.75] * len(turns), abs=0.07)


@pytest.mark.parametrize("packet_j", [1250, 3600])
def test_it_swings_through_most_of_the_packet(packet_j):
    with diverter(1520, packet_j=packet_j) as rig:
        rig.board.run(13)
        swings_j = [1500 * (end - start) for start, end in pairwise(rig.edges()[1:-1])]
    assert swings_j and all(packet_j - 450 < swing < packet_j for swing in swings_j)


@pytest.mark.parametrize("export_w", [0, 300])
def test_it_aims_for_export_w(export_w):
    with diverter(1500, packet_j=400, export_w=export_w) as rig:
        rig.board.run(6)
        bought_wh, sold_wh, _ = rig.over(6)
    assert (sold_wh - bought_wh) * 600 == approx(export_w, abs=30)


def test_loads_take_the_surplus_in_their_order():
    with diverter(3000, watts=(2000, 500, 1000, 800), packet_j=400, export_w=0) as rig:
        rig.board.run(6)
        bought_wh, _, watts = rig.over(9)
        assert watts == approx([2000, 500, 500, 0], abs=40) and bought_wh < 0.02
        assert reasons(rig) == ["", "", "", "no surplus"]
        assert [load["share"] for load in rig.loads()] == approx([1, 1, 0.5, 0], abs=0.06)
        rig.house.surplus_w = steady(1000)
        rig.board.run(1)
        assert rig.over(4)[2] == approx([1000, 0, 0, 0], abs=50)


def test_a_load_whose_thermostat_is_open_gives_way_until_it_closes():
    with diverter(1800, watts=(1000, 2000), packet_j=400, export_w=0) as rig:
        rig.board.run(6)
        rig.house.heaters[0].thermostat_closed = False
        assert rig.over(10)[2] == approx([0, 1800], abs=50)
        assert reasons(rig) == ["thermostat open", ""] and not rig.board.level(15)
        rig.house.heaters[0].thermostat_closed = True
        rig.board.run(12)
        assert rig.over(4)[2] == approx([1000, 800], abs=60) and reasons(rig) == ["", ""]


def test_a_reversed_clamp_stops_it_for_good_and_is_named():
    with diverter(-900, watts=(3000, 1000)) as rig:
        grid = rig.board.signals[27]
        rig.board.signals[27] = lambda seconds: 3.3 - grid(seconds)
        rig.board.run(12)
        assert 0 < sum(rig.house.heated_wh) < 3
        assert rig.over(3)[2] == [0, 0] and reasons(rig) == ["clamp reversed"] * 2
        assert "clamp is reversed" in rig.meter.status()["problems"]["divert"]


@SLOW
def test_a_hob_that_comes_and_goes_is_not_taken_for_a_reversed_clamp():
    chance = random.Random(0)
    hob = [chance.choice((0, 700, 1400)) for _ in range(2000)]
    with diverter(lambda s: 1000 - hob[int(s * 20)], watts=(500,), packet_j=400) as rig:
        rig.board.run(90)
        assert len(rig.edges()) > 50 and not rig.meter.status()["problems"]


def test_diverted_energy_is_that_of_a_clamp_or_unknown():
    with diverter(4500, watts=(3000, 1000), weaker=0.7) as rig:
        rig.board.run(15)
        rig.meter.stop()
        clamped, unclamped = (load["diverted_wh"] for load in rig.loads())
    assert clamped == int(rig.house.heated_wh[0]) > 4 and unclamped is None


def test_the_sums_that_it_steers_by_are_the_meters_own():
    """With several clamps, a phase correction, crosstalk and a converter's boost."""
    currents = [
        {"name": "a", "input": 1, "cal": 134.1, "phase_deg": 7, "crosstalk": [0.01, 0.002]},
        {"name": "b", "input": 2, "cal": 9000, "reverse": True},
    ]
    divert = {"loads": [{"name": "tank", "pin": 15, "watts": 1000}]}
    more = {"currents": currents, "total": ["a", "b"], "divert": divert}
    with diverter(-500, sampler="ads131m04", more=more) as rig:
        rig.board.signals[2] = lambda seconds: rig.house.volts(seconds) / 4e6
        rig.board.run(0.5)
        watts = rig.meter.read().watts
        assert rig.meter._pipeline.diverter._power() / 16 == approx(watts, abs=0.5) != 0

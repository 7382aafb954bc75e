"""Circuits with no clamp, and the total."""

import pytest

from mainsmeter import MeterError
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config

SOLAR = config(
    currents=[{"name": "grid"}, {"name": "solar"}],
    total=["grid"],
    sums=[
        {"name": "house", "add": ["grid", "solar"]},
        {"name": "spare", "add": ["grid"], "subtract": ["solar"]},
    ],
)


def test_sum_has_its_own_watts_and_counters():
    rig = Rig(SOLAR, rate_hz=1000)
    reading = rig.play(4, VOLTS, wave(1000 / 230, lag_deg=180), wave(3000 / 230))[-1]
    watts = reading.watts, reading["house"].watts, reading["spare"].watts
    assert watts == pytest.approx((-1000, 2000, -4000), 0.003)
    assert reading.as_dict()["sums"][0] == {"name": "house", "watts": reading.sums[0].watts}
    assert "house" in repr(reading)
    counted = [(s["name"], s["import_wh"], s["export_wh"]) for s in rig.meter.energy()["sums"]]
    assert counted == [("house", 2, 0), ("spare", 0, 4)]


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ({"name": "rest", "add": ["shed"]}, "no current is named shed; use grid, solar"),
        ({"name": "rest", "subtract": ["house"]}, "no current is named house"),
        ({"name": "grid", "add": ["solar"]}, "grid is used twice"),
        ({"name": "rest"}, "it is empty"),
        ({"name": "rest", "add": ["grid"], "subtract": ["grid"]}, "names a current twice"),
    ],
)
def test_sum_that_makes_no_sense_is_refused(circuit, message):
    with pytest.raises(MeterError, match=message):
        Rig(SOLAR | {"sums": [circuit]})

"""Circuits with no clamp, and the total."""

import pytest

from mainsmeter import MeterError
from mainsmeter._config import check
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


def nested(*sums):
    currents = [{"name": name, "pin": pin} for pin, name in enumerate(["grid", "solar", "car"])]
    return check({"currents": currents, "sums": list(sums)}, wired=False)


def test_sums_may_name_sums_in_any_order():
    rest, house, none = nested(
        {"name": "rest", "add": ["house"], "subtract": ["car"]},
        {"name": "house", "add": ["grid", "solar"]},
        {"name": "car again", "add": ["house"], "subtract": ["rest"]},
    ).sums
    assert [each.of([1000, 200, 30]) for each in (rest, house, none)] == [1170, 1200, 30]
    assert none.parts == 0b100  # so it is known, although the solar clamp has failed


@pytest.mark.parametrize(
    ("named", "circle"), [("a", "a names a"), ("b", "a names b names c names a")]
)
def test_circle_of_sums_is_refused_by_name(named, circle):
    with pytest.raises(MeterError, match=circle):
        nested(
            {"name": "a", "add": ["grid", named]},
            {"name": "b", "subtract": ["c"]},
            {"name": "c", "add": ["a"]},
        )

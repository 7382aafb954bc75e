"""The made-up distribution board reads as it says, through any config."""

from pytest import approx

from mainsmeter_tools.simulation.circuits import HOUSE, config_for, house_config
from support.converters import faked


def test_the_grid_gives_what_the_circuits_use_less_the_solar():
    with faked(house_config("ads131m04"), HOUSE) as rig:
        reading = rig.take(4)[-1]
    assert reading["watts"] == approx(sum(c.watts for c in HOUSE[2:]) - HOUSE[1].watts, rel=0.001)
    assert reading["channels"][1]["watts"] > 0
    assert reading["sums"][0]["watts"] == approx(sum(c.watts for c in HOUSE[3:]), rel=0.001)


def test_sensors_follow_the_config():
    config = config_for("ads131m08", HOUSE[:3])
    config["voltages"] += [{"input": 6, "cal": 400}, {"input": 7, "cal": 500}]
    changes = ({"voltage": 2}, {"reverse": True, "cal": 30}, {"voltage": 1, "phase_deg": 3})
    for current, change in zip(config["currents"], changes, strict=True):
        current.update(change)
    with faked(config, HOUSE) as rig:
        found = [channel["watts"] for channel in rig.take(4)[-1]["channels"]]
    assert found == approx([circuit.watts for circuit in HOUSE[:3]], rel=0.001)

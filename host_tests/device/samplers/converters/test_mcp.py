"""The MCP3008 and MCP3208, on the fake board."""

import pytest
from pytest import approx

from mainsmeter_tools.fake import sine
from mainsmeter_tools.simulation.circuits import config_for
from support.converters import CIRCUITS, assert_watts, faked

TWO = config_for("mcp3208", CIRCUITS)
ONE = config_for("mcp3208", CIRCUITS[:2]) | {"adc": TWO["adc"] | {"cs": 5}}


@pytest.mark.parametrize("board", ["pico", "pico2_w"])
def test_fifteen_lagging_currents_read_true_despite_their_skew(board):
    with faked(TWO, board=board) as rig:
        assert_watts(rig.take(6))
        status = rig.meter.status()
    assert (status["sampler"], status["lost_samples"], status["problems"]) == ("mcp3208", 0, {})
    assert 2000 <= status["rate_hz"] < 2030


def test_voltage_may_be_converted_after_its_currents():
    currents = [current | {"input": current["input"] - 1} for current in TWO["currents"][:2]]
    with faked(TWO | {"voltages": [{"input": 15, "cal": 270}], "currents": currents}) as rig:
        assert_watts(rig.take(6))


def test_mcp3008_has_the_same_scale():
    with faked(ONE | {"adc": ONE["adc"] | {"chip": "mcp3008"}}) as rig:
        assert_watts(rig.take(6), 0.01)


@pytest.mark.parametrize(("config", "hz"), [(ONE, 4000), (ONE | {"rate_hz": 5600}, 5600)])
def test_one_chip_is_read_faster(config, hz):
    with faked(config) as rig:
        assert_watts(rig.take(3))
        assert rig.meter.status()["rate_hz"] == approx(hz, rel=0.01)


def test_input_that_meets_a_rail_is_flagged():
    with faked(ONE) as rig:
        rig.board.signals[2] = sine(1.3)
        assert rig.take(6)[-1]["flags"] == ["clipped"]

"""Whatever goes wrong, a load is off within half a second. The surplus would keep it on."""

import pytest

from mainsmeter_tools.simulation.house import sine
from support.divert import TANK, diverter, reasons


def signal(pin, made):
    return lambda rig: rig.board.signals.update({pin: made})


def failing_step(rig):
    kernel = rig.meter._pipeline.kernel

    def fail(*arguments):
        if rig.meter._background.running:
            raise ValueError
        return type(kernel).add_up(kernel, *arguments)

    kernel.add_up = fail


def lost_samples(rig):
    rig.board.stall(0.15, interrupts=False)


FAULTS = {
    "no adapter": (signal(26, sine(0)), "no voltage"),
    "hum for an adapter": (signal(26, sine(0.02)), "no voltage"),
    "the grid's clamp at a rail": (signal(27, lambda seconds: 0), "sensor failed"),
    "the grid's clamp floating": (signal(27, sine(0.1, bias_v=0.4)), "sensor failed"),
    "another clamp at a rail": (signal(28, lambda seconds: 3.3), "sensor failed"),
    "lost samples": (lost_samples, "stale readings"),
    "an ADC that fails": (lambda rig: setattr(rig.board, "failing_reads", 9999), "stale readings"),
    "an exception": (failing_step, "stale readings"),
    "stop()": (lambda rig: rig.meter.stop(), "stopped"),
}


@pytest.fixture
def rig():
    with diverter(4000, more={"assumed_volts": 230}) as rig:
        rig.board.run(6)
        assert rig.board.level(TANK) and reasons(rig) == [""]
        yield rig


def assert_off_since(rig, seconds):
    assert not rig.board.level(TANK) and rig.edges()[-1] < seconds


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_switches_it_off_and_is_given_as_the_reason(rig, fault):
    began, (cause, reason) = rig.board.seconds, FAULTS[fault]
    cause(rig)
    rig.board.run(0.8)
    assert_off_since(rig, began + 0.5)
    assert [(load["state"], load["share"]) for load in rig.loads()] == [("off", 0)]
    assert reasons(rig) == [reason]


@pytest.mark.parametrize("interrupts", [True, False])
def test_the_lease_lapses_while_the_interpreter_hangs(rig, interrupts):
    began = rig.board.seconds
    rig.board.stall(3, interrupts=interrupts)
    assert_off_since(rig, began + 0.15)
    assert reasons(rig) == ["stale readings"]


def test_it_goes_on_again_when_the_voltage_is_back(rig):
    voltage = rig.board.signals[26]
    rig.board.signals[26] = sine(0)
    rig.board.run(1)
    rig.board.signals[26] = voltage
    rig.board.run(2.5)
    assert rig.board.level(TANK) and reasons(rig) == [""]


@pytest.mark.parametrize("export_w", [0, 20])
def test_a_clamp_that_comes_off_its_wire_does_not_leave_it_on(export_w):
    with diverter(4000, export_w=export_w) as rig:
        rig.board.run(6)
        rig.board.signals[27] = sine(0)
        rig.board.run(0.5)
        assert rig.over(12)[2][0] < 30 and reasons(rig) != [""]


def test_a_state_machine_that_other_code_stops_is_given_up(rig):
    rig.board._pio.state_machine(TANK).running = False
    rig.board.run(0.1)
    assert_off_since(rig, rig.board.seconds)
    assert "state machine" in rig.meter.status()["problems"]["divert"]


def test_it_is_off_for_the_first_seconds():
    with diverter(4000, hz=65) as rig:
        rig.board.run(3.5)
        assert not rig.edges() and reasons(rig) == ["starting"]

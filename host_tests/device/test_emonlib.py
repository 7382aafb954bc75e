import pytest

from mainsmeter import MeterError, emonlib
from mainsmeter.emonlib import EnergyMonitor
from mainsmeter_tools.fake import FakeBoard, sine
from support.mains import PINS
from support.micropython import on_micropython


@pytest.fixture(autouse=True)
def no_monitors_yet():
    emonlib._monitors.clear()


@pytest.mark.parametrize("hz", [50, 60])
def test_arduino_sketch_carries_over_with_its_constants(capsys, hz):
    lead_deg = (1.7 - 1.28) * 6.79 * hz / 50
    with FakeBoard({26: sine(230 / 270, hz), 27: sine(10 / 60.6, hz, 60 - lead_deg)}):
        emon = EnergyMonitor()
        emon.voltage(26, 270, 1.7)
        emon.current(27, 60.6)
        emon.calcVI(20, 2000)
        emon.serialprint()
    fields = [emon.realPower, emon.apparentPower, emon.Vrms, emon.Irms, emon.powerFactor]
    assert fields == pytest.approx([1150, 2300, 230, 10, 0.5], 0.003)
    assert capsys.readouterr().out.split() == [f"{field:.2f}" for field in fields]


def test_two_clamps_with_no_voltage_share_the_meter():
    with FakeBoard({27: PINS[27], 28: sine(5 / 30)}):
        first, second = EnergyMonitor(), EnergyMonitor()
        first.current(27, 60.6)
        second.current(28, 30)
        assert [first.calcIrms(1480), second.calcIrms(1480)] == pytest.approx([10, 5], 0.003)
        assert second.Irms == pytest.approx(5, 0.003)


def test_timeout_ends_a_long_measurement():
    with FakeBoard(PINS) as board:
        emon = EnergyMonitor()
        emon.voltage(26, 270, 1.28)
        emon.current(27, 60.6)
        emon.calcVI(10_000, 300)
        assert board.seconds < 0.6 and emon.realPower == pytest.approx(2300, 0.003)


def test_mistakes_are_named():
    with pytest.raises(MeterError, match="call current"):
        EnergyMonitor().calcIrms(100)
    with pytest.raises(MeterError, match="PHASECAL"):
        EnergyMonitor().voltage(26, 270, 17)


def test_it_loads_only_when_imported():
    script = "import sys, mainsmeter\nanswer = 'mainsmeter.emonlib' in sys.modules"
    assert on_micropython(script) is False

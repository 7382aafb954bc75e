"""Two MCP3208s, pin by pin, on official MicroPython 1.27."""

import pytest

from support.converters import Emulated, assert_watts

pytestmark = pytest.mark.xdist_group("mcp")


@pytest.fixture(scope="module")
def rig(image):
    return Emulated(image("1.27"), "mcp3208")


def test_fifteen_currents_outlast_a_stall_within_the_chips_ratings(rig):
    rig.start()
    rig.stall(100)
    readings = rig.readings(0)
    status = rig.ask("meter.status()")
    assert (status["sampler"], status["lost_samples"], status["problems"]) == ("mcp3208", 0, {})
    assert len(readings) >= 7 and not any(reading["flags"] for reading in readings)
    assert_watts(readings)
    assert [chip.abuses for chip in rig.chips] == [set(), set()]
    assert rig.running() == (False, False)


@pytest.mark.parametrize(
    ("wrong", "cs"),
    [({"cs": [5, 9]}, 9), ({"miso": 9}, 5), ({"sck": 9}, 5)],
    ids=["cs", "miso", "sck"],
)
def test_wrong_pin_is_refused_and_leaves_nothing_running(rig, wrong, cs):
    assert f"adc: no mcp3208 answers on cs GPIO{cs}" in rig.refusal(**wrong)
    assert rig.running() == (False, False)


@pytest.mark.parametrize(("level", "message"), [(0, "no mcp3208 answers"), (1, "goes low unasked")])
def test_loose_mosi_is_refused_whichever_way_it_floats(rig, level, message):
    rig.stop()
    rig.pico.exec(f"machine.Pin(3, machine.Pin.OUT, value={level})")
    assert message in rig.refusal(mosi=9)


def test_miso_held_low_does_not_pass_for_0_v(rig):
    rig.pico.mcu.gpio[10].set_input_value(False)
    assert "miso goes low unasked" in rig.refusal(miso=10)


def test_other_programs_state_machines_are_left_alone(rig):
    rig.stop()
    rig.pico.exec("""
@rp2.asm_pio()
def idle():
    pull()
theirs = [rp2.StateMachine(number, idle) for number in (1, 2, 3)]
for one in theirs: one.active(True)
""")
    assert "PIO block 0 is too full" in rig.refusal()
    rig.pico.exec("theirs[0].active(False)")
    assert rig.refusal() == ""
    assert rig.ask("[one.active() for one in theirs]") == [False, True, True]
    rig.pico.exec("for one in theirs: one.active(False)\nrp2.PIO(0).remove_program(idle)")


def test_lack_of_dma_channels_is_named(rig):
    rig.stop()
    rig.pico.exec("theirs = [rp2.DMA() for _ in range(11)]")
    assert "two DMA channels are needed" in rig.refusal()
    rig.pico.exec("for one in theirs: one.close()")


def test_state_machine_that_is_upset_is_a_gap_and_shifts_no_input(rig):
    rig.start()
    rig.pico.exec("rp2.StateMachine(2).exec(0x8020)")  # push(), which adds a word
    readings = rig.readings(380)
    assert ["gap"] in [r["flags"] for r in readings] and readings[-1]["flags"] == []
    assert_watts(readings)
    assert "mcp3208" in rig.ask("meter.status()")["problems"]["sampler"]

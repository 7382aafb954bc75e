"""An ADS131M08, pin by pin, on MicroPython 1.25, whose DMA would outlive a soft reset."""

import pytest

from support.converters import Emulated, assert_watts

pytestmark = pytest.mark.xdist_group("ads")


@pytest.fixture(scope="module")
def rig(image):
    return Emulated(image("1.25"), "ads131m08")


def test_seven_currents_outlast_a_stall_within_the_chips_ratings(rig):
    rig.start()
    rig.stall(100)
    readings = rig.readings(0)
    status = rig.ask("meter.status()")
    assert (status["sampler"], status["lost_samples"], status["problems"]) == ("ads131m08", 0, {})
    assert len(readings) >= 7 and not any(reading["flags"] for reading in readings)
    assert_watts(readings, 0.0005)
    assert rig.chips[0].abuses == set()
    assert rig.running() == (False, False)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"cs": [9]}, "no ads131m08 answers"),
        ({"miso": 10}, "no ads131m08 answers"),
        ({"sck": 11}, "no ads131m08 answers"),
        ({"mosi": 12}, "for its ID; check mosi"),
        ({"drdy": 13}, "drdy GPIO13 never falls"),
        ({"clock": 14}, "has no clock"),
        ({"chip": "ads131m04"}, "the chip is an ads131m08"),
    ],
    ids=lambda value: "".join(value) if isinstance(value, dict) else "",
)
def test_wrong_wiring_is_named_and_leaves_nothing_running(rig, wrong, message):
    assert message in rig.refusal(**wrong)
    assert rig.running() == (False, False)


@pytest.mark.parametrize(
    ("upset", "message"),
    [
        (lambda wired: wired.chip.reset(), "has reset itself"),
        (lambda wired: setattr(wired, "noise", 1 << 24 * 5 + 22), "bad CRC"),
    ],
    ids=["brown-out", "noise"],
)
@pytest.mark.slowest
def test_upset_is_a_gap_and_the_chip_is_set_up_again(rig, upset, message):
    rig.start()
    upset(rig.chips[0])
    readings = rig.readings(380)
    assert ["gap"] in [r["flags"] for r in readings] and readings[-1]["flags"] == []
    assert_watts(readings)
    assert message in rig.ask("meter.status()")["problems"]["sampler"]


@pytest.mark.slowest
def test_chip_is_set_up_again_in_a_heap_that_has_only_small_holes(rig):
    rig.start()
    rig.pico.exec("""
def crowd():
    gc.collect()
    held = None
    while gc.mem_free() > 3000:
        try: held = [held, bytearray(1500), bytearray(1500)]
        except MemoryError: break
    piece, holes = held, 0
    while piece and holes < 14:  # 21 KB, in holes of 1.5
        piece[1], piece, holes = None, piece[0], holes + 1
    return held
held = crowd()
""")
    rig.chips[0].chip.reset()
    rig.pico.exec("time.sleep_ms(600)\nheld = None\ncycles = meter.cycles()")
    readings = rig.readings(60)
    assert readings[-1]["flags"] == []
    assert_watts(readings[-1:])
    assert "again: the ads131m08 has reset" in rig.ask("meter.status()")["problems"]["sampler"]


def test_stop_in_the_middle_of_a_bit_lowers_sck_before_it_raises_cs(rig):
    rig.stop()
    rig.pico.exec("sampler = choose(settings)\nmachine.Pin(5).off()\nmachine.Pin(2, 1, value=1)")
    rig.chips[0].abuses.clear()
    rig.pico.exec("sampler.stop()")
    assert [rig.pico.mcu.gpio[pin].value for pin in (2, 5)] == [0, 1]
    assert rig.chips[0].abuses == set()


@pytest.mark.slowest
def test_soft_reset_leaves_nothing_running_and_no_input_shifted(rig):
    """The last, since it takes the rig's names away."""
    rig.start()
    assert rig.running() == (True, True)
    rig.pico.soft_reset()
    assert rig.running() == (False, False)
    rig.pico.exec("import mainsmeter, time")
    for _ in range(2):
        rig.pico.exec(f"meter = mainsmeter.start({rig.config!r})\ncycles = meter.cycles()")
    assert_watts(rig.readings(100))

"""The samplers on official MicroPython, in the emulator."""

import functools
import json

import pytest

from support.emulated import MAINS, ask, boot

pytestmark = pytest.mark.xdist_group("samplers")

THREE = MAINS | {"currents": [{"pin": 28, "cal": 60.6}, {"pin": 27, "cal": 60.6}]}
ALONE = {"currents": [{"pin": 27, "cal": 60.6}], "assumed_volts": 230}
LAGGING_W = 1150 * 0.75**0.5
DMA_WRITE_ADDRS = range(0x50000004, 0x50000304, 0x40)


@pytest.fixture(scope="module")
def booted(image):
    return functools.cache(lambda release: boot(image(release)))


@pytest.fixture
def start(booted):
    def start(config, release="1.27"):
        pico = booted(release)
        pico.exec(f"import gc, machine, mainsmeter, time\nmeter = mainsmeter.start({config!r})")
        pico.exec("meter.read()\ncycles = meter.cycles()")
        return pico

    return start


def readings(pico, after=""):
    pico.exec(f"{after}\ntime.sleep_ms(160)\nmeter.stop()")
    # One at a time, since several meters have been through this heap.
    printed = pico.exec("import json\nfor each in cycles: print(json.dumps(each.as_dict()))")
    return [json.loads(line) for line in printed.splitlines()]


def assert_watts(found, watts, tolerance=0.002):
    for reading in found:
        assert [c["watts"] for c in reading["channels"]] == pytest.approx(watts, tolerance)


@pytest.mark.parametrize(
    ("config", "sampler", "watts"),
    [
        # First, since its 40 ms ring can overrun once the heap holds an earlier meter too.
        (MAINS | {"adc_rate_hz": 500_000}, "dma", [2300]),
        (MAINS | {"sampler": "timer"}, "timer", [2300]),
        pytest.param(
            THREE | {"sampler": "timer"}, "timer", [LAGGING_W, 2300], marks=pytest.mark.slowest
        ),
        (THREE, "dma", [LAGGING_W, 2300]),
        pytest.param(ALONE, "dma", [2300], marks=pytest.mark.slowest),
        pytest.param(MAINS | {"history": {}}, "dma", [2300], marks=pytest.mark.slowest),
    ],
    ids=["500 kS/s", "timer", "timer, three pins", "DMA, three pins", "DMA, one pin", "lean"],
)
def test_real_power_with_nothing_lost(start, config, sampler, watts):
    pico = start(config)
    found = readings(pico, "for _ in range(4): time.sleep_ms(7); gc.collect()")
    status = ask(pico, "meter.status()")
    assert (status["sampler"], status["lost_samples"], status["problems"]) == (sampler, 0, {})
    assert len(found) >= 7
    assert_watts(found, watts)


@pytest.mark.slowest
def test_timer_on_1_25_has_no_hard_interrupt_so_it_keeps_2_khz_and_says_so(start):
    pico = start(MAINS | {"sampler": "timer"}, "1.25")
    found = readings(pico, "time.sleep_ms(300)")[-15:]
    assert len(found) == 15 and not any(reading["flags"] for reading in found)
    assert_watts(found, [2300], 0.005)
    assert "lowered to 2037" in ask(pico, "meter.status()")["problems"]["sampler"]


def stall(ms):
    """With interrupts masked, as in a flash write, and at the worst moment: just before a poll."""
    return f"""
service = __import__("mainsmeter._service", None, None, ["Service"]).Service(meter)
count = service.cycles
while service.cycles == count: pass
time.sleep_us(45_000)
masked, began = machine.disable_irq(), time.ticks_us()
while time.ticks_diff(time.ticks_us(), began) < {ms * 1000}: pass
machine.enable_irq(masked)
"""


@pytest.mark.slowest
def test_ring_outlasts_a_stall_of_150_ms(start):
    pico = start(MAINS)
    found = readings(pico, stall(150))
    assert not any(r["flags"] for r in found) and ask(pico, "meter.status()")["lost_samples"] == 0
    assert_watts(found, [2300])


@pytest.mark.parametrize(
    "upset",
    [
        stall(300),
        # The EN bit of DMA channel 0, which is the first that the sampler claims.
        "machine.mem32[0x50000010] &= ~1\ntime.sleep_us(250)\nmachine.mem32[0x50000010] |= 1",
        "machine.ADC(4).read_u16()",
    ],
    ids=["ring overrun", "FIFO overflow", "read_u16"],
)
@pytest.mark.slowest
def test_upset_is_a_counted_gap_and_channels_never_swap(start, upset):
    for late_us in (0, 10, 20, 30):
        pico = start(THREE)
        found = readings(pico, f"time.sleep_us({late_us})\n{upset}")
        if any(reading["flags"] for reading in found):
            break
        # One read in three leaves the pins in their order, and spoils only one conversion.
        assert "read_u16" in upset
        assert_watts(found, [LAGGING_W, 2300], 0.005)
    assert ["gap"] in [r["flags"] for r in found] and found[-1]["flags"] == []
    assert ask(pico, "meter.status()")["lost_samples"] > 0
    assert_watts([reading for reading in found if not reading["flags"]], [LAGGING_W, 2300])
    assert_watts(found, [LAGGING_W, 2300], 0.05)  # the length of a filled hole is not exact


def test_soft_reset_leaves_no_timer(start):
    pico, reads = start(MAINS | {"sampler": "timer"}), []
    pico.soft_reset()
    convert, pico.convert = pico.convert, lambda *read: reads.append(read) or 0
    pico.run(0.02)
    pico.convert = convert
    assert reads == []


@pytest.mark.parametrize("release", ["1.25", "1.27"])
@pytest.mark.slowest
def test_no_dma_writes_after_stop_or_a_soft_reset(start, release):
    def moving():
        before = [pico.mcu.read_uint32(address) for address in DMA_WRITE_ADDRS]
        pico.run(0.005)
        return sum(
            pico.mcu.read_uint32(a) != b for a, b in zip(DMA_WRITE_ADDRS, before, strict=True)
        )

    pico = start(MAINS, release)
    pico.exec("meter.stop()")
    assert moving() == 0 and ask(pico, "machine.ADC(26).read_u16()") > 0
    start(MAINS, release)
    assert moving() == 1
    pico.soft_reset()
    assert moving() == 0

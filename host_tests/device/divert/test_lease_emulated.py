"""The pins of an emulated Pico, with official firmware: a heater is on, and then Python stops."""

import pytest
from pytest import approx

from mainsmeter_tools.commands.bench import divert as bench
from mainsmeter_tools.simulation import diverting
from mainsmeter_tools.simulation.solar import steady
from support.emulated import ask

pytestmark = [pytest.mark.slowest, pytest.mark.xdist_group("lease")]

# Four loads need both PIO blocks. All but the first draw nothing, but are tried in their turn.
CONFIG = diverting.config("dma", [3000, 100, 100, 100], packet_j=1250)
CONFIG |= {"rate_hz": 1000, "adc_rate_hz": 24_000}
TANK = diverting.LOAD_PINS[0]
ENDS = {
    "a hang with interrupts masked": "import machine\nmachine.disable_irq()\nwhile True: pass",
    "a hang in viper": "@micropython.viper\ndef hang():\n while True: pass\nhang()",
    "a soft reset": "",
    "machine.soft_reset()": "import machine\nmachine.soft_reset()",
    "stop()": "meter.stop()",
    "a state machine stopped": "import rp2\nrp2.StateMachine(7).active(0)",
    "a state machine taken": "import rp2\n@rp2.asm_pio()\ndef other(): pull()\n"
    "rp2.StateMachine(7, other).active(1)",
}


def heating(image):
    pico, pins, house = bench.boot(image, CONFIG)
    house.surplus_w = steady(4000)
    pico.run(7)
    assert pins.level(TANK, pico.seconds)
    return pico, pins


@pytest.mark.parametrize(
    ("release", "end"), [*(("1.27", end) for end in ENDS), ("1.25", "a soft reset")]
)
def test_the_pin_falls_and_stays_low(image, release, end):
    pico, pins = heating(image(release))
    began = pico.seconds
    pico.send(ENDS[end].encode() + b"\x04")
    pico.run(1)
    assert not any(pins.level(pin, pico.seconds) for pin in pins.edges)
    assert began < pins.edges[TANK][-1] < began + 0.15


def test_each_pin_moves_at_a_peak_and_a_restart_finds_its_state_machines_again(image):
    pico, pins = heating(image("1.27"))
    turns = [edge * 50 % 1 for edges in pins.edges.values() for edge in edges]
    assert all(pins.edges.values()) and turns == approx([0.75] * len(turns), abs=0.07)
    for _ in range(8):  # more programs than a block has room for
        pico.exec(f"meter = mainsmeter.start({CONFIG})")
    assert ask(pico, "meter.status()['divert']['loads'][0]['reason']") == "starting"
    assert not pins.level(TANK, pico.seconds)


def test_the_closed_loop_holds_with_dma(image):
    bought_wh, sold_wh, heated_wh, _ = bench.emulated("dma", image("1.27"), 10)
    assert bought_wh < 0.1 / 6 and sold_wh < 0.6 / 6 and heated_wh > 1.5

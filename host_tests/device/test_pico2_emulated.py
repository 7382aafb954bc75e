"""A Pico 2 W with official MicroPython, on rp2350js. It has no radio there."""

import json
import math
import re

import pytest
from pytest import approx

from mainsmeter_tools.commands.bench import pico2 as bench
from mainsmeter_tools.commands.bench.converters import MCP_NOISE_STEPS
from mainsmeter_tools.commands.bench.pico2 import ask
from mainsmeter_tools.emulators.pico2 import Pico2
from mainsmeter_tools.simulation import diverting
from mainsmeter_tools.simulation.circuits import Circuit
from mainsmeter_tools.simulation.solar import Heater, SolarHouse, steady
from support.commands import command
from support.emulated import MAINS, library
from support.pico2 import image_to_run

pytestmark = pytest.mark.xdist_group("pico2")

DMA_WRITE_ADDRS = range(0x50000004, 0x50000404, 0x40)
ADC_CS, ADC_START_MANY = 0x400A0000, 8
WATCHDOG_CTRL, WATCHDOG_ENABLE = 0x400D8000, 1 << 30
# So large a load that each cycle adds 13 Wh.
FURNACE = bench.Row(MAINS | {"currents": [{"pin": 27, "cal": 60_600}]}, [Circuit("i1", 10_000)])


@pytest.fixture(scope="module")
def uf2(image):
    return image_to_run(image)


@pytest.fixture(scope="module")
def booted(uf2):
    with Pico2(uf2, library("pico2_w")) as pico:
        pico.erase_s = 0.045
        yield pico


@pytest.fixture
def pico(booted):
    """Just switched on, with the library and no other file."""
    booted.reset()
    booted.exec(
        "import gc, os, time\nfor name in os.listdir():\n if name != 'lib': os.remove(name)"
    )
    return booted


def start(pico, row):
    bench.wire(pico, row)
    pico.exec(f"import mainsmeter\nmeter = mainsmeter.start({row.config})\nmeter.read()")


def assert_measures(pico, row, sampler, each_cycle, meanwhile="gc.collect()", noise_w=0):
    """Every cycle of a fifth of a second is within `each_cycle`, and the mean within 0.03 %.

    With a noisy converter, either may instead be within five standard deviations of its noise.
    """
    pico.exec(f"cycles = meter.cycles()\n{meanwhile}\nfound = [next(cycles) for _ in range(10)]")
    found = ask(pico, "[[r.hz, r.flags, [c.watts for c in r.channels]] for r in found]")
    pico.run(1.1)
    mean, status = ask(pico, "[meter.average().as_dict(), meter.status()]")
    watts = [circuit.watts for circuit in row.circuits]
    cycle_watts = approx(watts, rel=each_cycle, abs=5 * noise_w)
    mean_watts = approx(watts, rel=0.0003, abs=5 * noise_w / 50**0.5)  # of a second's 50 cycles
    assert found == [[approx(50, abs=0.02), [], cycle_watts]] * 10
    assert [c["watts"] for c in mean["channels"]] == mean_watts
    assert (mean["hz"], mean["channels"][0]["vrms"]) == approx((50, 230), 0.0001)
    assert (status["board"], status["sampler"]) == ("pico2_w", sampler)
    assert (status["lost_samples"], status["problems"]) == (0, {})


def dma_channels_moving(pico):
    before = [pico.read_uint32(address) for address in DMA_WRITE_ADDRS]
    pico.run(0.005)
    return sum(pico.read_uint32(a) != b for a, b in zip(DMA_WRITE_ADDRS, before, strict=True))


@pytest.mark.slowest
def test_deploy_to_blank_flash_ends_with_a_live_reading(uf2, capsys, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(MAINS))
    with Pico2(uf2) as pico:
        with pico.served() as port:
            result = command(capsys, "deploy", "--port", port, "--config", tmp_path / "c.json")
        assert (result.code, result.err.strip()) == (0, "Deployed for pico2_w.")
        figures = re.search(r"(\S+) Hz\s+i1 +(\S+) V +(\S+) A +(\S+) W", result.out).groups()
        assert list(map(float, figures)) == approx([50, 230, 10, 2300], 0.0005)
        pico.reset()
        pico.expect(b">>> ")
        assert ask(pico, "meter.read().watts") == approx(2300, 0.0005)


def test_timer_gives_real_power_with_nothing_lost(pico):
    start(pico, bench.TIMER)
    assert_measures(pico, bench.TIMER, "timer", 0.002)


def test_dma_loses_nothing_to_a_flash_erase_and_stops_at_a_soft_reset(pico):
    start(pico, bench.DMA)
    erase = "began = time.ticks_ms()\nwith open('other', 'wb') as file: file.write(bytes(2000))"
    assert_measures(pico, bench.DMA, "dma", 0.0005, f"{erase}\ntook = time.ticks_ms() - began")
    assert ask(pico, "took") >= 45 and dma_channels_moving(pico) == 1
    pico.soft_reset()
    assert dma_channels_moving(pico) == 0
    assert not pico.read_uint32(ADC_CS) & ADC_START_MANY


def test_two_mcp3208s_give_fifteen_currents_within_their_ratings(pico):
    start(pico, bench.MCP3208S)
    assert bench.free_bytes(pico) > 320 * 1024
    # The model's noise and its rounding, through both scales, over a cycle's 40 samples: 1 W.
    noise_v = (MCP_NOISE_STEPS**2 + 1 / 12) ** 0.5 * 3.3 / 4096
    noise_w = noise_v * math.hypot(60.6 * 230, 270 * 10) / 40**0.5
    assert_measures(pico, bench.MCP3208S, "mcp3208", each_cycle=0, noise_w=noise_w)
    assert pico.abuses() == set()


@pytest.mark.slowest
def test_whole_house_leaves_over_half_the_heap_and_names_the_missing_radio(uf2):
    with bench.boot(uf2, bench.WHOLE_HOUSE) as pico:
        pico.expect(b">>> ")
        pico.run(1.2)
        status = ask(pico, "meter.status()")
        assert bench.free_bytes(pico) > 240 * 1024
    assert status["running"] and set(status["outputs"]) == {"mqtt", "web", "modbus"}
    assert "history" in status and "divert" in status
    assert "radio failed" in status["problems"]["network"]


def test_saved_totals_outlast_a_power_cut(pico):
    def stop():
        """The total in whole Wh, and what this run has truly added to it."""
        pico.exec("meter.stop()")
        total, status = ask(pico, "[meter.energy()['total'], meter.status()]")
        return total["import_wh"], status["cycles"] / 50 * FURNACE.circuits[0].watts / 3600

    start(pico, FURNACE)
    pico.run(1.2)
    saved_wh, first_wh = stop()
    assert first_wh > 700 and saved_wh == approx(first_wh, abs=1.5)
    pico.reset()
    start(pico, FURNACE)
    total_wh, second_wh = stop()
    assert total_wh == approx(first_wh + second_wh, abs=2)


@pytest.mark.slowest
def test_meter_saves_by_itself_and_the_watchdog_restarts_it_with_those_totals(uf2):
    row = FURNACE._replace(
        config=FURNACE.config | {"watchdog": True, "rate_hz": 1000, "adc_rate_hz": 24_000}
    )
    with bench.boot(uf2, row) as pico:
        pico.erase_s = 0.045
        pico.expect(b">>> ")
        pico.run(58)
        assert ask(pico, "meter.status()['lost_samples']") == 0
        pico.exec("from mainsmeter._service import Service\nService(meter).sampler.stop()")
        began = pico.seconds
        pico.expect(b">>> ")
        assert 7 < pico.seconds - began < 9.5
        saved_s = ask(pico, "meter.energy()['total']['import_wh']") * 3600 / row.circuits[0].watts
        assert saved_s == approx(55, abs=0.1)  # the first save, and nothing of the 3 s after it
        pico.run(2)
        assert pico.read_uint32(WATCHDOG_CTRL) & WATCHDOG_ENABLE
        pico.soft_reset()
        assert not pico.read_uint32(WATCHDOG_CTRL) & WATCHDOG_ENABLE


# The tank comes last, so it has a state machine of the third block, which an RP2040 lacks.
# The other loads draw nothing, but are tried in their turn.
DIVERTING = diverting.config("dma", [3000, 100, 100, 100], packet_j=1250)
DIVERTING["divert"]["loads"].reverse()
TANK = diverting.LOAD_PINS[0]
ENDS = {
    "a hang with interrupts masked": "import machine\nmachine.disable_irq()\nwhile True: pass",
    "a soft reset": "",
}


def with_a_surplus(level):
    return diverting.signals(DIVERTING, SolarHouse(steady(4000), [Heater(2700, level)], 1250))


@pytest.mark.slowest
@pytest.mark.parametrize("end", ENDS)
def test_heater_comes_on_with_a_surplus_and_its_pin_falls_when_python_stops(uf2, end):
    with Pico2(uf2, library("pico2_w"), with_a_surplus(lambda seconds: 0)) as pico:
        pico.wire(with_a_surplus(lambda seconds: 1), relay=TANK)
        pico.watch(*diverting.LOAD_PINS)
        pico.exec(f"import mainsmeter, rp2\nmeter = mainsmeter.start({DIVERTING})")
        pico.run(7.5)
        assert ask(pico, "rp2.StateMachine(11).active()")
        assert ask(pico, "meter.read()['grid'].watts") == approx(-1300, 0.001)
        peaks = [edge * 50 % 1 for pin in diverting.LOAD_PINS for edge in pico.edges(pin)]
        assert len(pico.edges(TANK)) % 2 and peaks == approx([0.75] * len(peaks), abs=0.07)
        began = pico.seconds
        pico.send(ENDS[end].encode() + b"\x04")
        pico.run(0.5)
        assert not any(len(pico.edges(pin)) % 2 for pin in diverting.LOAD_PINS)
        assert began < pico.edges(TANK)[-1] < began + 0.15

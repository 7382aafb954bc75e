"""Users' programs, unchanged, on the fake board."""

import asyncio
import json
import re
import time
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from support.broker import eventually
from support.data import ROOT
from support.mains import HOUSE, PINS

BLINK = """
import machine, time, utime, uasyncio as asyncio
led, turns = machine.Pin(2, machine.Pin.OUT), 0
"""


@pytest.fixture
def board():
    with FakeBoard(PINS) as board:
        yield board


def run(board, text, seconds):
    Path("main.py").write_text(text)
    return board.run_program("main.py", seconds)


WAITS = [
    "time.sleep(1)", "time.sleep_ms(1000)", "time.sleep_us(10**6)", "utime.sleep(1)",
    "asyncio.run(asyncio.sleep_ms(1000))",
    "end = time.ticks_add(time.ticks_ms(), 1000)\n"
    "  while time.ticks_diff(end, time.ticks_ms()) > 0: pass",
]  # fmt: skip


@pytest.mark.parametrize("wait", WAITS)
def test_endless_loop_runs_in_simulated_time_and_is_held_as_it_is(board, wait):
    loop = f"try:\n while True:\n  led.toggle(); turns += 1\n  {wait}\n"
    names = run(board, BLINK + loop + "finally: led.off()", 10.5)
    assert (names["turns"], board.level(2)) == (11, 1) and board.seconds == pytest.approx(10.5)


def test_time_is_real_again_afterwards_and_a_program_that_catches_everything_still_ends(board):
    real = time.sleep, time.time, asyncio.new_event_loop
    run(board, "import time\nwhile True:\n try: time.sleep(3600)\n except: pass", 86_400)
    assert (time.sleep, time.time, asyncio.new_event_loop) == real


def test_loop_that_only_reads_the_meter_lets_time_pass_and_the_meter_goes_on(board):
    names = run(board, "import mainsmeter\nm = mainsmeter.start()\nwhile True: r = m.read()", 0.3)
    board.run(0.5)
    assert 10 < names["r"].cycle < 16 < 35 < names["m"].read().cycle


def test_example_takes_every_cycle(board, capsys):
    steady = sine(10 / 60.6)
    board.signals[27] = lambda seconds: steady(seconds) if seconds < 0.5 else 1.65
    board.run_program(ROOT / "examples/every_cycle.py", 1)
    assert re.search(r"went from (2299|230[01]) W", capsys.readouterr().out)


def test_async_for_works_under_a_plain_asyncio_run(board):
    async def take(meter):
        async for reading in meter.cycles():
            if reading.cycle == 50:
                return board.seconds

    assert asyncio.run(take(mainsmeter.start(HOUSE))) == pytest.approx(1.05, abs=0.1)


def test_pin_is_an_input_too(board):
    board.signals[14] = lambda seconds: 0 if 1 < seconds < 2 else 3.3
    text = """
from machine import Pin
import time
presses, button = [], Pin(14, Pin.IN, Pin.PULL_UP)
button.irq(lambda pin: presses.append(time.ticks_ms()), Pin.IRQ_FALLING)
loose = Pin(13, Pin.IN, Pin.PULL_UP).value()
time.sleep(1.5)
held = button()
"""
    names = run(board, text, 3)
    assert (names["presses"], names["loose"], names["held"], board.level(14)) == ([1001], 1, 0, 1)


def test_what_the_fake_lacks_says_how_to_add_it_and_a_stand_in_lasts_for_one_board():
    with FakeBoard(PINS) as board:
        import machine

        machine.I2C = int
        assert run(board, "from machine import I2C\nbus = I2C(7)", 1)["bus"] == 7
    with FakeBoard(PINS) as board:
        with pytest.raises(NotImplementedError, match=r"machine\.I2C = Mine"):
            run(board, "from machine import I2C\nbus = I2C(7)", 1)
        with pytest.raises(ModuleNotFoundError, match=r"sys\.modules\['onewire'\]"):
            run(board, "import onewire", 1)


def test_modules_beside_it_are_found_anew_for_each_board():
    for value in (1, 22):
        with FakeBoard(PINS) as board:
            Path("settings.py").write_text(f"VALUE = {value}")
            assert run(board, "from settings import VALUE", 0.1)["VALUE"] == value


def test_tanks_temperature_reaches_a_real_broker(broker):
    class Thermometer:
        def __init__(self, *bus, **pins):
            self.readfrom_mem = lambda *_: bytes([250, 64])

    listener = broker.listen()
    with FakeBoard(PINS, board="pico_w") as board:
        __import__("machine").I2C = Thermometer
        outputs = {"wifi": {"ssid": "home"}, "mqtt": broker.login | {"node": "shed"}}
        Path("mainsmeter.json").write_text(json.dumps(HOUSE | outputs | {"board": "pico_w"}))
        board.run_program(ROOT / "examples/tank_temperature.py", 0.1)
        eventually(lambda: board.run(0.1) or listener.payloads("mainsmeter/shed/own/tank"))
    assert listener.payloads("mainsmeter/shed/own/tank")[0] == "-5.75"

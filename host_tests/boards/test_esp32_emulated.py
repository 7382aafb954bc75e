"""The official ESP32-C3 and ESP32 firmware, in an emulator, used as people use it."""

import functools
import json

import pytest

from mainsmeter_tools.bench import esp32
from mainsmeter_tools.emulator.esp32 import find
from mainsmeter_tools.errors import UserError
from support.emulated import ask

pytestmark = [pytest.mark.emulated, pytest.mark.xdist_group("esp32")]

EACH = pytest.mark.parametrize(("board", "ns"), esp32.ROWS.values())
C3_SPEEDS = pytest.mark.parametrize("ns", [6, 16])


@pytest.fixture(scope="module")
def booted():
    chips = []

    @functools.cache
    def boot(board):
        try:
            parts = find(board)
        except UserError as error:
            pytest.skip(str(error))
        chips.append(esp32.boot(parts))
        return chips[-1]

    yield boot
    for chip in chips:
        chip.close()


@pytest.fixture
def start(booted):
    def start(board="esp32c3", ns=6, **more):
        chip, config = booted(board), esp32.config_for(board) | more
        chip.soft_reset()
        chip.set_speed(ns)
        esp32.draw(chip, 10)
        chip.exec(f"import machine, mainsmeter, time\nmeter = mainsmeter.start({config})")
        chip.run(0.3)
        return chip

    return start


def lost(chip):
    return ask(chip, "meter.status()['lost_samples']")


def assert_healthy(chip):
    status = ask(chip, "meter.status()")
    assert (status["rate_hz"], status["problems"], status["faults"]) == (2000, {}, 0)


@EACH
def test_left_alone_it_follows_the_load_and_loses_under_one_percent(start, board, ns):
    chip = start(board, ns)
    esp32.draw(chip, 2)
    chip.run(3)
    average = ask(chip, "meter.average().as_dict()")
    assert average["flags"] == [] and average["watts"] == pytest.approx(460, 0.003)
    assert lost(chip) < 0.01 * 2000 * 3.3
    assert_healthy(chip)


@EACH
def test_plain_loop_over_the_cycles_meets_no_gap(start, board, ns):
    chip = start(board, ns)
    chip.exec("""
flagged, low, high = 0, 1e9, 0
for _, reading in zip(range(150), meter.cycles()):
    flagged += bool(reading.flags)
    low, high = min(low, reading.watts), max(high, reading.watts)
""")
    assert ask(chip, "[flagged, low, high]") == pytest.approx([0, 2300, 2300], 0.005)
    assert_healthy(chip)


@C3_SPEEDS
def test_watch_at_the_prompt_causes_no_gap(start, ns):
    chip = start(ns=ns, report_s=0.2)
    chip.expect(b"OK", send=b"meter.watch()\x04")
    chip.run(2)
    printed = chip.expect(b"\x04>", send=b"\x03").decode()
    assert printed.count(" W ") >= 9 and "gap" not in printed and "Traceback" not in printed


@pytest.mark.parametrize("board", ["esp32c3", "esp32"])
def test_program_can_have_timer_0_and_the_meter_takes_its_own_back(start, board):
    chip, ours = start(board), 1 if board == "esp32c3" else 3
    chip.exec("calls = []\nmachine.Timer(0).init(period=100, callback=calls.append)")
    chip.run(0.55)
    assert ask(chip, "len(calls)") == 5
    assert_healthy(chip)
    chip.exec(f"machine.Timer({ours}).init(period=100, callback=id)")
    esp32.draw(chip, 2)
    chip.run(1)
    reading = ask(chip, "meter.read().as_dict()")
    assert reading["flags"] == [] and reading["watts"] == pytest.approx(460, 0.01)
    assert f"took Timer({ours})" in ask(chip, "meter.status()['problems']['sampler']")


def test_every_ctrl_c_reaches_the_programs_own_loop(start):
    chip = start(ns=16)
    for press in range(40):
        chip.expect(b"OK", send=b"while True: pass\x04")
        chip.run(0.02 + 0.001 * (press % 17))
        printed = chip.expect(b"\x04>", send=b"\x03", seconds=0.2)
        assert printed.startswith(b"\x04") and printed.count(b"Traceback") == 1
    assert ask(chip, "meter.read().watts") == pytest.approx(2300, 0.005)
    assert_healthy(chip)


def test_overload_lowers_the_rate_and_its_end_restores_it(start):
    chip = start()
    chip.set_speed(32)
    esp32.draw(chip, 2)
    chip.run(5)
    status = ask(chip, "meter.status()")
    assert 1000 <= status["rate_hz"] < 1700 and "lowered" in status["problems"]["sampler"]
    assert ask(chip, "meter.average().watts") == pytest.approx(460, 0.005)
    chip.set_speed(6)
    chip.run(11)
    assert_healthy(chip)

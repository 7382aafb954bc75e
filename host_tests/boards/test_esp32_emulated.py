"""The official ESP32-C3 and ESP32 firmware, in an emulator, used as people use it.

Each chip boots and starts its meter once, since the ESP32's emulated flash is very slow.
"""

import contextlib
import functools

import pytest

from mainsmeter_tools.commands.bench import esp32
from mainsmeter_tools.emulators.esp32 import SPEEDS_NS, find
from mainsmeter_tools.errors import UserError
from support.emulated import ask

pytestmark = [pytest.mark.emulated, pytest.mark.xdist_group("esp32")]

# In one piece, since compiling a command holds the ticks up.
LEFT_ALONE = b"""
gc.collect()
time.sleep(0.2)
lost = meter.status()["lost_samples"]
print("go")
time.sleep(2)
average, lost = meter.average(), meter.status()["lost_samples"] - lost
\x04"""


def parts(board):
    try:
        return find(board)
    except UserError as error:
        pytest.skip(f"no ESP32 emulator; {error} (see docs/extending.md)")


def start(chip):
    config = esp32.config_for(chip.board)
    chip.set_speed(6)
    chip.exec(f"import gc, machine, mainsmeter, time\nmeter = mainsmeter.start({config})")


@pytest.fixture(scope="module")
def running():
    """running(board, ns) is measuring 10 A at that speed."""

    @functools.cache
    def boot(board):
        chip = chips.enter_context(esp32.boot(parts(board)))
        start(chip)
        chip.run(1)
        return chip

    def running(board="esp32c3", ns=6):
        chip = boot(board)
        chip.set_speed(ns)
        esp32.draw(chip, 10)
        return chip

    with contextlib.ExitStack() as chips:
        yield running


def assert_healthy(chip):
    status = ask(chip, "meter.status()")
    assert (round(status["rate_hz"]), status["problems"], status["faults"]) == (2037, {}, 0)


@pytest.mark.parametrize(("board", "ns"), esp32.ROWS.values())
def test_left_alone_it_follows_the_load_and_loses_under_one_percent(running, board, ns):
    chip = running(board, ns)
    esp32.draw(chip, 4)
    chip.expect(b"go", send=LEFT_ALONE)
    assert esp32.missed_share(chip, 2) < 0.05
    chip.expect(b"\x04>")
    assert ask(chip, "average.flags") == [] and ask(chip, "lost") < 0.01 * 2000 * 2
    assert ask(chip, "average.watts") == pytest.approx(920, 0.002)
    assert_healthy(chip)


def loop_over_cycles(chip):
    """Which of 100 are flagged, once the code for them is loaded. All must be right."""
    chip.exec("""
flagged, low, high = [], 1e9, 0
for k, reading in zip(range(110), meter.cycles()):
    if k >= 10:
        if reading.flags: flagged.append(k)
        low, high = min(low, reading.watts), max(high, reading.watts)
""")
    assert ask(chip, "[low, high]") == pytest.approx([2300, 2300], 0.005)
    assert_healthy(chip)
    return ask(chip, "flagged")


@pytest.mark.parametrize("board", ["esp32c3", "esp32"])
def test_plain_loop_over_the_cycles_meets_no_gap(running, board):
    assert loop_over_cycles(running(board)) == []


def test_on_a_slow_chip_that_loop_has_a_gap_for_each_garbage_collection(running):
    """One comes about every 20 cycles and takes 10 ms, which flags the one or two that it is in."""
    flagged = loop_over_cycles(running(ns=16))
    assert all(third - first >= 15 for first, third in zip(flagged, flagged[2:], strict=False))


@pytest.mark.parametrize("ns", SPEEDS_NS)
def test_watch_at_the_prompt_causes_no_gap(running, ns):
    chip = running(ns=ns)
    chip.expect(b" var", send=b"gc.collect(); meter.watch()\x04")
    chip.expect(b" var")  # this average may have met the loading of `watch`
    printed = b"".join(chip.expect(b" var") for _ in range(2))
    printed += chip.expect(b"\x04>", send=b"\x03")
    assert printed.count(b" W ") == 2 and b"gap" not in printed and b"Traceback" not in printed


def test_every_ctrl_c_reaches_the_programs_own_loop(running):
    chip = running(ns=16)
    for press in range(40):
        chip.expect(b"OK", send=b"while True: pass\x04")
        chip.run(0.02 + 0.001 * (press % 17))
        printed = chip.expect(b"\x04>", send=b"\x03", seconds=0.2)
        assert printed.startswith(b"\x04") and printed.count(b"Traceback") == 1
    assert ask(chip, "meter.read().watts") == pytest.approx(2300, 0.005)
    assert ask(chip, "meter.status()['faults']") == 0


def test_overload_lowers_the_rate_and_its_end_restores_it(running):
    chip = running(ns=32)
    esp32.draw(chip, 4)
    chip.run(5)
    chip.exec("status, average = meter.status(), meter.average()")
    chip.set_speed(8)
    status = ask(chip, "status")
    assert 1000 <= status["rate_hz"] < 1500
    assert status["problems"]["sampler"].startswith("this board cannot keep rate_hz 2037")
    assert ask(chip, "average.watts") == pytest.approx(920, 0.005)
    chip.run(11)
    assert_healthy(chip)


@pytest.mark.parametrize(("board", "ours"), [("esp32c3", 1), ("esp32", 3)])
def test_program_can_have_timer_0_and_the_meter_takes_its_own_back(running, board, ours):
    """Last, since the meter names the trouble for a minute."""
    chip = running(board)
    chip.exec("calls = []\nmachine.Timer(0).init(period=100, callback=calls.append)")
    chip.run(0.55)
    assert ask(chip, "len(calls)") == 5
    assert_healthy(chip)
    chip.exec(f"machine.Timer({ours}).init(period=100, callback=id)")
    esp32.draw(chip, 4)
    chip.run(1)
    reading = ask(chip, "meter.read().as_dict()")
    assert reading["flags"] == [] and reading["watts"] == pytest.approx(920, 0.01)
    assert f"took Timer({ours})" in ask(chip, "meter.status()['problems']['sampler']")


def test_chip_with_no_factory_calibration_measures_and_says_so():
    with esp32.boot(parts("esp32c3"), calibrated=False) as chip:
        start(chip)
        assert ask(chip, "meter.read().watts") == pytest.approx(2300, 0.01)
        problem = ask(chip, "meter.status()['problems']['sampler']")
    assert "no factory calibration" in problem and "rate_hz" not in problem

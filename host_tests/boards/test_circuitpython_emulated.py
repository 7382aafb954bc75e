"""What `deploy --drive` writes, running on official CircuitPython in the emulator."""

import json

import pytest

from mainsmeter_tools.commands.deploy import deploy_to_drive
from support.emulated import MAINS, ask, assert_uart_lines, circuitpython

pytestmark = pytest.mark.xdist_group("circuitpython")


@pytest.fixture(scope="module")
def pico(image, tmp_path_factory):
    drive, config = tmp_path_factory.mktemp("drive"), tmp_path_factory.mktemp("own") / "c.json"
    config.write_text(json.dumps(MAINS | {"report_s": 0.1}))
    deploy_to_drive(drive, config, None)
    paths = [path for path in drive.rglob("*") if path.is_file()]
    files = {path.relative_to(drive).as_posix(): path.read_bytes() for path in paths}
    return circuitpython(image("circuitpython"), files)


def start(pico):
    pico.exec("import mainsmeter, time\nmeter = mainsmeter.start()\nmeter.read()")


def reload(pico):
    """The heap has room for a second start, but not for a fourth."""
    pico.soft_reset()
    pico.exec("import os, storage\nstorage.remount('/', False)")


@pytest.mark.slowest
def test_code_py_prints_averages_and_says_that_the_drive_is_read_only(pico):
    pico.exec("storage.remount('/', True)")
    pico.send(b"exec(open('code.py').read())\x04")
    printed = pico.expect(b" var")
    pico.send(b"\x03")
    pico.expect(b"\x04>")
    pico.exec("storage.remount('/', False)")
    assert b"read-only; remount it in boot.py" in printed
    assert float(printed.split(b" W ")[0].split()[-1]) == pytest.approx(2300, 0.01)


@pytest.mark.slowest
def test_poll_each_second_loses_nothing_and_a_later_one_is_a_gap(pico):
    start(pico)
    pico.exec("time.sleep(1)\nmeter.read()")
    status, reading = ask(pico, "[meter.status(), meter.read().as_dict()]")
    assert (status["sampler"], status["lost_samples"], reading["flags"]) == ("polled", 0, [])
    assert reading["channels"][0]["watts"] == pytest.approx(2300, 0.01)
    pico.exec("cycles = meter.cycles()\ntime.sleep(2)")
    assert ["gap"] in ask(pico, "[next(cycles).flags for _ in range(9)]")
    assert ask(pico, "meter.status()['lost_samples']") > 3000


@pytest.mark.slowest
def test_totals_and_calibration_persist_on_a_writable_drive(pico):
    reload(pico)
    start(pico)
    pico.exec("meter.calibrate(amps=20, seconds=0.1)\nmeter.stop()")
    before = ask(pico, "meter.energy()['total']['net_wh']")
    start(pico)
    assert 0 < before < ask(pico, "meter.energy()['total']['net_wh']")
    assert ask(pico, "meter.read().channels[0].irms") == pytest.approx(20, 0.01)


@pytest.mark.slowest
def test_each_save_changes_one_block_of_flash_and_they_take_turns(pico):
    def blocks():
        flash = bytes(pico.mcu.flash[: 2 << 20])
        return [flash[at : at + 4096] for at in range(0, len(flash), 4096)]

    def save(wh):
        before = blocks()
        pico.exec(f"assert store.save(Totals(Counter({wh}), {{}}, {{}}), {{}})")
        return [k for k, block in enumerate(blocks()) if block != before[k]]

    pico.exec("import mainsmeter\nif mainsmeter._running: mainsmeter._running.stop()")
    pico.exec("from mainsmeter._store import fat\nfat._SLOTS = 3\nos.mkdir('new')\nos.chdir('new')")
    pico.exec("from mainsmeter._metering.totals import Counter, Totals\nstore = fat.FatStore()")
    changed = [save(wh) for wh in range(7)][3:]
    assert ask(pico, "fat.FatStore().totals.total.import_wh") == 6  # with the file still open
    pico.exec("store.close()\nos.chdir('/')\nfat._SLOTS = 64")
    (first,), (second,), (third,), (fourth,) = changed
    assert first == fourth and len({first, second, third}) == 3


@pytest.mark.slowest
def test_uart_lines_leave_usb_to_the_user(pico):
    reload(pico)
    assert_uart_lines(pico)

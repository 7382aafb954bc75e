"""The watchdog on official MicroPython, in the emulator."""

import pytest

from mainsmeter_tools.packing import build
from support.emulated import MAINS, ask, boot

pytestmark = pytest.mark.xdist_group("watchdog")


@pytest.fixture(scope="module")
def pico(image):
    big_load = {"currents": [{"pin": 27, "cal": 6060}], "watchdog": True}
    pico = boot(image("1.27"), MAINS | big_load)
    pico.expect(b">>> ")
    return pico


def armed(pico):
    return bool(pico.mcu.read_uint32(build.profile("pico")["watchdog"]) >> 30 & 1)


def await_armed(pico):
    began = pico.seconds
    while not armed(pico):
        assert pico.seconds - began < 3
        pico.run(0.02)


@pytest.mark.slowest
def test_it_restarts_a_board_that_has_stopped_measuring_and_the_totals_survive(pico):
    await_armed(pico)
    pico.exec("from mainsmeter._service import Service\nservice = Service(meter)")
    pico.exec("service.save_totals()\nservice.sampler.stop()")
    saved_wh = ask(pico, "service.view.saved.total.import_wh")
    began = pico.seconds
    pico.expect(b">>> ")
    assert 7.5 < pico.seconds - began < 11 and ask(pico, "meter.read().cycle") < 30
    assert 50 < saved_wh <= ask(pico, "meter.energy()['total']['import_wh']") < saved_wh + 40


@pytest.mark.slowest
def test_it_spares_mpremote_and_its_lines_go_when_it_is_turned_off(pico):
    await_armed(pico)
    pico.soft_reset()
    assert not armed(pico) and "after_reset" in ask(pico, "open('boot.py').read()")
    pico.exec(f"import mainsmeter\nmainsmeter.start({MAINS}).stop()")
    assert ask(pico, "open('boot.py').read()") == ""

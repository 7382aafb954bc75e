"""The watchdog on official MicroPython, in the emulator."""

from mainsmeter_tools import build
from support.emulated import MAINS, ask, boot


def test_totals_survive_a_reset_and_the_watchdog_spares_mpremote(image):
    def armed():
        return bool(pico.mcu.read_uint32(build.profile("pico")["watchdog"]) >> 30 & 1)

    big_load = {"currents": [{"pin": 27, "cal": 6060}], "watchdog": True}
    pico = boot(image("1.27"), MAINS | big_load)
    pico.expect(b">>> ")
    pico.exec("import time\nmeter.average()\ntime.sleep_ms(150)\nmeter._save(1)")
    saved_wh = ask(pico, "meter._saved['total'][0]")
    assert saved_wh > 50 and armed()
    pico.soft_reset()
    assert not armed()
    pico.reset()
    pico.expect(b">>> ")
    assert saved_wh <= ask(pico, "meter.energy()['total']['import_wh']") < saved_wh + 20


def test_watchdog_restarts_a_board_that_has_stopped_measuring(image):
    pico = boot(image("1.27"), MAINS | {"watchdog": True})
    pico.expect(b">>> ")
    pico.exec("import time\nwhile not meter._watchdog._timer: time.sleep_ms(20)")
    pico.exec("meter._pipeline.sampler.stop()")
    began = pico.seconds
    pico.expect(b">>> ")
    assert 7.9 < pico.seconds - began < 10 and ask(pico, "meter.read().cycle") < 30

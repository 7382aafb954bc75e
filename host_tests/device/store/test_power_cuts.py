"""Totals through power cuts."""

import pytest

from mainsmeter._store import Store
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FLAT, VOLTS
from support.micropython import on_micropython
from support.store import FIRST, SECOND


def test_power_cut_loses_under_a_minute_and_an_idle_meter_spares_the_flash(board):
    rig = Rig(rate_hz=1000, store=Store())
    for _ in range(24):
        rig.play(5, VOLTS, wave(3600 / 230))  # 1 Wh a second
        assert rig.meter.energy()["total"]["import_wh"] - Store().totals["total"][0] < 58
    rig.play(60, VOLTS, FLAT)
    files = FIRST.read_bytes(), SECOND.read_bytes()
    rig.play(60, VOLTS, FLAT)
    assert (FIRST.read_bytes(), SECOND.read_bytes()) == files


POWER_CUTS = """
from mainsmeter._store import Store
from wear import Flash

class Failing(Flash):
    '''Its power fails in the middle of write or erase number `left`.'''
    left = -1
    def change(self, at, data):
        if self.left:
            self.left -= 1
            super().change(at, data if self.left else data[: len(data) // 2])
        return 0 if self.left else -5

def power_on(image):
    flash = Failing(image)
    flash.mount()
    return flash, Store()

def totals(wh):
    return {"total": [wh, wh, 0], "channels": {"c%d" % k: [wh, wh, 0] for k in range(CHANNELS)}}

image, answer = power_on(b"\\xff" * 16 * 4096)[0].image, []
for wh in range(1, 41):  # enough for littlefs to compact its directory several times
    for cut in range(1, 100):
        flash, store = power_on(image)
        flash.left = cut
        saved = store.save(totals(wh))
        if flash.left:
            image = flash.image
            break
        store = power_on(flash.image)[1]
        found = store.totals or totals(0)
        whole = found == totals(found["total"][0]) and not store.problem
        answer.append([wh, saved, found["total"][0], whole and store.save(totals(wh))])
"""


@pytest.mark.parametrize("channels", [1, 12])
def test_power_cut_at_every_block_write_of_littlefs(channels):
    cuts = on_micropython(POWER_CUTS.replace("CHANNELS", str(channels)))
    assert {wh for wh, *_ in cuts} == set(range(1, 41))
    for wh, saved, found, healthy in cuts:
        assert healthy and found in ((wh,) if saved else (wh - 1, wh))

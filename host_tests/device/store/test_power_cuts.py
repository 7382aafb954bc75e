"""Totals through power cuts."""

import pytest

from mainsmeter._store import Store
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FLAT, VOLTS
from support.micropython import on_micropython
from support.store import FAILING_FLASH, FIRST, SECOND


@pytest.mark.slow
def test_power_cut_loses_under_a_minute_and_an_idle_meter_spares_the_flash():
    rig = Rig(rate_hz=1000, stored=True)
    for _ in range(24):
        rig.play(5, VOLTS, wave(3600 / 230))  # 1 Wh a second
        assert rig.meter.energy()["total"]["import_wh"] - Store().totals.total.import_wh < 58
    rig.play(60, VOLTS, FLAT)
    files = FIRST.read_bytes(), SECOND.read_bytes()
    rig.play(60, VOLTS, FLAT)
    assert (FIRST.read_bytes(), SECOND.read_bytes()) == files


# It begins with format 1, so with many currents the cuts also fall in the move to format 2.
POWER_CUTS = """
from mainsmeter._metering.totals import Counter, Totals
from mainsmeter._store import encode
from mainsmeter._store import Store

def totals(wh):
    return Totals(Counter(wh), {"circuit %d" % k: Counter(wh, wh, k) for k in range(CURRENTS)}, {})

def figures(found):
    return [found.total.as_list()] + sorted(c.as_list() for c in found.channels.values())

flash = power_on(b"\\xff" * 16 * 4096)
for name, wh in (("a", 0), ("b", 1)):
    with open("mainsmeter-energy-%s.txt" % name, "wb") as file:
        file.write(encode(totals(wh), {}, wh + 1))

image, answer = flash.image, []
for first in range(2, 42, 4):  # enough for littlefs to compact its directory several times
    for cut in range(1, 1000):
        flash = power_on(image)
        store, flash.left, wh = Store(), cut, first
        while wh < first + 4 and store.save(totals(wh), {}):
            wh += 1
        if flash.left:
            image = flash.image
            break
        power_on(flash.image)
        store = Store()
        found = store.totals.total.import_wh
        whole = figures(store.totals) == figures(totals(found)) and not store.problem
        answer.append([wh, found, whole and store.save(totals(wh), {})])
"""


@pytest.mark.parametrize("currents", [1, pytest.param(15, marks=pytest.mark.slow)])
def test_power_cut_at_every_block_write_of_littlefs(currents):
    cuts = on_micropython(FAILING_FLASH + POWER_CUTS.replace("CURRENTS", str(currents)))
    assert {wh for wh, *_ in cuts} >= set(range(2, 42))
    for wh, found, healthy in cuts:
        assert healthy and found in (wh - 1, wh)

"""Saving totals to flash and finding them after a restart."""

import errno

import pytest

import mainsmeter
from mainsmeter import _store
from mainsmeter._store import Store
from mainsmeter_tools.fake import sine
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config


def test_totals_outlive_a_restart_and_a_channel_that_is_gone_for_a_while(board):
    meter = mainsmeter.start(config(26, currents=[{"name": 'Küche "A"/#1'}]))
    board.run(2)
    meter.stop()
    before = meter.energy()
    assert before["total"]["import_wh"] == 1
    mainsmeter.start(config(26)).stop()
    assert mainsmeter.start(config(26, currents=[{"name": 'Küche "A"/#1'}])).energy() == before


@pytest.mark.parametrize(("code", "cause"), [(errno.ENOSPC, "full"), (errno.EROFS, "read-only")])
@pytest.mark.slow
def test_filesystem_that_refuses_is_reported_and_measuring_goes_on(code, cause):
    def refuse(*_):
        raise OSError(code, "")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_store, "open", refuse, raising=False)
        rig = Rig(rate_hz=1000, stored=True)
        rig.play(60, VOLTS, wave(10))
    assert cause in rig.meter.status()["problems"]["storage"]
    assert rig.service.view.saved.total.import_wh == 0  # which is all that an output may send
    rig.play(60, VOLTS, wave(10))
    assert rig.meter.status()["problems"] == {}
    assert Store().totals.total.import_wh == rig.service.view.saved.total.import_wh == 70


def test_sums_have_saved_counters_of_their_own(board):
    board.signals[28] = sine(30 / 60.6)
    rest = {"name": "rest", "add": ["house"], "subtract": ["car"]}
    both = config(26, currents=[{"name": "house"}, {"name": "car"}], sums=[rest], rate_hz=1000)
    meter = mainsmeter.start(both)
    board.run(2)
    meter.stop()
    (before,) = meter.energy()["sums"]
    assert (before["name"], before["import_wh"], before["export_wh"]) == ("rest", 0, 2)
    assert mainsmeter.start(both).energy()["sums"] == [before]

"""Setting a counter."""

import errno

import pytest

import mainsmeter
from mainsmeter import _store
from mainsmeter._store import Store
from support.mains import config

HOUSE = config(26, currents=[{"name": "house"}], sums=[{"name": "all", "add": ["house"]}])


@pytest.fixture
def meter(board):
    return mainsmeter.start(HOUSE | {"rate_hz": 1000})


def test_counter_set_to_the_utilitys_goes_on_from_there_after_a_power_cut(board, meter):
    meter.set_energy(None, import_wh=12_345_678)
    assert Store().totals.total.as_list() == [12_345_678, 0, 0]  # in flash before any stop
    board.run(2)
    energy = mainsmeter.start(HOUSE).energy()
    assert (energy["total"]["import_wh"], energy["channels"][0]["import_wh"]) == (12_345_679, 1)


def test_each_figure_of_each_counter_is_set_alone(meter):
    meter.set_energy("house", import_wh=500, export_wh=70)
    meter.set_energy("house", export_wh=7.0)
    meter.set_energy("all", export_wh=3)
    saved = Store().totals
    assert saved.channels["house"].as_list() == [500, 7, 0]
    assert (saved.sums["all"].as_list(), saved.total.as_list()) == ([0, 3, 0], [0, 0, 0])


@pytest.mark.parametrize("wh", [-1, 0.5, "12", True, float("nan"), float("inf"), 10**16])
def test_figure_that_is_no_whole_wh_is_refused_and_nothing_is_set(meter, wh):
    with pytest.raises(mainsmeter.MeterError, match="export_wh: must be a whole number"):
        meter.set_energy("house", import_wh=5, export_wh=wh)
    assert meter.energy()["channels"][0]["import_wh"] == 0


def test_unknown_name_no_figure_and_a_stopped_meter_are_refused(meter):
    with pytest.raises(mainsmeter.MeterError, match="named total; use house, all, or None"):
        meter.set_energy("total", 5)
    with pytest.raises(mainsmeter.MeterError, match="give import_wh"):
        meter.set_energy("house")
    meter.stop()
    with pytest.raises(mainsmeter.MeterError, match="stopped"):
        meter.set_energy("house", 5)


def test_counter_that_cannot_be_saved_is_not_set(meter, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(_store, "open", refuse, raising=False)
    with pytest.raises(mainsmeter.MeterError, match=r"unchanged.*full"):
        meter.set_energy(None, 500)
    assert meter.energy()["total"]["import_wh"] == 0

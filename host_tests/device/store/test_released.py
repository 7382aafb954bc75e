"""The files that releases have stored on boards, which every later one must open whole."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter._store.fat import FatStore
from mainsmeter_tools.fake import FakeBoard
from support.data import shared
from support.mains import PINS
from support.micropython import on_micropython
from support.store import DAY, FAILING_FLASH, Books, added_up, counted, described, rows

KITCHEN = 'Küche "A"/#1'


def copy(name):
    for path in shared("released/82d1189/" + name).iterdir():
        shutil.copyfile(path, path.name)


@pytest.fixture
def old_board():
    copy("micropython")
    with FakeBoard(PINS, folder=Path.cwd()) as board:
        yield board


def test_totals_open_whole_and_are_counted_on(old_board):
    meter = mainsmeter.start()
    energy = meter.energy()
    house, kitchen = energy["channels"]
    for counter in (house, energy["total"]):
        assert (counter["import_wh"], counter["export_wh"]) == (394, 0)
        assert counter["net_wh"] == pytest.approx(394.469, abs=0.001)
    assert (kitchen["name"], kitchen["import_wh"], kitchen["export_wh"]) == (KITCHEN, 0, 239)
    assert meter.status()["problems"] == {}
    old_board.run(1.5)
    assert mainsmeter.start().energy()["total"]["import_wh"] == 395


def test_calibrated_config_is_used_and_left_as_it_is(old_board):
    before = {name: Path(name).read_bytes() for name in ("mainsmeter.json", "boot.py")}
    meter = mainsmeter.start()
    old_board.run(0.3)
    house = meter.read()["house"]
    assert house.vrms == pytest.approx(230 * 271.4615 / 270, rel=0.002)
    assert house.irms == pytest.approx(10 * 59.9533 / 60.6, rel=0.004)
    assert {name: Path(name).read_bytes() for name in before} == before


def test_lines_in_boot_py_still_stand_the_watchdog_down(old_board, monkeypatch):
    monkeypatch.setattr(sys, "platform", "rp2")
    runpy.run_path("boot.py")
    assert sys.modules["machine"].mem32 == {0x4005_8000 + 0x3000: 1 << 30}


def test_micropython_reads_the_same():
    copy("micropython")
    script = """
        from mainsmeter._config import FILE, check
        from mainsmeter._config.file import read
        from mainsmeter._store import Store
        answer = Store().totals.report(check(read(FILE)[0], "pico"))["channels"]
    """
    found = [(c["name"], c["import_wh"], c["export_wh"]) for c in on_micropython(script)]
    assert found == [("house", 394, 0), (KITCHEN, 0, 239)]


def test_circuitpythons_totals_open_whole_and_are_counted_on():
    copy("circuitpython")
    store = FatStore()
    for counter in (store.totals.total, store.totals.channels["i1"]):
        assert counter.report() == {"import_wh": 1070, "export_wh": 20, "net_wh": 1050.5}
    store.totals.total.import_wh += 1
    assert store.save(store.totals, {}) and not store.problem
    store.close()
    assert FatStore().totals.total.import_wh == 1071


@pytest.mark.parametrize(
    ("folder", "total", "days"),
    [
        ("format1", (12_415_443, 10_600), [(24_000, 9600), (27_600, 0), (14_400, 0), (3765, 0)]),
        ("format2", (5_006_275, 250_000), [(6275, 0)]),
    ],
)
def test_totals_and_history_of_23883d3_open_whole(folder, total, days):
    source, first = shared("released/23883d3/" + folder), 1_772_323_200
    for path in filter(Path.is_file, source.rglob("*")):
        path.relative_to(source).parent.mkdir(exist_ok=True)
        shutil.copyfile(path, path.relative_to(source))
    config = json.loads(Path("mainsmeter.json").read_text("utf-8"))
    for _ in range(2):  # as found, and as this release has saved them again
        books = Books(config, first + 4 * DAY)
        assert (counted(books)[None], described(books)["problems"]) == (total, {})
        found = rows(books, DAY, first, first + 4 * DAY)
        assert [added_up([row])[None] for row in found] == days
        books.run(55, [0] * len(books.settings.names))


MIGRATION = """
import json, os
from wear import Books
flash = power_on(b"\\xff" * 40 * 4096)
os.mkdir("mainsmeter-history")
for name in NAMES:
    with open(SOURCE + name, "rb") as old, open(name, "wb") as new:
        new.write(old.read())
image, config, answer = flash.image, json.load(open("mainsmeter.json")), []

def found():
    books = Books(config, NOW + 1000)
    problems = {}
    books.ledger.describe({}, problems)
    days = list(books.ledger.history(0, NOW - 86_400, 86_400))
    counters = books.energy.totals.in_order(books.settings.names, books.settings.sum_names)
    return [[each.as_list()[:2] for each in counters], days, problems]

power_on(image)
whole = found()
for cut in range(1, 1000):
    flash = power_on(image)
    flash.left = cut
    books = Books(config, NOW)
    books.run(400, [0] * len(books.settings.names))
    if flash.left:
        break
    power_on(flash.image)
    answer.append(found() == whole)
"""


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_moving_to_the_new_formats_survives_a_cut_at_every_write(folder):
    source = shared("released/23883d3/" + folder)
    names = [path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()]
    given = f"SOURCE, NAMES, NOW = {f'{source}/'!r}, {names!r}, {1_772_323_200 + 6 * DAY}\n"
    same = on_micropython(FAILING_FLASH + given + MIGRATION)
    assert len(same) > 5 and all(same)

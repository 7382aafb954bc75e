"""What the store asks of the heap, and what it does when there is none, on real MicroPython."""

import json
import os
import subprocess
from pathlib import Path

import mpy_cross
import pytest

import mainsmeter
from mainsmeter import _store
from mainsmeter._store import Store
from mainsmeter._store.adjust import set_energy
from mainsmeter_tools.emulators import unix_port
from mainsmeter_tools.packing import build
from support.micropython import need_micropython, on_micropython
from support.store import DAY, Books, added_up, circuits, counted, described, rows

# With the collector off, the first allocation past `room` bytes fails. So as the room varies, each
# allocation of the work gets its turn to fail.
CRAMPED = """
import gc, os
from mainsmeter._store.history import writing
from wear import Books, NEW_YEAR, circuits

class SmallFlash:
    stat, remove, statvfs = os.stat, os.remove, lambda _: (4096, 4096, 12, 6, 6)
writing.os = SmallFlash

ballast, seed = [None] * 2000, 1

def fill(room):
    for k in range(10):  # in pieces, since the heap may have no hole for it all
        ballast[k] = bytearray(min(3000, max(0, room - 3000 * k)))
    count, size = 10, 1 << 13
    while size:
        try:
            ballast[count] = bytearray(size)
            count += 1
        except MemoryError:
            size //= 2
    for k in range(10):
        ballast[k] = None
    return count

def cramped(work, *arguments):
    global seed
    seed = seed * 16_807 % 2_147_483_647
    count = fill(seed % 170 * (seed % 171))
    gc.collect()
    gc.disable()
    try:
        return work(*arguments)
    finally:
        for k in range(count):
            ballast[k] = None
        gc.enable()
        gc.collect()

def problems(books):
    found = {}
    books.ledger.describe({}, found)
    return [key + ": " + text for key, text in found.items() if text]

def short(books):
    wh = books.energy.totals.total.import_wh
    return [
        wh - sum(row["total"]["import_wh"] for row in books.ledger.history(0, 10**10, step_s))
        for step_s in (300, 3600, 86_400)
    ]

CONFIG, WATTS = circuits(15, 8), [360_000_000, -36_000_000] * 7 + [0]
"""


def in_small_heap(script):
    """Filling the usual 4 MB at every turn would take minutes."""
    need_micropython()
    path = [".frozen", build.ON_BOARD, build.PACKAGE.parent, build.PROFILES.parent]
    script += "import json; print(json.dumps(answer))"
    printed = subprocess.check_output(
        [*unix_port.command(), "-X", "heapsize=600K", "-c", script],
        env=os.environ | {"MICROPYPATH": ":".join(map(str, path))},
    )
    return json.loads(printed)


CHORES = """
books = Books(CONFIG, None)
ledger, chore, seen = books.ledger, books.ledger.chore, set()
turns = iter(range(10**6))

def sometimes(uptime_s):
    # At first so often that no hour gets summed, and then seldom enough.
    return chore(uptime_s) if minute > 270 and next(turns) % 7 else cramped(chore, uptime_s)

ledger.chore = sometimes
for minute in range(600):
    if minute in (2, 100, 400):  # the date comes, and then steps back twice
        books.unix_s = NEW_YEAR - 3600 - minute
    books.run(60, WATTS, 60)
    seen.update(text for text in problems(books) if "last date" not in text or minute < 100)
ledger.chore = chore
books.run(1, WATTS)
answer = {"seen": sorted(seen), "left": problems(books), "short": short(books)}
answer["dropped"] = ledger.recorder.tiers[0].start > 0
wh = books.energy.totals.total.import_wh
ledger.save()
again = Books(CONFIG, books.unix_s)  # after a power cut
answer["short"] += short(again) + [wh - again.energy.totals.total.import_wh]
answer["left"] += problems(again)
"""


@pytest.mark.slow
def test_memory_errors_all_through_saves_and_rows_show_meanwhile_and_lose_nothing():
    found = in_small_heap(CRAMPED + CHORES)
    assert found["seen"] == [
        "history: history is held up: too little memory; turn something off",
        "storage: totals are not being saved: too little memory; turn something off",
    ]
    assert (found["left"], found["short"], found["dropped"]) == ([], [0] * 7, True)


QUERY = """
books = Books(CONFIG)
books.run(%d * 3600, WATTS, 300)
gist = lambda step: (step["time"], step["seconds"], step["total"], step["sums"][-1])
expected, found, seen = [gist(step) for step in books.ledger.history(0, 10**10, 300)], [], set()
steps, cramp = books.ledger.history(0, 10**10, 300, True), True
while (step := cramped(next, steps, 0) if cramp else next(steps, 0)) != 0:
    seen.update(problems(books))
    if step:
        found.append(gist(step))
    cramp = step and len(found) & 1 or (cramp and not books.ledger.recorder.short)
    books.ledger.recorder.short = False
answer = [found == expected, len(found), list(seen)]
"""


@pytest.mark.parametrize("hours", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_query_goes_on_from_the_step_that_found_no_memory(hours):
    same, count, seen = in_small_heap(CRAMPED + QUERY % hours)
    assert (same, count) == (True, 12 * hours)
    assert seen == ["history: history is held up: too little memory; turn something off"]


def no_memory(*_):
    raise MemoryError


def test_query_that_never_finds_memory_ends_and_shows_until_one_does():
    books = Books(circuits(1))
    books.run(DAY // 2, [3600], every_s=300)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr("mainsmeter._store.history.archive.unpack", no_memory)
        rows(books)
    assert "too little memory" in described(books)["problems"]["history"]
    assert added_up(rows(books)) == counted(books) and described(books)["problems"] == {}


def test_counter_is_not_set_without_memory_and_the_history_gains_nothing():
    books = Books(circuits(1))
    books.run(100, [3600])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_store, "write", no_memory)
        with pytest.raises(mainsmeter.MeterError, match=r"unchanged.*too little memory"):
            set_energy(books.ledger, None, 5000, None)
    books.run(1, [3600])
    assert Store().totals.total.import_wh == added_up(rows(books))[None][0] == 101


def test_stop_tries_the_last_save_twice(monkeypatch):
    books = Books(circuits(1, history=False))
    books.run(10, [3600])
    writes = iter([no_memory, _store.write])
    monkeypatch.setattr(_store, "write", lambda *arguments: next(writes)(*arguments))
    books.ledger.close()
    assert Store().totals.total.import_wh == 10


@pytest.mark.parametrize("unix_s", ["None", "NEW_YEAR"])
def test_chore_with_nothing_to_do_allocates_nothing(unix_s):
    script = f"""
        import micropython
        from mainsmeter._runtime import clock
        from wear import Books, NEW_YEAR, circuits
        books = Books(circuits(15), {unix_s})
        books.run(300, [3600] * 15, 300)
        clock.now = None  # on a board a Unix time is a big int, so it must not be asked for
        busy = 0
        micropython.heap_lock()
        for uptime_s in range(301, 355):
            busy += books.ledger.chore(uptime_s)
        micropython.heap_unlock()
        problems = {{}}
        books.ledger.describe({{}}, problems)
        answer = [busy, problems]
    """
    assert on_micropython(script) == [0, {"storage": "", "history": ""}]


def test_compiled_history_keeps_only_its_recorder_and_its_archive_loaded():
    package = Path(mainsmeter.__file__).parent
    for source in package.rglob("*.py"):
        copy = Path("lib/mainsmeter", source.relative_to(package))
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source.parent.name == "history":
            compiled = str(copy.with_suffix(".mpy"))
            subprocess.run([mpy_cross.mpy_cross, "-o", compiled, source], check=True)
        else:
            copy.write_bytes(source.read_bytes())
    script = """
        import sys
        sys.path.insert(0, "lib")
        from wear import Books, NEW_YEAR, circuits
        adc = {"chip": "mcp3208", "sck": 2, "mosi": 3, "miso": 4, "cs": 5}
        books = Books({"adc": adc, "currents": [{"input": 0}], "history": {}}, None)
        books.unix_s = NEW_YEAR
        books.run(600, [3600])
        found = [len(list(books.ledger.history(0, 10**10, 300))) for _ in range(2)]
        history = sys.modules["mainsmeter._store.history"]
        held = [name for name in ("eras", "query", "writing") if hasattr(history, name)]
        answer = found, held, sorted(name for name in sys.modules if ".history." in name)
    """
    assert on_micropython(script) == [[2, 2], [], ["mainsmeter._store.history.archive"]]

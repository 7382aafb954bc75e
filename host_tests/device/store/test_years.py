"""Years of ordinary life on real littlefs, held against a plain model after every step.

The model knows the true time, what each circuit has used, and the highest figure that was sent.
"""

import contextlib
import copy
import json
import random
from collections import Counter

import pytest

from mainsmeter._store.adjust import carry_on
from mainsmeter_tools.commands.backup import restore, take
from mainsmeter_tools.errors import UserError
from support.disk import BLOCK, Disk, linked
from support.store import DAY, HISTORY, HOUR, NEW_YEAR, Books, added_up, counted, described, flipped

BORN = NEW_YEAR + 100 * DAY + 1234
WRONG_S = [-BORN, -2 * 365 * DAY, -3 * HOUR, 3 * HOUR, 200 * DAY, 10 * 365 * DAY]
CIRCUITS = ["total", "house", "oven"]  # whatever their names are


class Life:
    def __init__(self, seed, patch):
        self.chance = random.Random(seed)
        self.disk = Disk(40, patch)
        self.done = Counter()
        self.now, self.oven, self.was, self.house_is_sum = BORN, "oven", None, False
        self.used = dict.fromkeys(CIRCUITS, 0)  # Wh of import
        self.sent = dict(self.used)
        self.jumped = dict(self.used)  # what the counters hold that no row should
        self.flows = []  # when, and the total's Wh in that second and each of so many more
        self.copy = self.backup = None  # the broker's, and a file with the model of that time
        self.chip, self.copys_chip = 0, 0
        self.misled = False  # by a wrong date that the right one has not yet followed twice
        self.write_config()
        self.start()

    def write_config(self):
        oven = {"name": self.oven, "pin": 1} | ({"was": self.was} if self.was else {})
        config = {
            "currents": [{"name": "grid" if self.house_is_sum else "house", "pin": 0}, oven],
            "sums": [{"name": "house", "add": ["grid"]}] * self.house_is_sum,
            "history": {}, "mqtt": {"host": "127.0.0.1"},
        }  # fmt: skip
        self.disk.put("mainsmeter.json", json.dumps(config).encode())

    def start(self, off_s=0):
        self.now += off_s
        self.disk.power_on()
        self.books = Books(json.loads(self.disk.get("mainsmeter.json")), None)
        self.rights = 0

    def by_circuit(self, figures):
        return {
            circuit: figures.get(name, (0, 0))[0]
            for circuit, name in zip(CIRCUITS, (None, "house", self.oven), strict=True)
        }

    def run(self, seconds):
        house, oven = self.chance.randrange(4), self.chance.randrange(2)  # Wh a second
        self.books.run(seconds, [3600 * house, 3600 * oven], self.chance.choice([55, 55, 300]))
        self.flows.append((self.now, house + oven, seconds))
        self.now += seconds
        for circuit, wh in zip(CIRCUITS, (house + oven, house, oven), strict=True):
            self.used[circuit] += wh * seconds
        self.send()

    def send(self):
        ledger = self.books.ledger
        if not ledger.doubt:
            saved = self.by_circuit(added_up([ledger.saved.report(self.books.settings)]))
            assert all(saved[circuit] >= self.sent[circuit] for circuit in CIRCUITS)
            self.sent = saved

    def tell(self, error_s):
        self.books.unix_s = self.now + error_s
        self.run(1)
        self.books.unix_s = None

    def lose_the_unsaved(self):
        """After a start. What was sent is never among it: see `send`."""
        found = self.by_circuit(counted(self.books))
        assert all(self.sent[each] <= found[each] <= self.used[each] for each in CIRCUITS)
        lost, self.used = self.used["total"] - found["total"], found
        while lost > 0:
            start, wh, seconds = self.flows.pop()
            if (lost := lost - wh * seconds) < 0:
                self.flows.append((start, wh, -lost // wh))

    # The steps.

    def time_passes(self):
        self.run(self.chance.choice([7, 100, 400, 1000, 4000, 4000, 20_000]))

    def right_date(self):
        self.tell(0)
        self.rights += 1
        self.misled = self.misled and (self.rights < 2 or bool(self.books.ledger.recorder.unsaved))

    def wrong_date(self):
        if not self.misled:
            self.tell(error_s := self.chance.choice(WRONG_S))
            self.misled, self.rights = True, 0
            while (
                self.rights < 2 and abs(error_s) < DAY
            ):  # after a cut, nothing would show it wrong
                self.time_passes()
                self.right_date()

    def power_cut(self):
        self.disk.flash.left = self.chance.randint(1, 25)
        if self.chance.random() < 0.3:  # in a start
            left = self.disk.flash.left
            self.start(30)
            self.lose_the_unsaved()
            self.disk.flash.left = left % 12 + 1
            self.books = Books(json.loads(self.disk.get("mainsmeter.json")), None)
        for _ in range(30):
            if not self.disk.flash.left:
                break
            self.right_date() if self.chance.random() < 0.2 else self.run(120)
        self.done["cuts in a write"] += not self.disk.flash.left
        self.start(self.chance.choice([5, 300, 5 * HOUR, 3 * DAY]))
        self.lose_the_unsaved()

    def config_edit(self):
        if "filler" in self.disk.listdir():
            return
        self.books.ledger.close()
        if self.chance.random() < 0.5:
            self.house_is_sum = not self.house_is_sum
        else:
            self.oven, self.was = f"oven {self.done['config_edit']}", self.oven
        self.write_config()
        self.start(20)
        self.broker_answers()  # a `was` is for one change of name
        self.books.ledger.save(0)
        self.backup = None if self.backup and self.backup[1]["oven"] != self.was else self.backup

    def flipped_bit(self):
        if "filler" in self.disk.listdir() or HISTORY.name not in self.disk.listdir():
            return
        paths = [name for name in self.disk.listdir() if name.startswith("mainsmeter-energy")]
        paths += [f"{HISTORY}/{name}" for name in self.disk.listdir(HISTORY.name)]
        path = self.chance.choice(paths)
        if data := self.disk.get(path):
            self.disk.put(path, flipped(data, self.chance.randrange(8 * len(data))))
        self.start(60)
        self.lose_the_unsaved()

    def flash_fills_or_is_cleared(self):
        if "filler" in self.disk.listdir():
            for name in self.disk.listdir():
                if name.startswith("filler"):
                    self.disk.remove(name)
            return
        with contextlib.suppress(OSError):
            for number in ["", *range(99)]:
                self.disk.put(f"filler{number}", bytes(BLOCK))

    def broker_answers(self):
        ledger = self.books.ledger
        if ledger.began:
            assert not carry_on(ledger, copy.deepcopy(self.copy), self.chip == self.copys_chip)
        self.copy, self.copys_chip = ledger.saved.copy(), self.chip
        self.send()

    def backup_is_taken(self):
        if self.books.ledger.save(0) and self.books.ledger.recorder.stored_to():
            with linked(self.disk) as link:
                model = ("oven", "was", "house_is_sum", "used", "jumped", "flows", "misled")
                self.backup = (
                    take.take(link),
                    copy.deepcopy({key: vars(self)[key] for key in model}),
                )

    def backup_is_restored(self):
        """With the board's own totals; or to a new board, which gets them from the broker."""
        if not self.backup:
            return
        if "filler" in self.disk.listdir():
            self.flash_fills_or_is_cleared()
        self.books.ledger.close()
        self.broker_answers()
        (backup, then), new_board = copy.deepcopy(self.backup), self.chance.random() < 0.5
        self.backup, backup.config = None, None
        if new_board:
            self.disk.erase()
            self.write_config()
            self.chip += 1
        for left in (self.chance.randint(1, 60), -1):  # a cut, and a second run
            self.disk.power_on()
            self.disk.flash.left = left
            with linked(self.disk) as link, contextlib.suppress(*[UserError] * (left > 0)):
                restore.restore(link, backup, allow_lower=False, keep_totals=not new_board)
        for each in CIRCUITS:
            self.jumped[each] = self.used[each] - (then["used"][each] - then["jumped"][each])
        self.flows, self.misled = then["flows"], self.misled or then["misled"]
        self.start(600)
        self.broker_answers()
        self.done["restores"] += 1

    def check(self):
        self.send()
        assert self.by_circuit(counted(self.books)) == self.used
        status = described(self.books)
        if self.misled or not self.rights or not status["history"]["dated"]:
            return
        step_s = self.chance.choice([HOUR, DAY, DAY, 7 * DAY + 300])
        rows = list(self.books.ledger.history(0, 10**10, step_s))
        gained = {each: self.used[each] - self.jumped[each] for each in CIRCUITS}
        assert self.by_circuit(added_up(rows)) == gained
        for row in rows:
            assert BORN - step_s - 2 <= row["time"] <= self.now + 2
        self.check_dates(rows, step_s)
        self.done["checks of the rows"] += 1

    def check_dates(self, rows, step_s):
        """A row that is no estimate has no more than was used at its time, and a few seconds."""
        used = Counter()
        for start, wh, seconds in self.flows:
            for time in range(start - start % step_s, start + seconds, step_s):
                used[time] += wh * (min(start + seconds, time + step_s) - max(start, time))
        for row in rows:
            assert "estimated" in row or row["total"]["import_wh"] <= used[row["time"]] + 4 * 300


STEPS = {
    Life.time_passes: 5, Life.right_date: 6, Life.wrong_date: 1, Life.power_cut: 5,
    Life.config_edit: 0.3, Life.flipped_bit: 1, Life.flash_fills_or_is_cleared: 0.7,
    Life.broker_answers: 2, Life.backup_is_taken: 0.8, Life.backup_is_restored: 0.6,
}  # fmt: skip


@pytest.mark.parametrize(
    ("seeds", "steps", "least_cuts"),
    [
        pytest.param([1, 2], 120, 30, id="quick"),
        pytest.param(range(3), 120, 50, id="longer", marks=pytest.mark.slow),
        pytest.param(range(10), 600, 1000, id="long", marks=pytest.mark.slowest),
    ],
)
def test_no_stored_watt_hour_is_lost(monkeypatch, seeds, steps, least_cuts):
    done = Counter()
    for seed in seeds:
        life = Life(seed, monkeypatch)
        for number in range(steps):
            [step] = life.chance.choices(list(STEPS), list(STEPS.values()))
            life.done[step.__name__] += 1
            try:
                step(life)
                life.check()
            except Exception as error:
                error.add_note(f"seed {seed}, step {number}: {step.__name__}")
                raise
        done += life.done
    print(done)
    assert done["cuts in a write"] >= least_cuts and done["restores"] and done["checks of the rows"]

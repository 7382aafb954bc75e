"""Flash wear from the totals and the history, on a real littlefs over a model of the flash."""

import os

from mainsmeter._config import check
from mainsmeter._metering.totals import UNITS_PER_WH, Energy
from mainsmeter._runtime import Any, clock
from mainsmeter._store.history.archive import Row
from mainsmeter._store.history.writing import append
from mainsmeter._store.ledger import SAVE_S, Ledger, open_store

_BLOCK = 4096
_COUNT, _SIZE, _ERASE = 4, 5, 6  # ioctl operations
_DAY_S = 86_400
NEW_YEAR = 1_767_225_600  # of 2026


class Flash:
    def __init__(self, image: bytes) -> None:
        self.image = bytearray(image)
        self.erases = [0] * (len(image) // _BLOCK)

    def mount(self, page: int = 256) -> None:
        """Format it if it is blank, and make it the current folder."""
        import vfs

        if self.image[: 2 * _BLOCK] == b"\xff" * 2 * _BLOCK:
            vfs.VfsLfs2.mkfs(self, progsize=page)  # type: ignore[arg-type]
        if os.getcwd().startswith("/flash"):
            os.chdir("/")
            vfs.umount("/flash")
        vfs.mount(vfs.VfsLfs2(self, progsize=page), "/flash")  # type: ignore[arg-type]
        os.chdir("/flash")

    def change(self, at: int, data: bytes) -> int:
        self.image[at : at + len(data)] = data
        return 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        at = block * _BLOCK + offset
        buffer[:] = self.image[at : at + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> int:
        return self.change(block * _BLOCK + offset, data)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            self.erases[block] += 1
            return self.change(block * _BLOCK, b"\xff" * _BLOCK)
        return {_COUNT: len(self.erases), _SIZE: _BLOCK}.get(operation, 0)


def circuits(currents: int, sums: int = 0, history: bool = True) -> "dict[str, Any]":
    names = ["circuit %d" % k for k in range(currents)]
    config: dict[str, Any] = {
        "currents": [{"name": name, "pin": pin} for pin, name in enumerate(names)],
        "sums": [{"name": "sum %d" % k, "add": names[k : k + 2]} for k in range(sums)],
    }
    return dict(config, history={}) if history else config


class Books:
    """A meter's ledger with no sampling behind it, so that years pass in minutes.

    It keeps its files in the current folder. `unix_s` is what its clock says: None for nothing.
    """

    def __init__(self, config: "dict[str, Any]", unix_s: "int | None" = NEW_YEAR) -> None:
        self.settings = check(config, None, False)
        self.unix_s = unix_s
        self._uptime_s = 0
        clock.set_time(unix_s)
        store = open_store(self.settings)
        self.energy = Energy(self.settings, store.totals)
        self.ledger = Ledger(self.settings, self.energy, store)

    def run(self, seconds: int, watts: "list[int]", every_s: int = SAVE_S) -> None:
        """Let each current carry its `watts`, with a chore `every_s`."""
        settings = self.settings
        while seconds:
            step_s = min(seconds, every_s)
            totals, units = self.energy.totals, [w * step_s * UNITS_PER_WH // 3600 for w in watts]
            for name, flow in zip(settings.names, units):
                totals.channels[name].flow(flow)
            for circuit in settings.sums:
                totals.sums[circuit.name].flow(circuit.of(units))
            totals.total.flow(settings.total.of(units))
            seconds -= step_s
            self._uptime_s += step_s
            self.energy.measured_ms += step_s * 1000
            if self.unix_s is not None:
                self.unix_s += step_s
            clock.set_time(self.unix_s)
            while self.ledger.chore(self._uptime_s):  # a meter would spread these over seconds
                pass

    def run_house(self, days: int) -> None:
        """Loads of up to 3 kW that change each hour. The last current exports by day, as solar."""
        count, seed = len(self.settings.names), 1
        for hour in range(24 * days):
            watts = []
            for _ in range(count):
                seed = seed * 16_807 % 2_147_483_647
                watts.append(seed % 3001)
            watts[-1] *= -count if 8 <= hour % 24 < 18 else 1
            if self.ledger.recorder:  # a row saves the totals, and their next save counts from it
                for _ in range(12):
                    self.run(300, watts)
            else:
                self.run(3600, watts)


def simulate(config: "dict[str, Any]", blocks: int, page: int, days: int) -> "dict[str, Any]":
    """The erases of each block, and the least days that each full tier of the history holds."""
    flash = Flash(b"\xff" * _BLOCK * blocks)
    flash.mount(page)
    for name, size in (("main.py", 130), ("boot.py", 160)):  # they share the totals' block
        with open(name, "wb") as file:
            file.write(bytes(size))
    books = Books(config)
    books.run_house(days)
    problems: dict[str, str] = {}
    books.ledger.describe({}, problems)
    if any(problems.values()):
        raise OSError(str(problems))
    erases, recorder = flash.erases[:], books.ledger.recorder
    tiers = recorder.tiers if recorder else []
    return {"erases": erases, "reach_days": [_reach_days(tier, tiers) for tier in tiers]}


def _reach_days(tier: "Any", tiers: "Any") -> float:
    """Just after its oldest rows have made way. Years take too long, so its rows come again."""
    rows: list[Row] = []
    for row in tier.rows(tier.start):
        if row:
            rows.append(row)
        elif len(rows) >= _DAY_S // 300:
            break
    start, tier.in_bulk = tier.start, True
    while True:
        for row in rows:
            again = Row(tier.end, tier.end + tier.period_s, tier.period_s, row.figures)
            list(append(again, tier, tiers))
            if tier.start != start:
                return float(tier.end - tier.start) / _DAY_S

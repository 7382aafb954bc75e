"""Turning the counters into a row every five minutes.

The open row is what the counters have gained since the last one was stored. It is saved with the
totals, as a note, so after a power cut the rows still add up to the counters.
"""

from binascii import a2b_base64, b2a_base64

from ..._runtime import clock
from ..._runtime.compat import TYPE_CHECKING, const
from .. import varints
from ..files import explain
from .archive import SLOT_S, Archive
from .eras import SMALL_STEP_S, Eras
from .row import Row

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ..._config.settings import Settings
    from ..._metering.totals import Energy, Totals
    from ..._runtime.compat import Any
    from ..files import Store

FOLDER = "mainsmeter-history"
_JITTER_S = const(2)  # the clock and the count of measured time tick apart, and are read late


class Recorder:
    def __init__(
        self, settings: "Settings", energy: "Energy", store: "Store", save: "Callable[[], Any]"
    ) -> None:
        folder = store.folder + "/" + FOLDER
        self.eras = Eras(folder)
        self.archive = Archive(folder)
        self.lost = bool(self.archive.end and not self.eras.all)  # rows that nothing explains
        self.failure = ""  # why the last write failed
        self._names = [settings.names, settings.sum_names]
        self._energy = energy
        self._save_totals = save
        self._uptime_s = self._shift = 0  # meter time is their sum
        self._rolling: Iterator[None] | None = None
        self._opened = (0, self._counts(energy.totals))  # one object, since the prompt reads it
        if not self.eras.later:
            self._recover(store.notes.get("row"))
            self._open_at(self.eras.resume_undated(self.archive.end, self._names))
            if (unix_s := clock.now()) is not None:
                self._set_clock(unix_s)

    def chore(self, uptime_s: int) -> None:
        if self.eras.later:
            return
        self._uptime_s = uptime_s
        self._follow_clock()
        start = self._opened[0]
        if self._now() >= _slot_end(start):
            self._roll_up(to_the_end=True)
            self._store_open_row(_slot_end(start))
        else:
            self._roll_up(to_the_end=False)

    def close(self) -> None:
        while row := self.open_row():
            self._store_open_row(_slot_end(row.start))

    def open_row(self) -> "Row | None":
        """What has been counted and is not yet stored, if anything."""
        start, then = self._opened
        gains = [max(0, now - old) for now, old in zip(self._counts(self._energy.totals), then)]
        seconds, figures, end = gains[0], gains[1:], self._now()
        if self.eras.later or (end <= start and not any(figures)):
            return None
        span = max(1, end - start)
        return Row(start, start + span, span if seconds >= span - _JITTER_S else seconds, figures)

    def notes(self) -> "dict[str, Any]":
        """What to save with the totals."""
        row = self.open_row()
        if not row:
            return {}
        self._try(self._save_eras)
        numbers = [self.eras.all[-1].start, row.start, row.end - row.start, row.seconds]
        return {"row": b2a_base64(varints.pack(numbers + row.figures)).decode().strip()}

    def ignore_jump_to(self, totals: "Totals") -> None:
        """The counters are about to be set, which is no flow of energy."""
        start, then = self._opened
        moves = zip(then, self._counts(self._energy.totals), self._counts(totals))
        self._opened = (start, [old + after - before for old, before, after in moves])

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        from .reach import problem, reach

        status["history"] = reach(self.archive, self.eras, self.open_row())
        problems["history"] = problem(self.archive, self.eras, self.lost, self.failure)

    def _now(self) -> int:
        return self._uptime_s + self._shift

    def _counts(self, totals: "Totals") -> "list[int]":
        """The seconds measured, and then the counters in the order of a row's figures."""
        currents, sums = self._names
        counters = [totals.total] + [totals.channels[name] for name in currents]
        counters += [totals.sums[name] for name in sums]
        counts = [self._energy.measured_ms // 1000] + [counter.import_wh for counter in counters]
        return counts + [counter.export_wh for counter in counters]

    def _open_at(self, start: int, age_s: int = 0) -> None:
        self._opened = (start, self._opened[1])
        self._shift = start + age_s - self._uptime_s

    def _follow_clock(self) -> None:
        unix_s, offset = clock.now(), self.eras.all[-1].offset
        if unix_s is None:
            return
        if offset is None or abs(unix_s - offset - self._now()) > SMALL_STEP_S:
            self._set_clock(unix_s)
            self._save_totals()  # the note in flash has the old time
        elif abs(unix_s - offset - self._now()) > _JITTER_S:
            self._shift = unix_s - offset - self._uptime_s

    def _set_clock(self, unix_s: int) -> None:
        era, age_s = self.eras.all[-1], 0
        if era.offset is None and self.archive.end <= era.start:
            # The usual start: the date comes within the first row, which then needs no era.
            self.eras.all.pop()
            age_s = self._now() - self._opened[0]
        else:
            self.close()
        self._open_at(self.eras.resume_dated(self.archive.end, self._names, unix_s - age_s), age_s)

    def _store_open_row(self, end: int) -> None:
        """Up to `end`. Whatever lies past that stays open."""
        row = self.open_row()
        if not row:
            return
        self._save_totals()  # first, so that the rows never hold more than the saved counters
        stored = row.part(row.start, end)
        self._try(self._store, stored)
        then = [self._energy.measured_ms // 1000 - (row.seconds - stored.seconds)]
        then += [old + wh for old, wh in zip(self._opened[1][1:], stored.figures)]
        self._opened = (stored.end, then)
        self._rolling = self.archive.roll_up()

    def _recover(self, note: "str | None") -> None:
        """Store as much of the row that was open at a power cut as is not stored yet."""
        if not (note and self.eras.all):
            return
        numbers = list(varints.unpack(a2b_base64(note)))
        era_start, start, span, seconds = numbers[:4]
        if era_start == self.eras.all[-1].start:
            row = Row(start, start + span, seconds, numbers[4:])
            start = max(start, self.archive.end)
            while start < row.end:
                self._try(self.archive.add, row.part(start, _slot_end(start)))
                start = _slot_end(start)

    def _roll_up(self, to_the_end: bool) -> None:
        """A row at each chore is enough, and keeps the turns short."""
        try:
            while self._rolling:
                next(self._rolling)
                if not to_the_end:
                    return
        except StopIteration:
            pass
        except OSError as error:
            self.failure = explain(error)
        self._rolling = None

    def _store(self, row: Row) -> None:
        self.archive.add(row)
        self._save_eras()  # they are saved by now, unless that has failed
        self.failure = ""

    def _save_eras(self) -> None:
        self.eras.save(self.archive.start)

    def _try(self, write: "Callable[..., None]", *arguments: "Any") -> None:
        try:
            write(*arguments)
        except OSError as error:
            self.failure = explain(error)


def _slot_end(time: int) -> int:
    return time - time % SLOT_S + SLOT_S

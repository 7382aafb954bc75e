"""Energy by five minutes, hour and day. This module turns the counters into rows.

    archive   the rows, and the files that hold them
    eras      opens the history, and follows a clock that steps; loaded only for that
    query     adds rows up into the steps that are asked for; loaded only for that
    past      a made-up history, for the demo

Rows are stamped in *meter time*: seconds that only ever go forward, whether or not the date is
known. An *era* gives a stretch of them its date, so no row is rewritten when the clock is set.

The *open row* is what the counters have gained since the last one was stored. It is saved with the
totals, as a note, so after a power cut the rows still add up to the counters.

Work is done by a *job*: a generator that pauses after each write, and yields True if the totals
must be saved before it goes on. It makes all that a change needs before it changes anything. So
after a MemoryError it is simply dropped, and a new one does what is left.
"""

# ruff: noqa: SLF001
# `clock._mark` is a new object whenever the clock is set. To ask the time would allocate a big int.

import os
import sys
from binascii import b2a_base64

from ..._runtime import TYPE_CHECKING, clock, const
from .. import explain, pack, write
from .archive import Row, roll_up, slot_end

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ..._config.settings import Settings
    from ..._metering.totals import Energy, Totals
    from ..._runtime import Any
    from .. import Store
    from .archive import Job, Tier
    from .eras import Era

_JITTER_S = const(2)  # the clock and the count of measured time tick apart, and are read late
_SMALL_STEP_S = const(60)  # a clock that moves by less is only being trimmed


class Recorder:
    """It has no `eras`, and leaves the files alone, if a later release wrote them."""

    def __init__(
        self, settings: "Settings", energy: "Energy", store: "Store", save: "Callable[[], None]"
    ) -> None:
        from . import eras

        self.folder = store.folder + "/mainsmeter-history"
        self.names = [settings.names, settings.sum_names]
        self.energy = energy
        self.tiers: list[Tier] = []
        self.eras: list[Era] = []
        self.unsaved: list[tuple[str, bytes]] = []  # the path and record of each copy of the eras
        self.uptime_s = self.shift = 0  # meter time is their sum
        # The open row's start, and the counts then. It is one object, since the prompt reads it.
        self.opened = 0, self.counts(energy.totals)
        self.job: Job | None = None
        self.problem = self.remark = ""  # found at the start: a grave one, and a harmless one
        self.failure = ""  # why the last write failed
        self.short = False  # of memory
        self._save = save
        self._rolling: Job | None = None
        self._due_s = 0
        self._mark: Any = None
        eras.resume(self, store.notes.get("row"))
        _forget(eras)

    def due(self) -> bool:
        """Whether a row is complete or the clock was set. It allocates nothing."""
        return bool(self.eras) and (self.uptime_s >= self._due_s or clock._mark is not self._mark)

    def step(self) -> bool:
        """Go on with the job, or begin one. Returns True if the totals must be saved next."""
        try:
            self.job = self.job or self._work()
            for save_first in self.job:
                return save_first
            self.short = False
        except MemoryError:
            self.short, self._due_s = True, 0
        self.job = None
        return False

    def close(self) -> None:
        try:
            for job in (self.job, self._rolling):
                if job:
                    job.close()  # it may have a file open
            self.flush()
        except (MemoryError, OSError):
            pass  # the open row was saved with the totals, and the next start stores it

    def flush(self) -> None:
        """Store all of the open row, with no pause."""
        row = self.open_row()
        while row and self.opened[0] < row.end:
            for save_first in self._store(min(row.end, slot_end(self.opened[0]))):
                if save_first:
                    self._save()

    def open_row(self) -> "Row | None":
        """What has been counted and is not yet stored, if anything."""
        start, then = self.opened
        counts, span = self.counts(self.energy.totals), self.uptime_s + self.shift - start
        figures = [now - old if now > old else 0 for now, old in zip(counts, then)]
        seconds = figures.pop(0)
        if not self.eras or (span <= 0 and not any(figures)):
            return None
        span = max(1, span)
        return Row(start, start + span, span if seconds >= span - _JITTER_S else seconds, figures)

    def counts(self, totals: "Totals") -> "list[int]":
        """The seconds measured, and then all that a row's figures count, in their order."""
        counters, counts = totals.in_order(*self.names), [self.energy.measured_ms // 1000]
        for counter in counters:
            counts.append(counter.import_wh)
        for counter in counters:
            counts.append(counter.export_wh)
        for ms in self.energy.missing_ms:
            counts.append(ms // 1000)
        return counts

    def notes(self) -> "dict[str, Any]":
        """What to save with the totals."""
        row = self.open_row()
        if not row:
            return {}
        while self.save_eras():  # the note means nothing without them
            pass
        numbers = [self.eras[-1][0], row.start, row.end - row.start, row.seconds]
        packed = pack(numbers) + pack(row.figures).rstrip(b"\0")
        return {"row": b2a_base64(packed)[:-1].decode()}

    def save_eras(self) -> bool:
        """Write one copy of them. Returns False if none is unsaved, or if that fails."""
        if not self.unsaved:
            return False
        try:
            os.mkdir(self.folder)
        except OSError:
            pass  # it is there already, or else the write says what is wrong
        try:
            write(*self.unsaved[0])
        except OSError as error:
            self.failure = explain(error)
            return False
        del self.unsaved[0]
        return True

    def query(self, start: int, end: int, step_s: int, pauses: bool) -> "Iterator[Any]":
        try:
            from . import query

            _forget(query)
            return query.query(self, start, end, step_s, pauses)
        except MemoryError:
            self.short = True
            raise

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        """Each tier says what Unix time it reaches back to. Rows with no date yet do not count."""
        now = self.uptime_s + self.shift
        if now <= self.opened[0]:
            now = self.stored_to()
        undated_s, tiers = 0, [{"step_s": tier.period_s, "since": None} for tier in self.tiers]
        offset = None
        for era in self.eras:
            start, end, offset, _, _ = era
            end = now if era is self.eras[-1] else end
            if offset is None:
                undated_s += max(0, end - start)
                continue
            for entry, tier in zip(tiers, self.tiers):
                first, since = max(start, tier.start), entry["since"]
                if first < end and (since is None or first + offset < since):
                    entry["since"] = first + offset
        status["history"] = {"dated": offset is not None, "undated_s": undated_s, "tiers": tiers}

        problem = self.problem
        for tier in self.tiers:
            if tier.damaged and not problem:
                problem = "some history is lost, since %s is damaged; the rest is kept"
                problem %= tier.damaged
        if self.failure:
            problem = "history is not being saved: " + self.failure
        elif self.short:
            problem = "history is held up: too little memory; turn something off"
        problems["history"] = problem or self.remark

    def stored_to(self) -> int:
        return max([tier.page[1] for tier in self.tiers])

    def _work(self) -> "Job":
        """The job that follows the clock, stores the rows that are complete, and sums them."""
        unix_s, mark, offset = clock.now(), clock._mark, self.eras[-1][2]
        if unix_s is not None:
            ahead_s = unix_s - (offset or 0) - self.uptime_s - self.shift
            if offset is None or abs(ahead_s) > _SMALL_STEP_S:
                from . import eras

                _forget(eras)
                eras.set_clock(self, unix_s)  # at once, since a tool may be waiting for the date
                yield True  # the note in flash has the old time
            elif abs(ahead_s) > _JITTER_S:
                self.shift += ahead_s
        while self.uptime_s + self.shift >= (end := slot_end(self.opened[0])):
            yield from self._store(end)
        self._mark, self._due_s = mark, end - self.shift
        self._rolling = self._rolling or roll_up(self.tiers)
        try:
            for _ in self._rolling:
                if self.due():
                    return  # the next job goes on with it
                yield False
        except OSError as error:
            self.failure = explain(error)
        except MemoryError:
            self._rolling = None
            raise
        self._rolling = None

    def _store(self, end: int) -> "Job":
        """Store the open row up to `end`. Whatever lies past that stays open."""
        whole, tier = self.open_row(), self.tiers[0]
        assert whole
        row = whole.part(whole.start, end)
        seconds = self.energy.measured_ms // 1000 - (whole.seconds - row.seconds)
        yield True  # so that the rows never hold more than the saved counters
        failure = None
        try:
            yield from tier.make_room(row, self.tiers)
        except OSError as error:
            failure = error
        opened = end, [seconds] + [old + wh for old, wh in zip(self.opened[1][1:], row.figures)]
        try:
            if not failure:
                tier.add(row)
        except OSError as error:
            failure = error
        self.opened = opened
        if failure or not self.unsaved:
            self.failure = explain(failure) if failure else ""
        yield False


def _forget(module: "Any") -> None:
    """Let a module of this package go when its last call ends. `unload` is too slow for a chore.

    Source stays, since compiling it again would take longer than the samples can wait.
    """
    if module.__file__.endswith(".mpy") and sys.modules.pop(module.__name__, None):
        globals().pop(module.__name__.rpartition(".")[2], None)

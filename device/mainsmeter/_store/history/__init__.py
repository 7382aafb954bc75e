"""Energy by five minutes, hour and day. This module turns the counters into rows.

    archive   the rows, and the files that hold them
    eras      opens the history, and weighs a date that is news; loaded only for that
    query     adds rows up into the steps that are asked for; loaded only for that
    past      a made-up history, for the demo

Rows are stamped in *meter time*: seconds that only ever go forward, whether or not the date is
known. An *era* gives a stretch of them its date, so no row is rewritten when the clock is set.

The *open row* is what the counters have gained since the last row was complete. Complete rows are
*held* in memory until they are stored: for up to an hour, if they wait for the date or for room in
the flash. After that, the open row grows. All that is not stored is saved with the totals, as a
note, so after a power cut the rows still add up to the counters.

Work is done by a *job*: a generator that pauses after each write, and yields True if the totals
must be saved before it goes on. It makes all that a change needs before it changes anything. So
after a MemoryError it is simply dropped, and a new one does what is left.
"""

import os
import sys
from binascii import b2a_base64

from ..._runtime import TYPE_CHECKING, clock, const
from .. import explain, pack, unpack, write
from .archive import HOUR_S, SLOT_S, Row, period_end, roll_up

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._config.settings import Settings
    from ..._metering.totals import Energy, Totals
    from ..._runtime import Any
    from .. import Store
    from .archive import Job, Tier
    from .eras import Era

SMALL_STEP_S = const(60)  # a clock that moves by less is only being trimmed
DRIFT = const(10_000)  # and a crystal may be out by one part in so many
_JITTER_S = const(2)  # the clock and the count of measured time tick apart, and are read late
_PROVEN_S = const(3000)  # a date that is given again after so long is not taken back
_MOST_GUESSED_S = const(10)  # in a row that is no estimate
_EEXIST = const(17)


class Recorder:
    """It has no `eras`, and leaves the files alone, if a later release wrote them."""

    def __init__(self, settings: "Settings", energy: "Energy", store: "Store") -> None:
        from . import eras

        self.folder = store.folder + "mainsmeter-history"
        self.names = [settings.names, settings.sum_names]
        self.energy = energy
        self.tiers: list[Tier] = []
        self.eras: list[Era] = []
        self.unsaved: list[tuple[str, bytes]] = []  # the path and record of each copy of the eras
        self.uptime_s = self.shift = 0  # meter time is their sum
        # Each of these two is one object, since the prompt reads them.
        self.held: tuple[int, list[bytes]] = 0, []  # where they start, and the rows: see `frozen`
        self.opened = 0, self.counts(energy.totals)  # the open row's start, and the counts then
        # While the date in use can be taken back: where the rows before it end, and its own start.
        self.movable: list[int] = []
        self.doubted: int | None = None  # when the meter started, by a date that is not believed
        self.dated_s = self.agreed_s = 0  # uptimes: the date in use was taken; it was last given
        self.job: Job | None = None
        self.problem = self.remark = ""  # found at the start: a grave one, and a harmless one
        self.failure = ""  # why the last write failed
        self.short = False  # of memory
        self._store = store
        self._rolling: Job | None = None
        self._due_s = 0
        self.shared = False  # the open row is what is left of a long one
        self._told = clock.told
        eras.resume(self, store.notes, settings.was)
        _forget(eras)

    def due(self) -> bool:
        """Whether a row is complete or the clock was set. It allocates nothing."""
        return bool(self.eras) and (self.uptime_s >= self._due_s or clock.told != self._told)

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
        """Store what is left, once the totals are saved. If that fails, the next start does it."""
        try:
            for job in (self.job, self._rolling):
                if job:
                    job.close()  # it may have a file open
            now = self.uptime_s + self.shift
            if self.eras and (self.held[1] or self.eras[-1][2] is not None):
                if now - self.opened[0] < HOUR_S and (row := self.open_row()):
                    self._hold(row.end)
                list(self._store_held())
        except (MemoryError, OSError):
            pass

    def open_row(self) -> "Row | None":
        """What has been counted since the last complete row, if anything."""
        start, then = self.opened
        counts, span = self.counts(self.energy.totals), self.uptime_s + self.shift - start
        figures = [now - old if now > old else 0 for now, old in zip(counts, then)]
        seconds, guessed_s = figures.pop(0), figures.pop(0)
        if not self.eras or (span <= 0 and not any(figures)):
            return None
        span = max(1, span)
        estimated = self.shared or guessed_s > _MOST_GUESSED_S or span > SLOT_S + SMALL_STEP_S
        seconds = span if seconds >= span - _JITTER_S else seconds
        return Row(start, start + span, seconds, figures, estimated)

    def counts(self, totals: "Totals") -> "list[int]":
        """The seconds measured and guessed, and then all that a row's figures count, in order."""
        counters = totals.in_order(*self.names)
        counts = [self.energy.measured_ms // 1000, self.energy.guessed_ms // 1000]
        for counter in counters:
            counts.append(counter.import_wh)
        for counter in counters:
            counts.append(counter.export_wh)
        for ms in self.energy.missing_ms:
            counts.append(ms // 1000)
        return counts

    def notes(self) -> "dict[str, Any]":
        """What to save with the totals."""
        whole = None
        for row in unstored(self.held, self.open_row()):
            if whole:
                whole.add(row)
            whole = whole or row
        if not whole:
            return {}
        while self.save_eras():  # without them, the note's time means nothing
            pass
        numbers = [self.eras[-1][0], whole.start, whole.end - whole.start, whole.seconds]
        packed = pack(numbers) + pack(whole.figures).rstrip(b"\0")
        notes: dict[str, Any] = {"row": b2a_base64(packed)[:-1].decode()}
        if whole.estimated:
            notes["estimated"] = True
        return notes

    def save_eras(self) -> bool:
        """Write one copy of them. Returns False if none is unsaved, or if that fails."""
        if not self.unsaved:
            return False
        try:
            try:
                os.mkdir(self.folder)
            except OSError as error:
                if error.errno != _EEXIST:
                    raise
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
        if now <= self.held[0]:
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
        problems["history"] = self._problem()

    def stored_to(self) -> int:
        return max([tier.page[1] for tier in self.tiers])

    def _problem(self) -> str:
        if self.failure:
            return "history is not being saved: " + self.failure
        if self.short:
            return "history is held up: too little memory; turn something off"
        if self.doubted is not None:
            return (
                "the last date that was given does not fit the history, so it is not used until it "
                "is given again; check the clock of wifi.ntp, or of your computer"
            )
        for tier in self.tiers:
            if tier.damaged and not self.problem:
                return "some history is lost, since %s is damaged; the rest is kept" % tier.damaged
        return self.problem or self.remark

    def _work(self) -> "Job":
        """The job that follows the clock, stores the rows that are complete, and sums them."""
        if self._follow_clock():  # at once, since a tool may be waiting for the date
            yield True  # the note in flash has the old time
        while self._hold_next():
            pass
        self._due_s = period_end(self.uptime_s + self.shift) - self.shift
        era, waited_s = self.eras[-1], self.opened[0] - self.held[0]
        # Rows that get their date before they are stored need no era of their own.
        if self.held[1] and (era[2] is not None or self.stored_to() > era[0] or waited_s >= HOUR_S):
            yield True  # so that the rows never hold more than the saved counters
            try:
                yield from self._store_held()
            except OSError as error:
                self.failure = explain(error)
                return
            if not self.held[1] and self.uptime_s + self.shift >= period_end(self.opened[0]):
                self._due_s = 0  # the next job goes on with a long row
        yield from self._sum_up()

    def _follow_clock(self) -> bool:
        """Trim the meter time to a date that agrees with it. Returns True if the eras change."""
        unix_s, told, offset = clock.now(), clock.told, self.eras[-1][2]
        news, changed = told != self._told, False
        if unix_s is None or (self.doubted is not None and not news):
            self._told = told
            return False
        ahead_s = unix_s - (offset or 0) - self.uptime_s - self.shift
        near_s = SMALL_STEP_S + (self.uptime_s - self.agreed_s) // DRIFT
        # With no news, any difference is time that the sampler could not count.
        agrees = offset is not None and (abs(ahead_s) <= near_s or not news)
        if agrees and abs(ahead_s) > _JITTER_S:
            self.shift += ahead_s
        proven = news and self.movable and self.uptime_s - self.dated_s >= _PROVEN_S
        if proven or not agrees:
            from . import eras

            _forget(eras)
            changed = eras.settle(self) if agrees else eras.weigh(self, unix_s)
        if agrees and news:
            self.doubted, self.agreed_s = None, self.uptime_s
        self._told = told
        return changed

    def _hold_next(self) -> bool:
        """Hold the next complete row, if there is one and room for it. Long ones go by the hour."""
        start, now = self.opened[0], self.uptime_s + self.shift
        end = period_end(start, HOUR_S)
        end = end if now >= end else period_end(start)
        if now < end or start - self.held[0] >= HOUR_S:
            return False
        self._hold(end)
        return True

    def _hold(self, end: int) -> None:
        """Close the open row at `end`. Whatever lies past that stays open."""
        whole = self.open_row()
        assert whole
        row, counts = whole.part(whole.start, end), self.counts(self.energy.totals)
        row.estimated = row.estimated and bool(row.seconds or any(row.figures))
        counts[0] -= whole.seconds - row.seconds
        counts[2:] = [old + wh for old, wh in zip(self.opened[1][2:], row.figures)]
        held, opened = (self.held[0], self.held[1] + [frozen(row)]), (end, counts)
        self.held, self.opened = held, opened
        self.shared = whole.estimated and whole.end - end > SMALL_STEP_S

    def _store_held(self) -> "Job":
        while self.save_eras():
            yield False
        while self.held[1] and not (self.unsaved or self._store.failing):
            row, rest = next(unstored(self.held, None)), self.held[1][1:]
            end = period_end(row.start, HOUR_S)
            if row.end > end:  # since it got its date; no row may lie in two hours
                row, rest = row.part(row.start, end), [frozen(row.part(end, row.end))] + rest
            held = row.end, rest
            yield from self.tiers[0].make_room(row, self.tiers)
            self.tiers[0].add(row)
            self.held, self.failure = held, ""
            yield False

    def _sum_up(self) -> "Job":
        self._rolling = self._rolling or roll_up(self.tiers)
        try:
            for _ in self._rolling:
                if self.due() and self._due_s:
                    return  # the next job goes on with it
                yield False
        except OSError as error:
            self.failure = explain(error)
        except MemoryError:
            self._rolling = None
            raise
        self._rolling = None


def frozen(row: Row) -> bytes:
    """A row in little memory, but for its start."""
    return pack([row.end - row.start, row.seconds, row.estimated] + row.figures)


def unstored(held: "tuple[int, list[bytes]]", open_row: "Row | None") -> "Iterator[Row]":
    start = held[0]
    for packed in held[1]:
        figures = list(unpack(packed))
        yield Row(start, start + figures[0], figures[1], figures[3:], bool(figures[2]))
        start += figures[0]
    if open_row:
        yield open_row


def _forget(module: "Any") -> None:
    """Let a module of this package go when its last call ends. `unload` is too slow for a chore.

    Source stays, since compiling it again would take longer than the samples can wait.
    """
    if module.__file__.endswith(".mpy") and sys.modules.pop(module.__name__, None):
        globals().pop(module.__name__.rpartition(".")[2], None)

"""Adding the stored rows up into the steps that are asked for, with one page in memory."""

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from .archive import SLOT_S
from .row import Row

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._runtime.compat import Any
    from .eras import Era
    from .recorder import Recorder
    from .tier import Tier

_LEAST_STEP_S = const(60)
_MOST_S = 10**11  # times in milliseconds are past this


def query(recorder: "Recorder", start: int, end: int, step_s: int, pauses: bool) -> "Iterator[Any]":
    """Steps in which nothing was measured are left out. The rows are as of this call."""
    start, end = _seconds(start, "start", 0), _seconds(end, "end", 0)
    step_s = _seconds(step_s, "step_s", _LEAST_STEP_S)
    if end < start:
        raise MeterError("end: it is before start; give the earlier time first")
    # The last step is cut short at `end`, though not in the middle of a row.
    end += min(-end % SLOT_S, (start - end) % step_s)
    open_row, eras, tiers = recorder.open_row(), recorder.eras.all[:], recorder.archive.tiers
    readers = []
    for era in eras:
        if era.offset is not None:
            newest = era is eras[-1]
            stored_to = era.end
            if newest:
                stored_to = open_row.start if open_row else recorder.archive.end
            first, last = start - era.offset, end - era.offset
            level = _coarsest(tiers, first, step_s)
            rows = _walk(tiers, level, max(first, era.start), min(last, stored_to))
            readers.append(_Reader(era, era.offset, first, rows, open_row if newest else None))
    steps = _steps(readers, start, end, step_s)
    return steps if pauses else (step for step in steps if step)


def _seconds(value: "Any", key: str, least: int) -> int:
    if type(value) not in (int, float) or not least <= value <= _MOST_S:
        raise MeterError("%s: must be a number of seconds, from %d to 10**11" % (key, least))
    return int(value)


def _steps(readers: "list[_Reader]", start: int, end: int, step_s: int) -> "Iterator[Any]":
    """After a clock has stepped back, more than one era may have rows in a step."""
    while readers:
        earliest = min(reader.time for reader in readers)
        if earliest >= end:
            return
        step = _Step(earliest - (earliest - start) % step_s)
        step_end = min(end, step.time + step_s)
        for reader in readers:
            if reader.time < step_end:
                yield from reader.fill(step, step_end)
        readers = [reader for reader in readers if not reader.done]
        yield step.report()


class _Step:
    def __init__(self, time: int) -> None:
        self.time = time
        self.estimated = False
        self._parts: list[tuple[Row, list[list[str]]]] = []

    def add(self, row: Row, names: "list[list[str]]") -> None:
        if self._parts and self._parts[-1][1] == names:
            self._parts[-1][0].add(row)
        else:
            self._parts.append((Row(row.start, row.end, row.seconds, row.figures[:]), names))

    def report(self) -> "dict[str, Any] | None":
        if not any(row.seconds or any(row.figures) for row, _ in self._parts):
            return None
        total = {"import_wh": 0, "export_wh": 0}
        report: dict[str, Any] = {
            "time": self.time, "seconds": 0, "total": total, "channels": [], "sums": [],
        }  # fmt: skip
        for row, (currents, sums) in self._parts:
            columns = [total] + _entries(report["channels"], currents)
            columns += _entries(report["sums"], sums)
            report["seconds"] += row.seconds
            for column, wh in zip(columns, row.figures):
                column["import_wh"] += wh
            for column, wh in zip(columns, row.figures[len(columns) :]):
                column["export_wh"] += wh
        if self.estimated:
            report["estimated"] = True
        return report


def _entries(listed: "list[Any]", names: "list[str]") -> "list[Any]":
    """The entry of each name, which is added to the list if it is new."""
    known = {entry["name"]: entry for entry in listed}
    for name in names:
        if name not in known:
            known[name] = {"name": name, "import_wh": 0, "export_wh": 0}
            listed.append(known[name])
    return [known[name] for name in names]


class _Reader:
    """Hands the rows of one era out to the steps. It has no more before the Unix `time`."""

    def __init__(
        self, era: "Era", offset: int, first: int, rows: "Iterator[Row | None]", last: "Row | None"
    ) -> None:
        self.time = max(first, era.start) + offset
        self.done = False
        self._era = era
        self._offset = offset
        self._rows = _chain(rows, last)
        self._row: Row | None = None

    def fill(self, step: _Step, step_end: int) -> "Iterator[None]":
        start, end = step.time - self._offset, step_end - self._offset
        while True:
            row = self._row
            if row and row.start < end and row.end > start:
                divided = row.start < start or row.end > end
                step.add(row.part(start, end) if divided else row, self._era.names)
                step.estimated = step.estimated or divided or row.start < self._era.sure
            if row and row.end > end:
                self.time = max(row.start, end) + self._offset
                return
            try:
                self._row = next(self._rows)
            except StopIteration:
                self.done = True
                return
            yield


def _chain(rows: "Iterator[Row | None]", last: "Row | None") -> "Iterator[Row | None]":
    yield from rows
    yield last


def _coarsest(tiers: "list[Tier]", start: int, step_s: int) -> int:
    """The level of the coarsest tier whose rows never cross from one step into the next."""
    level = len(tiers) - 1
    while level and (start % tiers[level].period_s or step_s % tiers[level].period_s):
        level -= 1
    return level


def _walk(tiers: "list[Tier]", level: int, time: int, end: int) -> "Iterator[Row | None]":
    """The rows between two times, each Wh once, and None for each row that is passed.

    They come from the tier at `level`, but the newest from finer ones and the oldest from coarser.
    """
    while time < end:
        until = end
        if level:
            until = min(tiers[level].end, end - end % tiers[level].period_s)
            if time >= until:
                level -= 1
                continue
        tier = tiers[level]
        for coarser in tiers[level + 1 :]:
            whole_from = tier.start + -tier.start % coarser.period_s
            if time >= whole_from:
                break
            tier, until = coarser, min(end, whole_from)
        page = tier.page_after(time)
        for row in page.rows(tier.period_s) if page else ():
            if row.start >= until:
                break
            yield row if row.end > time else None
        time = min(until, page.end) if page else until

"""Following every record, as `meter.cycles()` and calibration do, and `meter.watch()`."""

from array import array

from .._kernel import GAP
from .._metering import NOTES
from .._metering.reading import Figures, Reading
from .._runtime import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._metering import Recent, Record
    from .._metering.pipeline import Pipeline
    from .._view import View
    from . import Background


class Cursor:
    """The memory for following every record is spent only once somebody wants it."""

    def __init__(self, pipeline: "Pipeline") -> None:
        self._recent = pipeline.recent
        _lengthen(self._recent, 32 if pipeline.settings["adc"] else 96)
        self._next = self._recent.count

    def take(self, most: int = 1) -> "Record | None":
        """The next record, if it is there yet. After any that were overwritten, it has `gap`.

        Up to `most` ordinary cycles may come as one record.
        """
        recent, skipped = self._recent, False
        while self._next < recent.count:
            record = recent.record(self._next, most)
            if record:
                self._next += 1 if record.flags else round(record.duration_s / record.cycle_s)
                return record.flagged(GAP) if skipped else record
            self._next, skipped = recent.count - recent.length // 2, True
        return None


def _lengthen(recent: "Recent", length: int) -> None:
    if recent.length < length:
        stride = recent.stride
        rows, kept = array("i", range(length * stride)), recent.kept[:1] * length
        # No jump from here on, so no callback can come in between.
        old, new = (recent.count - 1) % 2 * stride, (recent.count - 1) % length * stride
        rows[new : new + stride] = recent.rows[old : old + stride]
        kept[new // stride] = recent.kept[old // stride]
        old, new = stride - old, recent.count % length * stride  # a row may be waiting there
        rows[new : new + stride] = recent.rows[old : old + stride]
        recent.rows, recent.kept, recent.length, recent.row = rows, kept, length, new + NOTES


class Cycles:
    """Every cycle from now until the meter stops, with `for` or `async for`."""

    def __init__(self, pipeline: "Pipeline", background: "Background") -> None:
        self._pipeline = pipeline
        self._background = background
        self._cursor = Cursor(pipeline)

    def __iter__(self) -> "Cycles":
        return self

    def __next__(self) -> Reading:
        reading = self._background.wait(self._take)
        if reading is None:
            raise StopIteration
        return reading

    def __aiter__(self) -> "Cycles":
        return self

    async def __anext__(self) -> Reading:
        import asyncio

        await asyncio.sleep(0)  # other tasks get a turn even while cycles are waiting
        while True:
            self._background.poll()
            reading = self._take()
            if reading:
                return reading
            if not self._background.running:
                raise StopAsyncIteration
            await asyncio.sleep(0.01)

    def _take(self) -> "Reading | None":
        record = self._cursor.take()
        return Reading(Figures(record, self._pipeline.settings)) if record else None


def watch(view: "View", background: "Background", say: "Callable[[str], None]") -> None:
    told, shown = view.status()["problems"], 0

    def unseen() -> "Reading | None":
        figures = view.averages != shown and view.average()
        return Reading(figures) if figures else None

    try:
        while average := background.wait(unseen):
            shown = view.averages
            say(repr(average))
            problems = view.status()["problems"]
            for key, problem in problems.items():
                if told.get(key) != problem:
                    say("mainsmeter: " + problem)
            told = problems
    except KeyboardInterrupt:
        pass

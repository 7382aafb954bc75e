"""Following the readings from the prompt: `meter.cycles()` and `meter.watch()`."""

from .._metering.reading import Reading
from .._metering.record import Cursor
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._metering.pipeline import Pipeline
    from .._view import View
    from .background import Background


class Cycles:
    """Every cycle from now until the meter stops, with `for` or `async for`."""

    def __init__(self, pipeline: "Pipeline", background: "Background") -> None:
        self._pipeline = pipeline
        self._background = background
        self._cursor = Cursor(pipeline.recent)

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
        return Reading(record, self._pipeline.settings) if record else None


def watch(view: "View", background: "Background") -> None:
    told, shown = view.status()["problems"], 0

    def unseen() -> "Reading | None":
        return view.average() if view.averages != shown else None

    try:
        while average := background.wait(unseen):
            shown = view.averages
            background.say(repr(average))
            problems = view.status()["problems"]
            for key, problem in problems.items():
                if told.get(key) != problem:
                    background.say("mainsmeter: " + problem)
            told = problems
    except KeyboardInterrupt:
        pass

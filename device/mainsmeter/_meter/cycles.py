"""The iterator behind `meter.cycles()`."""

from .._metering.cursor import Cursor
from .._metering.reading import Reading
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._metering.pipeline import Pipeline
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
        record = self._background.wait(self._cursor.take)
        if record is None:
            raise StopIteration
        return Reading(record, self._pipeline.settings)

    def __aiter__(self) -> "Cycles":
        return self

    async def __anext__(self) -> Reading:
        import asyncio

        await asyncio.sleep(0)  # other tasks get a turn even while cycles are waiting
        while True:
            self._background.poll()
            record = self._cursor.take()
            if record:
                return Reading(record, self._pipeline.settings)
            if not self._background.running:
                raise StopAsyncIteration
            await asyncio.sleep(0.01)

"""All that a consumer of readings is given: an output, `watch`, or a tool."""

from ._metering.reading import Reading
from ._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ._config.settings import Settings
    from ._metering.pipeline import Pipeline
    from ._metering.record import Record
    from ._metering.totals import Totals
    from ._runtime.compat import Any
    from ._store.ledger import Ledger


class View:
    """It only reads, and never waits, so a background turn may use it."""

    def __init__(
        self, pipeline: "Pipeline", ledger: "Ledger", status: "Callable[[], dict[str, Any]]"
    ) -> None:
        self._pipeline = pipeline
        self._ledger = ledger
        self.status = status  # as `meter.status()`
        self._averaged: Record | None = None
        self._average: Reading | None = None

    @property
    def settings(self) -> "Settings":
        return self._pipeline.settings

    @property
    def sliced(self) -> bool:
        """Whether sampling waits for the consumer, whose steps must then be very short."""
        return self._pipeline.sampler.sliced

    @property
    def averages(self) -> int:
        """How many there have been: a way to wait for the next that allocates nothing."""
        return self._pipeline.reports

    @property
    def saved(self) -> "Totals":
        """The totals that would outlast a power cut. Each save makes a new object."""
        return self._ledger.saved

    @property
    def doubt(self) -> str:
        """Why the totals may not be the true ones: "none", "damaged" or "unreadable". Else ""."""
        return self._ledger.doubt

    @property
    def stored(self) -> bool:
        """Whether the totals are kept in flash at all."""
        return self._ledger.stored

    @property
    def events_ended(self) -> int:
        """How many events are over: a way to wait for the next that allocates nothing."""
        return self._pipeline.events.ended

    def ended_event(self, number: int) -> "dict[str, Any] | None":
        """The event that ended as this number, from 0, if it is still kept."""
        for event in self._pipeline.events.latest:
            if event.number == number:
                return event.report()
        return None

    def cycle(self) -> "Reading | None":
        record = self._pipeline.latest()
        return Reading(record, self.settings) if record else None

    def average(self) -> "Reading | None":
        """The same object until the next report: its figures are worked out once, for all."""
        record = self._pipeline.report
        if record is not self._averaged:
            self._average = self._averaged = None  # so that both never take memory at once
            if record:
                self._average, self._averaged = Reading(record, self.settings), record
        return self._average

    def events(self) -> "list[dict[str, Any]]":
        return self._pipeline.events.report()

    def history(self, start: int, end: int, step_s: int) -> "Iterator[dict[str, Any] | None]":
        """None comes between rows, as a place to pause."""
        return self._ledger.history(start, end, step_s, pauses=True)

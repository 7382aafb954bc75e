"""All that a consumer of readings is given: an output, `watch`, or a tool."""

from ._metering.reading import Figures
from ._runtime import TYPE_CHECKING

if TYPE_CHECKING:
	from collections.abc import Callable, Iterator

	from ._config.settings import Settings
	from ._metering import Record
	from ._metering.pipeline import Pipeline
	from ._metering.totals import Totals
	from ._runtime import Any
	from ._store.ledger import Ledger


class View:
	"""It only reads, and never waits, so a background turn may use it."""

	def __init__(
		self, pipeline: "Pipeline", ledger: "Ledger", status: "Callable[[], dict[str, Any]]"
	) -> None:
		self._pipeline = pipeline
		self._ledger = ledger
		self.clock = pipeline.sampler.clock()  # a function that gives ticks of a millisecond
		self.status = status  # as `meter.status()`
		self.divert_news = pipeline.diverter and pipeline.diverter.news
		self._figures: Figures | None = None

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
	def latest_second(self) -> object:
		"""A new object whenever `lately` has new figures."""
		return self._pipeline.lately

	@property
	def saved(self) -> "Totals":
		"""The totals that would outlast a power cut. Each save makes a new object."""
		return self._ledger.saved

	@property
	def doubt(self) -> str:
		"""Why the totals may not be the true ones: see `Ledger`. Else ""."""
		return self._ledger.doubt

	@property
	def unchecked(self) -> bool:
		"""Whether a broker's copy of the totals has yet to be compared with them."""
		return self._ledger.began is not None

	@property
	def stored(self) -> bool:
		"""Whether the totals are kept in flash at all."""
		return self._ledger.stored

	@property
	def sensors(self) -> str:
		"""What is wrong with them, if anything: the same object until that changes."""
		sensors = self._pipeline.sensors
		return sensors.problem if sensors else ""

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

	@property
	def uptime_us(self) -> int:
		return self._pipeline.uptime_us()

	def average(self) -> "Figures | None":
		"""Of the latest `report_s`."""
		return self._figures_of(self._pipeline.report)

	def newest(self) -> "Figures | None":
		"""The latest average or, before the first, the latest cycle."""
		return self._figures_of(self._pipeline.report or self._pipeline.latest())

	def lately(self) -> "Figures | None":
		"""Of about the latest second, whatever `report_s` is. They are kept only for the page."""
		return self._figures_of(self._pipeline.lately)

	def brief(self) -> "Figures | None":
		"""The total's currents over the last tenth of a second, if measured. Only for Modbus."""
		figures: Figures | None = self._pipeline.brief.figures(self.settings)
		return figures

	def events(self) -> "list[dict[str, Any]]":
		return self._pipeline.events.report()

	def history(self, start: int, end: int, step_s: int) -> "Iterator[dict[str, Any] | None]":
		"""None comes between rows, as a place to pause."""
		return self._ledger.history(start, end, step_s, pauses=True)

	def _figures_of(self, record: "Record | None") -> "Figures | None":
		"""The same object for the same record, so that they are worked out once for all."""
		if record and not (self._figures and self._figures.record is record):
			self._figures = Figures(record, self.settings)
		return self._figures if record else None

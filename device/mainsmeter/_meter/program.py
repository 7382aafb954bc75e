"""`meter.on_average`: a user's function, in the meter's background turn. Loaded only when used."""

from .._metering.reading import Figures, Reading
from .._runtime import TYPE_CHECKING, MeterError, const, origin

if TYPE_CHECKING:
	from .._metering.pipeline import Pipeline
	from .._runtime import Any

_SLOW_MS = const(50)  # half of what a sampler's ring lasts
_SLOW_SLICED_MS = const(10)  # where the samples wait for it
_TICKS_MASK = const(0x3FFFFFFF)
_NAMED_US = const(65_000_000)
_LONGEST = const(200)  # characters of an exception's text


class Program:
	def __init__(self, pipeline: "Pipeline") -> None:
		self._pipeline = pipeline
		self._function: Any = None
		self._now_ms = pipeline.sampler.clock()
		most_ms = _SLOW_SLICED_MS if pipeline.sampler.sliced else _SLOW_MS
		self._slow_ms = min(most_ms, round(500 * pipeline.settings["report_s"]))
		self._raised: Any = None  # the latest exception; or its text, once that has been asked for
		self._took_ms = self._raised_us = self._slow_us = 0

	def take(self, function: "Any") -> None:
		"""In place of any earlier one. None is none."""
		if function is not None and not callable(function):
			raise MeterError("on_average: give the function itself, with no ( ) after it; or None")
		self._function = function
		self._pipeline.unheard = None if function is None else []

	def call(self) -> None:
		"""With the oldest average that it has not had."""
		pipeline = self._pipeline
		assert pipeline.unheard
		record, began = pipeline.unheard.pop(0), None
		try:
			average = Reading(Figures(record, pipeline.settings))
			began = self._now_ms()
			if hasattr(self._function(average), "send"):
				raise TypeError("its body has not run; give a plain def, with no async or yield")
		except (Exception, SystemExit) as error:
			self._raised, self._raised_us = error, pipeline.uptime_us()
		if began is not None and (took_ms := self._now_ms() - began & _TICKS_MASK) > self._slow_ms:
			self._took_ms, self._slow_us = took_ms, pipeline.uptime_us() + 1000 * took_ms

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		since_us, found = self._pipeline.uptime_us() - _NAMED_US, []
		if self._raised is not None and self._raised_us > since_us:
			if not isinstance(self._raised, str):  # described once, since that reads the flash
				self._raised = "raised %s at %s" % (_text(self._raised), origin(self._raised))
			found.append(self._raised)
		if self._took_ms and self._slow_us > since_us:
			cure = "is slow: it took %d ms, and samples may be lost past %d; do less in it"
			found.append(cure % (self._took_ms, self._slow_ms))
		problems["program"] = "your on_average function " + ", and ".join(found) if found else ""


def _text(error: BaseException) -> str:
	try:
		return repr(error)[:_LONGEST]
	except Exception:
		return type(error).__name__

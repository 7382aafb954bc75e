"""`meter.publish`: the user's own values, on the meter's connection. Loaded only when used."""

from ..._runtime import TYPE_CHECKING, MeterError, const
from .. import dump

if TYPE_CHECKING:
	from collections.abc import Callable

	from ..._runtime import Any
	from .. import Steps
	from .client import Client

_MOST_NAMES = const(16)
_LONGEST_NAME = const(64)
_LONGEST_UNIT = const(16)


class _Value:
	def __init__(self, name: str, number: float, unit: "str | None") -> None:
		self.name, self.number, self.unit = name, number, unit
		self.topic = ""  # once Home Assistant has been told of it
		self.unsent = True


class Values:
	"""The latest of each name. The prompt may `put` at any time."""

	def __init__(self) -> None:
		self._values: list[_Value] = []
		self._turn = 0

	def put(self, name: "Any", number: "Any", unit: "Any") -> None:
		if not (isinstance(name, str) and 0 < len(name) <= _LONGEST_NAME):
			raise MeterError("publish: the name must be text of 1 to %d characters" % _LONGEST_NAME)
		if unit is not None and not (isinstance(unit, str) and len(unit) <= _LONGEST_UNIT):
			raise MeterError(
				"publish: the unit must be text of up to %d characters" % _LONGEST_UNIT
			)
		if type(number) is bool or not isinstance(number, (int, float)) or not abs(number) < 1e38:
			raise MeterError("publish: the value of %s must be a finite int or float" % name)
		for value in self._values:
			if value.name == name:
				if unit not in (None, value.unit):
					value.unit, value.topic = unit, ""
				value.number, value.unsent = number, True
				return
		if len(self._values) == _MOST_NAMES:
			raise MeterError("publish: there are %d names already; use one of them" % _MOST_NAMES)
		self._values.append(_Value(name, number, unit))

	def forget_the_broker(self) -> None:
		"""It may have lost all that was retained."""
		for value in self._values:
			value.topic, value.unsent = "", True

	def next_job(self, client: "Client", discovery: "Callable[[], Any]") -> "Steps | None":
		"""Each value has its turn, however often another changes."""
		for _ in self._values:
			self._turn = (self._turn + 1) % len(self._values)
			if self._values[self._turn].unsent:
				return _send(self._values[self._turn], client, discovery)
		return None


def _send(value: _Value, client: "Client", discovery: "Callable[[], Any]") -> "Steps":
	while not (topic := value.topic):
		yield False  # let the measuring catch up before an import
		unit = value.unit
		topic = yield from discovery().announce_own(value.name, unit)
		value.topic = topic if unit == value.unit else ""
	value.unsent = False
	dump(value.number, client.compose(topic))
	yield from client.post(True)

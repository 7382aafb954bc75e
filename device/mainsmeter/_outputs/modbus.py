"""A grid meter for chargers and batteries: SunSpec's models 211 to 213, over Modbus TCP.

It only reads. A register has two bytes, and a figure is a float in two, the high one first.
"""

from struct import pack, pack_into, unpack_from

from .._runtime import TYPE_CHECKING, VERSION, const
from .network import now_ms, since_ms
from .server import ROOM_FOR_SEGMENTS, Caller, Server

if TYPE_CHECKING:
	from .._metering.reading import Figures
	from .._runtime import Any
	from .._view import View
	from . import Steps
	from .network import Network

# Registers, counted from the first.
_FIRST = const(40_000)
_AMPS = const(71)  # each of these is the total or the mean, and then three phases
_VOLTS = const(79)
_HZ = const(95)
_WATTS = const(97)
_VA = const(105)
_VAR = const(113)
_PF = const(121)
_EXPORTED = const(129)
_IMPORTED = const(137)
_EVENTS = const(193)
_END = const(197)
_POWER_FAILURE = const(1 << 2)
_MISSING_SENSOR = const(1 << 7)
_NAN = const(b"\x7f\xc0\0\0")

_HEAD_BYTES = const(6)  # a transaction's number, the protocol's, and the length of the rest
_READ_BYTES = const(12)  # of the one request that is served
_MOST_BYTES = const(254)  # after a head
_MOST_REGISTERS = const(125)
_READ = const(3)
_ANY_UNIT = const(255)
_ILLEGAL_FUNCTION = const(1)
_ILLEGAL_ADDRESS = const(2)
_ILLEGAL_VALUE = const(3)
_NO_SUCH_UNIT = const(11)

_SCAN_MS = const(200)
_PATIENCE_MS = const(3000)  # for a request that has begun, with its reply
_IDLE_MS = const(300_000)
_GRACE_MS = const(500)


class Modbus(Server):
	def __init__(self, view: "View", network: "Network") -> None:
		self.view = view
		self.unit: int = view.settings["modbus"]["unit"]
		super().__init__(view, network, "modbus")

	def status(self) -> "dict[str, Any]":
		problem = self.network.problem or self.problem
		return {
			"sent": self.sent,
			"port": self.port,
			"clients": len(self.clients),
			"problem": problem,
		}

	def welcome(self, connection: "Any") -> "Client":
		return Client(self, connection)

	def idler(self) -> "Client | None":
		"""The one that was answered longest ago; but first any that never was."""
		found: Client = max(
			self.clients, key=lambda each: (not each.served, since_ms(each.moved_at))
		)
		return found if since_ms(found.moved_at) > _GRACE_MS else None

	def registers(self) -> bytearray:
		"""All of them, as they are now. What is not known stays NaN."""
		view, settings = self.view, self.view.settings
		phases = settings["modbus"]["phases"]
		made = bytearray(b"SunS" + pack(
			">HH32s32s16s16s32sHHH", 1, 65, b"mainsmeter", settings["board"].encode(), b"",
			VERSION.encode(), _serial(), self.unit, 210 + len(phases), _EVENTS - _AMPS + 2,
		))  # fmt: skip
		made += _NAN * ((_EVENTS - _AMPS) // 2) + b"\0\0\0\0\xff\xff\0\0"
		figures = view.brief()
		events = _write_figures(made, figures, phases) if figures else _MISSING_SENSOR
		pack_into(">I", made, 2 * _EVENTS, events)
		if not view.doubt:
			counters = [view.saved.channels[settings.names[each[0]]] for each in phases]
			for k, counter in enumerate([view.saved.total] + counters):
				if not k or len(phases[k - 1]) == 1:
					pack_into(">f", made, 2 * _EXPORTED + 4 * k, counter.export_wh)
					pack_into(">f", made, 2 * _IMPORTED + 4 * k, counter.import_wh)
		return made


class Client(Caller):
	"""`moved_at` is when it came, or when its latest request began."""

	def __init__(self, server: Modbus, connection: "Any") -> None:
		super().__init__(server, connection)
		self.served = False
		self._registers = bytearray()
		self._start = self._scanned_at = 0

	def converse(self) -> "Steps":
		request, byte, size = bytearray(_READ_BYTES), bytearray(1), 0
		while True:
			count = self.connection.readinto(byte)
			if count is None:
				yield self.wait(_PATIENCE_MS if size else _IDLE_MS)
				continue
			if size < _READ_BYTES:
				request[size] = byte[0]
			elif not size % 16:
				yield True
			if not size:
				self.moved_at = now_ms()
			size += 1
			if not count or (size == _HEAD_BYTES and not _is_modbus(request)):
				raise OSError("closed")
			if size > _HEAD_BYTES and size == _HEAD_BYTES + request[5]:
				size = 0
				yield from self._reply(request)

	def _reply(self, request: bytearray) -> "Steps":
		"""It is made only when it can be sent, so that it cannot grow old."""
		server = self.server
		while not server.network.has_room(ROOM_FOR_SEGMENTS):
			yield self.wait(_PATIENCE_MS)
		answer = self._answer(request)
		reply = pack(">4sHB", bytes(request[:4]), len(answer) + 1, request[6]) + answer
		if self.connection.write(reply, len(reply)) != len(reply):
			raise OSError("it does not read")
		self.served, server.sent, server.problem = True, server.sent + 1, ""
		server.network.heard()
		yield True

	def _answer(self, request: bytearray) -> bytes:
		size, unit, function, start, count = unpack_from(">HBBHH", request, 4)
		start -= _FIRST
		if unit not in (self.server.unit, _ANY_UNIT):
			refusal = _NO_SUCH_UNIT
		elif function != _READ:
			refusal = _ILLEGAL_FUNCTION
		elif size != _READ_BYTES - _HEAD_BYTES or not 0 < count <= _MOST_REGISTERS:
			refusal = _ILLEGAL_VALUE
		elif not 0 <= start <= _END - count:
			refusal = _ILLEGAL_ADDRESS
		else:
			return bytes((_READ, 2 * count)) + self._scan(start)[2 * start : 2 * (start + count)]
		return bytes((function | 0x80, refusal))

	def _scan(self, start: int) -> bytearray:
		"""Requests that go on up the registers see the same figures, since a float may be split."""
		if start <= self._start or not (self._registers and since_ms(self._scanned_at) < _SCAN_MS):
			self._registers, self._scanned_at = self.server.registers(), now_ms()
		self._start = start
		return self._registers


def _is_modbus(head: bytearray) -> bool:
	return not head[2] | head[3] | head[4] and 2 <= head[5] <= _MOST_BYTES


def _serial() -> bytes:
	try:
		from machine import unique_id
	except ImportError:
		return b"0"
	return unique_id().hex().encode()


def _write_figures(made: bytearray, figures: "Figures", phases: "list[list[int]]") -> int:
	"""Returns the event bits."""
	events = 0
	for at, figure in (
		(_AMPS, "irms"), (_VOLTS, "vrms"), (_WATTS, "watts"), (_VA, "va"), (_VAR, "var"),
		(_PF, "pf"),
	):  # fmt: skip
		values: list[Any] = [_of_phase(figures, figure, currents) for currents in phases]
		total = None if None in values else sum(values)
		if figure == "vrms" and total:
			total /= len(values)
		elif figure == "pf" and total is not None:
			watts, va = unpack_from(">f", made, 2 * _WATTS)[0], unpack_from(">f", made, 2 * _VA)[0]
			total = watts / va if va else 0
		for k, value in enumerate([total] + values):
			if value is not None:
				pack_into(">f", made, 2 * at + 4 * k, value)
	if figures.known("hz", None):
		pack_into(">f", made, 2 * _HZ, figures.number("hz", None))
	for currents in phases:
		for k in currents:
			events |= _POWER_FAILURE * (not figures.has_voltage(k))
			events |= _MISSING_SENSOR * (not figures.known("irms", k))
	return events


def _of_phase(figures: "Figures", figure: str, currents: "list[int]") -> "float | None":
	"""Only watts and var add up over a phase's clamps. An assumed voltage is no measurement."""
	if figure == "vrms":
		currents = currents[:1]
	elif currents[1:] and figure not in ("watts", "var"):
		return None
	total = 0.0
	for k in currents:
		if not (figures.known(figure, k) and (figure == "irms" or figures.has_voltage(k))):
			return None
		total += figures.number(figure, k)
	return total

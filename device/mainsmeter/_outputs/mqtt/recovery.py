"""Looking at the broker's copy of the totals, once after each start, before it is replaced."""

from ..._runtime import TYPE_CHECKING, MeterError, const
from ..._store import Later, unseal
from ..._store.adjust import from_copy
from ..network import pause

if TYPE_CHECKING:
	from collections.abc import Callable

	from ..._metering.totals import Totals
	from .. import Steps
	from .client import Client

	# `adjust.carry_on`, for one ledger.
	Offer = Callable[[Totals | None, bool, str], bool]

_NEWEST_VERSION = const(1)
_LONGEST_COPY = const(16_384)
_MOST_WH = 10**16
_LOOK_MS = const(200)
_MOST_LOOKS = const(25)
_LOOKS_AFTER_ECHO = const(5)  # some brokers send what is retained after what is new
_EARLIER = "/earlier"
_DAMAGE = ValueError, TypeError, KeyError, AttributeError
_DAMAGED = "the broker's copy of the totals was damaged, so they begin at 0; see set_energy"
_HELD = "no energy is sent, since %s; %s, or use meter.set_energy"


def recover(client: "Client", topic: str, doubt: str, chip_id: str, offer: "Offer") -> "Steps":
	"""Offer the copy, or None if there is none to go on from. Ends with any problem.

	A copy that is about to be replaced by less is kept as the earlier one.
	"""
	copies = yield from _fetch(client, topic)
	yield False  # the offer writes to flash, so let the measuring catch up first
	copy = copies[-1] if copies else b""
	totals, own_chip, obstacle, problem = None, False, None, ""
	if not copies:
		obstacle = "the broker hides " + topic, "let mqtt.user read and write it"
	elif copy is None:
		obstacle = topic + " is over 16 KiB", "clear that topic"
	try:
		if copy:
			stored = unseal(copy, _NEWEST_VERSION)
			totals, own_chip = from_copy(stored), stored.get("unique_id") == chip_id
	except Later:
		obstacle = topic + " is from a later mainsmeter", "upgrade again"
	except _DAMAGE:
		if doubt in ("none", "damaged"):
			problem = _DAMAGED
	if obstacle and doubt:
		return _HELD % obstacle
	try:
		lacking = offer(totals, own_chip, topic + _EARLIER)
	except MeterError as error:
		return str(error)
	if copy and (lacking or obstacle):
		yield from _retain(client, topic + _EARLIER, copy)
	return problem


def _retain(client: "Client", topic: str, copy: bytes) -> "Steps":
	"""Unless one with more is there already."""
	kept = yield from _fetch(client, topic)
	if not (kept and kept[-1]) or _used_wh(copy) >= _used_wh(kept[-1]):
		yield from client.publish(topic, copy, True)


def _used_wh(copy: bytes) -> int:
	try:
		total = from_copy(unseal(copy, _NEWEST_VERSION)).total
	except Later:
		return _MOST_WH
	except _DAMAGE:
		return 0
	return total.import_wh + total.export_wh


def _fetch(client: "Client", topic: str) -> "Steps":
	"""Ends with the retained payload, with an empty one if there is none, or with no answer.

	A broker that forbids a topic says nothing, as does one with no copy. An empty message of our
	own tells them apart: it comes back only if we may both write and read.
	"""
	copies: list[bytes | None] = []
	echoes: list[bytes | None] = []

	def take(topic: bytes, payload: "bytes | None", retained: bool) -> None:
		(copies if retained else echoes).append(payload)

	usual = client.on_message, client.longest_payload
	client.on_message, client.longest_payload = take, _LONGEST_COPY
	yield from client.subscribe(topic)
	yield from client.ping()
	if not copies:
		yield from client.publish(topic, b"")
	looks = 0
	while not copies and looks < (_LOOKS_AFTER_ECHO if echoes else _MOST_LOOKS):
		looks += 1
		yield from pause(_LOOK_MS)
		yield from client.ping()
	yield from client.unsubscribe(topic)
	client.on_message, client.longest_payload = usual
	return copies or echoes

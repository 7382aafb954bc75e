"""Looking up a name, asking the date, and setting TLS up.

Each is wanted only now and then, so this is borrowed.
"""

import os
import socket  # type: ignore[import-not-found]
import sys
import time

from ..._runtime import TYPE_CHECKING, MeterError, const
from . import now_ms, resolve, since_ms, unblocked, words

if TYPE_CHECKING:
	from ..._runtime import Any
	from .. import Steps

_ANSWER_MS = const(3000)
_LONGEST_ANSWER = const(512)

DNS_PORT = 53
MULTICAST = ("224.0.0.251", 5353)  # whoever owns a name in .local answers here
_ONE_RECURSIVE_QUESTION = b"\1\0\0\1\0\0\0\0\0\0"
_IPV4 = b"\0\1"
_INTERNET = b"\0\1"
_HEADER_BYTES = const(12)
_POINTER = const(0xC0)

_PACKET_BYTES = const(48)
_VERSION_4_CLIENT = b"\x23"
_SERVER = const(4)
_UNSYNCHRONISED = const(3)
_ORIGIN = const(24)  # the server copies the question's `_SENT` to here
_SENT = const(40)  # seconds since 1900, and then their fraction
_FROM_1900_TO_1970_S = 2_208_988_800
_FROM_1970_TO_2000_S = const(946_684_800)


def _exchange(address: "Any", question: bytes) -> "Steps":
	"""Send a datagram, and end with the first that comes back or with an OSError."""
	buffer, began = bytearray(_LONGEST_ANSWER), now_ms()
	link = unblocked(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
	try:
		link.sendto(question, address)
		while True:
			yield False
			# Time comes first: after a long stall, an answer may have grown old in its socket.
			if since_ms(began) > _ANSWER_MS:
				raise OSError("no answer")
			size = link.readinto(buffer)
			if size:
				return bytes(buffer[:size])
	finally:
		link.close()


def look_up(name: str, server: str) -> "Steps":
	"""Ends with the dotted address, or None if there is no such name. Silence is an OSError.

	The firmware's own look-up stops everything until it ends.
	"""
	labels = name.rstrip(".").encode().split(b".")
	nonce = os.urandom(2)
	spelt = b"".join(bytes((len(label),)) + label for label in labels)
	question = nonce + _ONE_RECURSIVE_QUESTION + spelt + b"\0" + _IPV4 + _INTERNET
	host, port = MULTICAST if labels[-1].lower() == b"local" else (server, DNS_PORT)
	yield True
	answer = yield from _exchange(resolve(host, port), question)
	try:
		if answer[:2] == nonce:
			return _first_address(answer)
	except IndexError:
		pass
	raise OSError("a garbled answer")


def _first_address(answer: bytes) -> "str | None":
	questions, records = answer[4] << 8 | answer[5], answer[6] << 8 | answer[7]
	at = _HEADER_BYTES
	for _ in range(questions):
		at = _past_name(answer, at) + 4  # its type and class
	for _ in range(records):
		at = _past_name(answer, at)
		kind, size = answer[at : at + 2], answer[at + 8] << 8 | answer[at + 9]
		at += 10  # its type, class, lifetime and size
		if kind == _IPV4:
			return "%d.%d.%d.%d" % (answer[at], answer[at + 1], answer[at + 2], answer[at + 3])
		at += size
	return None


def _past_name(answer: bytes, at: int) -> int:
	while 0 < answer[at] < _POINTER:
		at += 1 + answer[at]
	return at + (2 if answer[at] else 1)


def ask_date(address: "Any") -> "Steps":
	"""Ends with the Unix time by SNTP, to which the board's clock is set, or with an OSError."""
	nonce = os.urandom(8)
	answer = yield from _exchange(address, _VERSION_4_CLIENT + bytes(_SENT - 1) + nonce)
	unix_s = _unix_s(answer, nonce)
	_set_board_clock(unix_s)
	return unix_s


def _unix_s(answer: bytes, nonce: bytes) -> int:
	if len(answer) < _PACKET_BYTES or answer[_ORIGIN : _ORIGIN + 8] != nonce:
		raise OSError(words().STRAY)
	leap, mode, stratum = answer[0] >> 6, answer[0] & 7, answer[1]
	seconds = int.from_bytes(answer[_SENT : _SENT + 4], "big")
	if mode != _SERVER or leap == _UNSYNCHRONISED or not 1 <= stratum <= 15 or not seconds:
		raise OSError(words().UNSET)
	# The count wraps in 2036, and this reads it rightly until 2106.
	return (seconds - _FROM_1900_TO_1970_S) & 0xFFFFFFFF


def _set_board_clock(unix_s: int) -> None:
	"""TLS checks a certificate's dates against this one."""
	if sys.platform in ("rp2", "esp32"):
		from machine import RTC

		epoch_s = _FROM_1970_TO_2000_S if time.gmtime(0)[0] == 2000 else 0
		year, month, day, hour, minute, second, weekday = time.gmtime(unix_s - epoch_s)[:7]
		RTC().datetime((year, month, day, weekday, hour, minute, second, 0))


def trusting(ca_path: "str | None", folder: str) -> "Any":
	"""What a connection needs for TLS. With no CA, it checks nothing."""
	try:
		if not ca_path:
			return tls_context(None)
		with open(ca_path if ca_path[0] == "/" else folder + ca_path, "rb") as file:
			return tls_context(file.read())
	except (OSError, ValueError) as error:
		raise MeterError(words().BAD_CA % (ca_path, error))


if not TYPE_CHECKING and sys.implementation.name == "cpython":
	from .sockets_cpython import tls_context
else:

	def tls_context(ca: "bytes | None") -> "Any":
		from binascii import a2b_base64

		import tls  # type: ignore[import-not-found]

		context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
		if ca is None:
			context.verify_mode = tls.CERT_NONE
		else:  # most releases read only DER
			blocks = ca.split(b"-----BEGIN CERTIFICATE-----")[1:]
			for der in [a2b_base64(block.split(b"-")[0]) for block in blocks] or [ca]:
				context.load_verify_locations(der)
		return context

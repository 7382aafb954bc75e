"""What a request asks for, who is let in, and what each address gives.

A reply is a generator that yields after each short piece that it writes into a `Text`.
"""

import os
from array import array
from binascii import a2b_base64

from ..._metering.totals import named_reports
from ..._runtime import TYPE_CHECKING, VERSION, MeterError, clock, const
from .. import borrow, cannot_wait, dump
from ..network import words

if TYPE_CHECKING:
	from collections.abc import Callable, Generator, Iterable, Iterator

	from ..._metering.reading import Figures
	from ..._runtime import Any
	from ..._view import View
	from .. import Steps

	Pieces = Generator[None, None, None]

# Modules that are frozen into firmware have no folder, so then the page goes to the usual place.
_FOLDERS = (__file__[: __file__.rfind("routes.")], "/lib/mainsmeter/_outputs/web/")
# Endings that routers give to names at home, and that nobody can register on the internet.
_HOME_DOMAINS = (b"", b"local", b"lan", b"home", b"home.arpa", b"internal", b"localdomain")
_MOST_BYTES = const(8192)  # a browser sends 500, and more only with other programs' cookies
_LONGEST_LINE = const(512)  # of those that are used; any other may be longer
_STEP_BYTES = const(16)
_CR = const(13)
_LF = const(10)
_READ_BYTES = const(200)
_MOST_ROWS = const(110_000)  # a year of 5 minutes
_POINTS = const(120)
_POINT_S = const(5)
_GAP = const(1)  # the marks of a point
_UNKNOWN = const(2)


class Refusal(Exception):
	"""Raise it with the last three arguments of `refuse`."""


def read_request(connection: "Any", text: "Any", wait: "Callable[[], bool]") -> "Steps":
	"""Up to the blank line, whose very last byte is left unread.

	Closing a socket with something unread resets it. That tells the client that its reply is
	cut short, and it is the only way to make an RP2 give up what it has yet to send.
	"""
	byte, size = bytearray(1), 0
	method = target = b""
	headers: dict[bytes, bytes] = {}  # only those that are used
	while True:
		count = connection.readinto(byte)
		if count is None:
			yield wait()
			continue
		if not count:
			raise OSError("closed")
		length = text.tell()
		if byte[0] != _LF and (byte[0] != _CR or length):
			if length <= _LONGEST_LINE:
				text.write(byte)
			size += 1
			if size > _MOST_BYTES:
				raise Refusal(*words().LONG_HEAD)
			if not size % _STEP_BYTES:
				yield True
			continue
		text.seek(0)
		line = text.read(length)
		text.seek(0)
		if not method:
			method, target = _method_and_target(line.rstrip())
		elif line and not line.isspace():
			_note_header(line, headers)
		else:
			return method, target, headers


def _method_and_target(line: bytes) -> "list[bytes]":
	if len(line) > _LONGEST_LINE:
		raise Refusal(*words().LONG_PATH)
	parts = line.split()
	if len(parts) != 3 or not parts[2].startswith(b"HTTP/1."):
		raise Refusal(*words().NOT_HTTP)
	return parts[:2]


def _note_header(line: bytes, headers: "dict[bytes, bytes]") -> None:
	colon = line.find(b":")
	# Only a name of the right length is worth a copy.
	name = line[:colon].lower() if colon in (4, 13) else b""
	if colon < 0 or name in headers:
		raise Refusal(*words().BAD_HEADER)
	if name in (b"host", b"authorization"):
		headers[name] = line[colon + 1 :].strip()


def refuse(text: "Any", status: str, cause: str, headers: str = "") -> "Pieces":
	_head(text, status, "text/plain; charset=utf-8", headers)
	text.write(cause + "\n")
	yield


class Routes:
	def __init__(self, view: "View", hostname: str) -> None:
		self.trace = Trace(view)
		self._view = view
		self._hostname = hostname
		self._page = _find_page()
		self.problem: str = "" if self._page else words().NO_PAGE
		if cannot_wait(view):
			borrow("web.metrics", view)

	def reply(
		self, text: "Any", method: bytes, target: bytes, headers: "dict[bytes, bytes]"
	) -> "Pieces":
		"""The head and the body, or a Refusal before anything is written."""
		password = self._view.settings["web"]["password"]
		if not _is_ours(headers.get(b"host", b""), self._hostname.lower().encode()):
			raise Refusal(*words().NOT_OURS)
		if password and not _has_password(headers.get(b"authorization", b""), password.encode()):
			raise Refusal(*words().LOCKED)
		if method not in (b"GET", b"HEAD"):
			raise Refusal(*words().READ_ONLY)
		path, _, query = target.partition(b"?")
		kind, policy = "application/json", ""
		if path in (b"/api/now", b"/_live"):  # the page's own has the latest second
			body = self._now(text, self._view.lately() if b"_" in path else self._view.newest())
		elif path == b"/_context":
			body = _json(text, self._context())
		elif path == b"/api/history":
			body = _json(text, self._history(query))
		elif path == b"/metrics":
			kind = "text/plain; version=0.0.4; charset=utf-8"
			body = borrow("web.metrics").lines(text, self._view)
		elif path != b"/":
			raise Refusal(*words().NOT_FOUND)
		elif self._page:
			kind, body = "text/html; charset=utf-8", _file(text, self._page)
			policy = (
				"Content-Security-Policy: default-src 'none'; connect-src 'self'; img-src data:; "
				"script-src 'unsafe-inline'; style-src 'unsafe-inline'\r\n"
			)
		else:
			raise Refusal(*words().UNAVAILABLE)
		return _success(text, kind, policy, body if method == b"GET" else ())

	def _now(self, text: "Any", figures: "Figures | None") -> "Pieces":
		"""As `as_dict` and `Totals.report` have it, but with one circuit in memory at a time."""
		view = self._view
		text.write('{"reading":')
		if figures:
			yield from _json(text, figures.outline())
		else:
			text.write("null")
		text.write(',"energy":')
		saved, settings = view.saved, view.settings
		energy: dict[str, Any] = {
			"total": saved.total.report(),
			"channels": named_reports(saved.channels, settings.names),
			"sums": named_reports(saved.sums, settings.sum_names),
		}
		if view.doubt:
			energy["in_doubt"] = True
		yield from _json(text, energy)
		text.write(',"status":')
		status = view.status()
		yield
		dump(status, text)
		text.write("}")

	def _context(self) -> "dict[str, Any]":
		"""What else the page needs. The commands read it too, of any release: only add to it."""
		view, settings = self._view, self._view.settings
		return {
			"name": self._hostname,
			"voltages": len(settings["voltages"]),
			"assumed_volts": settings["assumed_volts"],
			"history": settings["history"] is not None,
			"version": VERSION,
			"tariff": settings["tariff"],
			"kinds": settings["kinds"],
			"parts": [circuit.parts for circuit in [settings.total] + settings.sums],
			"unix_time": clock.now(),
			"uptime_us": view.uptime_us,
			"events": view.events(),
			"trace": self.trace.points(),
		}

	def _history(self, query: bytes) -> "Any":
		if self._view.settings["history"] is None:
			raise Refusal(*words().NO_HISTORY)
		try:
			return self._view.history(*_span(query))
		except MeterError as error:
			raise Refusal(words().BAD_REQUEST, str(error))


def _is_ours(host: bytes, hostname: bytes) -> bool:
	"""Any other name may be that of a web site which has pointed it here, to read the replies."""
	if host.startswith(b"["):
		return b"]" in host and not host[1:].partition(b"]")[0].strip(b"0123456789abcdefABCDEF:.")
	name = host.partition(b":")[0].lower().rstrip(b".")
	first, _, domain = name.partition(b".")
	if first == hostname and domain in _HOME_DOMAINS:
		return True
	return name == b"localhost" or (name.count(b".") == 3 and not name.strip(b"0123456789."))


def _has_password(authorization: bytes, password: bytes) -> bool:
	"""It takes no longer when the first letters are right."""
	scheme, _, token = authorization.partition(b" ")
	try:
		offered = a2b_base64(token).partition(b":")[2] if scheme.lower() == b"basic" else b""
	except ValueError:
		return False
	difference = len(offered) ^ len(password)
	for a, b in zip(offered, password):
		difference |= a ^ b
	return not difference


def _span(query: bytes) -> "list[int]":
	given, span = {}, []
	for pair in query.split(b"&"):
		key, _, value = pair.partition(b"=")
		given[key] = value
	for name in ("start", "end", "step_s"):
		value = given.get(name.encode(), b"")
		if not (value.isdigit() and len(value) <= 10):
			raise MeterError(words().BAD_SPAN % name)
		span.append(int(value.decode()))
	start, end, step_s = span
	if step_s and end - start > _MOST_ROWS * step_s:
		raise MeterError(words().LONG_SPAN % _MOST_ROWS)
	return span


def _find_page() -> "str | None":
	for folder in _FOLDERS:
		try:
			os.stat(folder + "page.html")
			return folder + "page.html"
		except OSError:
			pass
	return None


def _head(text: "Any", status: str, kind: str, headers: str) -> None:
	"""The body that follows ends with the connection, so its length need not be known."""
	for part in ("HTTP/1.1 ", status, "\r\nContent-Type: ", kind, "\r\n", headers):
		text.write(part)
	text.write(
		"Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n"
	)


def _success(text: "Any", kind: str, headers: str, body: "Iterable[None]") -> "Pieces":
	_head(text, "200 OK", kind, headers)
	try:
		yield from body
	except OSError as error:  # from the flash, so not to be taken for a client that has left
		raise MeterError(words().NO_FLASH % error)


def _file(text: "Any", path: str) -> "Pieces":
	piece = bytearray(_READ_BYTES)
	with open(path, "rb") as file:
		while size := file.readinto(piece):
			text.write(piece if size == _READ_BYTES else piece[:size])
			yield


def _json(text: "Any", value: "Any") -> "Pieces":
	"""A dict, a list or an iterator. In those two, None is only a chance to pause."""
	keyed = isinstance(value, dict)
	mark = "{" if keyed else "["
	for item in value:
		if item is not None:
			text.write(mark)
			mark = ","
			if keyed:
				dump(item, text)
				text.write(":")
				item = value[item]
			if _is_long(item):
				yield from _json(text, item)
			else:
				dump(item, text)
			item = None  # so that it can go before the next is made
		yield
	text.write("}" if keyed else "]" if mark == "," else "[]")


def _is_long(value: "Any") -> bool:
	"""Whether it is or holds a list or an iterator, and so is written in pieces."""
	if not isinstance(value, dict):
		return isinstance(value, list) or hasattr(value, "__next__")
	for key in value:  # noqa: SIM110
		if _is_long(value[key]):
			return True
	return False


class Trace:
	"""The total power of the last minutes, so that the page opens with its chart already drawn.

	Each point is a mean over 5 s.
	"""

	def __init__(self, view: "View") -> None:
		self._view = view
		self._ends_s = array("i", range(_POINTS))
		self._watts = array("f", range(_POINTS))
		self._marks = bytearray(_POINTS)
		self._taken: object = None
		self._count = self._mark = 0
		self._joules = self._seconds = 0.0

	def follow(self) -> None:
		"""Take the latest second. Until there is a new one, this needs no heap."""
		if self._taken is self._view.latest_second:
			return
		self._taken, figures = self._view.latest_second, self._view.lately()
		assert figures
		self._joules += figures.number("watts", None) * figures.record.duration_s
		self._seconds += figures.record.duration_s
		self._mark |= _GAP * ("gap" in figures.flags) | _UNKNOWN * (
			not figures.known("watts", None)
		)
		if self._seconds > _POINT_S - 0.5:
			at = self._count % _POINTS
			self._ends_s[at] = round(figures.start_us / 1e6 + figures.record.duration_s)
			self._watts[at], self._marks[at] = self._joules / self._seconds, self._mark
			self._count += 1
			self._joules, self._seconds, self._mark = 0.0, 0.0, 0

	def points(self) -> "Iterator[tuple[int, int | None, int]]":
		"""Oldest first: each one's end in seconds of uptime, its watts, and 1 if it has a gap."""
		for number in range(max(0, self._count - _POINTS), self._count):
			at = number % _POINTS
			if self._count - number <= _POINTS:  # or else it was replaced during the reply
				watts = None if self._marks[at] & _UNKNOWN else round(self._watts[at])
				yield self._ends_s[at], watts, self._marks[at] & _GAP

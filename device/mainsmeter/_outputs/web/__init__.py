"""The meter's own page, and its figures for programs, over HTTP. It only reads.

A `Client` sees a connection through. `routes` says who is let in, and writes the replies.
"""

from ..._runtime import TYPE_CHECKING, const
from .. import Text
from ..network import SEGMENT_BYTES, now_ms, since_ms
from ..server import ROOM_FOR_SEGMENTS, Caller, Server
from .routes import Refusal, Routes, read_request, refuse

if TYPE_CHECKING:
	from ..._runtime import Any
	from ..._view import View
	from .. import Steps
	from ..network import Network

_PATIENCE_MS = const(10_000)  # for the whole request, and then for each write
_CROWDED_PATIENCE_MS = const(3000)
_ASKING_GRACE_MS = const(500)
_REPLY_GRACE_MS = const(2000)
_TEXT_BYTES = const(1024)  # a segment, and the piece that overfills it
_MOST_DISCARDS = const(1024)


class Web(Server):
	def __init__(self, view: "View", network: "Network") -> None:
		self.routes = Routes(view, network.hostname)
		super().__init__(view, network, "web")

	def status(self) -> "dict[str, Any]":
		network, url = self.network, None
		if self.ready and network.ready:
			port = "" if self.port == 80 else ":%d" % self.port
			url = "http://%s%s/" % (network.address, port)
		problem = network.problem or self.problem or self.routes.problem
		return {"sent": self.sent, "url": url, "problem": problem}

	def attend(self) -> None:
		self.routes.trace.follow()

	def welcome(self, connection: "Any") -> "Client":
		return Client(self, connection)

	def idler(self) -> "Any":
		"""A silent client. Failing that, the slowest, but only if none is likely to finish soon."""
		late = [client for client in self.clients if client.overstayed()]
		if len(late) < len(self.clients):
			late = [client for client in late if client.asking]
		if not late:
			return None
		return max(late, key=lambda client: (client.asking, since_ms(client.moved_at)))


class Client(Caller):
	"""A request, its reply, and the end. To close it sooner resets it: see `read_request`."""

	def __init__(self, web: Web, connection: "Any") -> None:
		super().__init__(web, connection)
		self.asking, self._came_at = True, self.moved_at
		self.patience_ms = _PATIENCE_MS
		self._text = Text(_TEXT_BYTES)

	def overstayed(self) -> bool:
		"""Whether it has had its place for long enough to give it up, if that is wanted."""
		return since_ms(self._came_at) > (_ASKING_GRACE_MS if self.asking else _REPLY_GRACE_MS)

	def converse(self) -> "Steps":
		text = self._text
		try:
			method, target, headers = yield from read_request(self.connection, text, self._wait)
			pieces = self.server.routes.reply(text, method, target, headers)
		except Refusal as refusal:
			pieces = refuse(text, *refusal.args)
		self.asking = False
		text.seek(0)
		try:
			for _ in pieces:
				if text.tell() >= SEGMENT_BYTES:
					yield from self._send(SEGMENT_BYTES)
				yield True
		finally:
			pieces.close()  # MicroPython would leave its file open until a collection
		yield from self._send(1)
		# With nothing left unread, closing lets the reply arrive whole.
		unread = bytearray(64)
		for _ in range(_MOST_DISCARDS):
			if not self.connection.readinto(unread):
				return
			yield True

	def _send(self, least: int) -> "Steps":
		"""Send the text, but for a rest of less than `least` bytes, which moves to its start."""
		web, text = self.server, self._text
		at, end, self.moved_at = 0, text.tell(), now_ms()
		while end - at >= least:
			count = 0
			if web.network.has_room(ROOM_FOR_SEGMENTS):
				count = web.network.send(self.connection, text, at, end)
			elif web.last_writer and web.last_writer is not self:
				# Whoever wrote last has not had it acknowledged, or there would be room again.
				web.last_writer.patience_ms = _CROWDED_PATIENCE_MS
			if count:
				at += count
				web.last_writer, self.moved_at, self.patience_ms = self, now_ms(), _PATIENCE_MS
			yield count > 0 or self._wait()
		text.seek(at)
		rest = text.read(end - at)
		text.seek(0)
		text.write(rest)

	def _wait(self) -> bool:
		return self.wait(self.patience_ms)

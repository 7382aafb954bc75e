"""The meter's own page, and its figures for programs, over HTTP. It only reads.

`Web` takes connections and gives them turns, and a `Client` sees one through. `routes` says who is
let in, and writes the replies. `page.html` is what the browser runs.
"""

import socket  # type: ignore[import-not-found]
import sys

from ..._runtime import TYPE_CHECKING, MeterError, const
from .. import Task, Text, describe
from ..network import SEGMENT_BYTES, SHIFT_MS, now_ms, pause, resolve, since_ms, unblocked, words
from .routes import Refusal, Routes, read_request, refuse

if TYPE_CHECKING:
	from ..._runtime import Any
	from ..._view import View
	from .. import Steps
	from ..network import Network

_MOST_CLIENTS = const(3)  # an RP2 has five connections, and MQTT needs one
_RETRY_MS = const(5000)
_PATIENCE_MS = const(10_000)  # for the whole request, and then for each write
_CROWDED_PATIENCE_MS = const(3000)
_ASKING_GRACE_MS = const(500)
_REPLY_GRACE_MS = const(2000)
_ROOM_FOR_SEGMENTS = const(4)  # one to write, and the rest are left to MQTT
_TEXT_BYTES = const(1024)  # a segment, and the piece that overfills it
_MOST_DISCARDS = const(1024)


class Web(Task):
	def __init__(self, view: "View", network: "Network") -> None:
		super().__init__()
		self.ready = False
		self.network = network
		self.routes = Routes(view, network.hostname)
		self.last_writer: Client | None = None
		self._port: int = view.settings["web"]["port"]
		self._listener: Any = None
		self._clients: list[Client] = []
		self._sent = 0
		self.step()  # a computer's network is up already, so it can listen at once

	def status(self) -> "dict[str, Any]":
		network, url = self.network, None
		if self.ready and network.ready:
			port = "" if self._port == 80 else ":%d" % self._port
			url = "http://%s%s/" % (network.address, port)
		problem = network.problem or self.problem or self.routes.problem
		return {"sent": self._sent, "url": url, "problem": problem}

	def _finish(self) -> None:
		self.ready = False
		while self._clients:
			self._part_with(self._clients[0])
		if self._listener:
			self.network.forget(self._listener)
			self._listener.close()
			self._listener = None

	def _run(self) -> "Steps":
		self._finish()
		if self.problem:
			yield from pause(_RETRY_MS)
		while not self.network.ready:
			yield False
		self._listen()
		self.ready, self.problem = True, ""
		while True:
			yield False if self._clients else None
			self.routes.trace.follow()
			# `accept` takes heap to say that nobody has come, and on an RP2 a millisecond.
			while self.network.readable(self._listener) and self._admit():
				pass
			if self._clients:
				yield from self._serve()

	def _listen(self) -> None:
		try:
			self._listener = listener = socket.socket()
			if sys.platform != "win32":  # there, it would let two programs share the port
				listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
			listener.bind(resolve(self.network.listen_on, self._port))
			listener.listen(_MOST_CLIENTS)
			listener.setblocking(False)
		except OSError as error:
			self._finish()
			raise MeterError(words().NO_PORT % (self._port, describe(error)))
		self.network.watch(listener)

	def _admit(self) -> bool:
		"""Take one who waits, if there is a place, or an idler to give one up."""
		idler = None
		if len(self._clients) == _MOST_CLIENTS and not (idler := self._idler()):
			return False
		try:
			connection = unblocked(self._listener.accept()[0])
		except OSError:  # nobody, or somebody who has given up
			return False
		if idler:
			self._part_with(idler)
		self.network.heard()
		try:
			self._clients.append(Client(self, connection))
		except MemoryError:
			connection.close()
			raise
		return True

	def _idler(self) -> "Client | None":
		"""A silent client. Failing that, the slowest, but only if none is likely to finish soon."""
		late = [client for client in self._clients if client.overstayed()]
		if len(late) < len(self._clients):
			late = [client for client in late if client.asking]
		if not late:
			return None
		return max(late, key=lambda client: (client.asking, since_ms(client.moved_at)))

	def _serve(self) -> "Steps":
		"""A step for each client in turn, until all must wait or the shift is over."""
		clients, began, waiting = self._clients, now_ms(), 0
		while waiting < len(clients) and since_ms(began) < SHIFT_MS:
			client = clients.pop(0)
			clients.append(client)
			try:
				waiting = 0 if next(client.steps) else waiting + 1
			except Exception as error:
				self._part_with(client)
				if isinstance(error, StopIteration):
					self._sent, self.problem = self._sent + 1, ""
				elif not isinstance(error, OSError):  # which means that it has left, or is too slow
					self.problem = "a reply failed (%s)" % describe(error)
			yield True

	def _part_with(self, client: "Client") -> None:
		self._clients.remove(client)
		if client is self.last_writer:
			self.last_writer = None
		client.close()


class Client:
	"""One connection: a request, its reply, and the end. Its `steps` may end with an OSError."""

	def __init__(self, web: Web, connection: "Any") -> None:
		self.asking = True
		self.moved_at = self._came_at = now_ms()  # when it came, or its reply last moved on
		self.patience_ms = _PATIENCE_MS
		self.steps = self._converse()
		self._web = web
		self._connection = connection
		self._text = Text(_TEXT_BYTES)

	def overstayed(self) -> bool:
		"""Whether it has had its place for long enough to give it up, if that is wanted."""
		return since_ms(self._came_at) > (_ASKING_GRACE_MS if self.asking else _REPLY_GRACE_MS)

	def close(self) -> None:
		"""Short of the end, this resets the connection: see `read_request`."""
		try:
			self.steps.close()
		finally:
			self._connection.close()

	def _converse(self) -> "Steps":
		text = self._text
		try:
			method, target, headers = yield from read_request(self._connection, text, self._wait)
			pieces = self._web.routes.reply(text, method, target, headers)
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
			if not self._connection.readinto(unread):
				return
			yield True

	def _send(self, least: int) -> "Steps":
		"""Send the text, but for a rest of less than `least` bytes, which moves to its start."""
		web, text = self._web, self._text
		at, end, self.moved_at = 0, text.tell(), now_ms()
		while end - at >= least:
			count = 0
			if web.network.has_room(_ROOM_FOR_SEGMENTS):
				count = web.network.send(self._connection, text, at, end)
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
		if since_ms(self.moved_at) > self.patience_ms:
			raise OSError("too slow")
		return False

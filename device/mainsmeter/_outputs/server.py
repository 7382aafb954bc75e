"""What the page and Modbus do alike: taking connections, and giving them turns."""

import socket  # type: ignore[import-not-found]
import sys

from .._runtime import TYPE_CHECKING, MeterError, const
from . import Task, describe
from .network import SHIFT_MS, now_ms, pause, resolve, since_ms, unblocked, words

if TYPE_CHECKING:
	from .._runtime import Any
	from .._view import View
	from . import Steps
	from .network import Network

ROOM_FOR_SEGMENTS = const(4)  # one to write, and the rest are left to MQTT
_RETRY_MS = const(5000)


class Server(Task):
	# A subclass's methods. One makes a `Caller`, and one finds any whose place may be taken.
	welcome: "Any"
	idler: "Any"

	def __init__(self, view: "View", network: "Network", key: str) -> None:
		super().__init__()
		self.ready = False
		self.network = network
		self.port: int = view.settings[key]["port"]
		self.clients: list[Any] = []
		self.sent = 0
		self.last_writer: Any = None
		self._key = key
		# An RP2 has five connections, and MQTT needs one.
		self._places = 2 if view.settings["modbus"] and view.settings["web"] else 3
		self._listener: Any = None
		self.step()  # on a computer, it can listen at once

	def attend(self) -> None:
		pass

	def _part_with(self, client: "Any") -> None:
		self.clients.remove(client)
		if client is self.last_writer:
			self.last_writer = None
		client.close()

	def _finish(self) -> None:
		self.ready = False
		while self.clients:
			self._part_with(self.clients[0])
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
			yield False if self.clients else None
			self.attend()
			# `accept` takes heap to say that nobody has come, and on an RP2 a millisecond.
			while self.network.readable(self._listener) and self._admit():
				pass
			# A step for each in turn, until all must wait or the shift is over.
			began, waiting = now_ms(), 0
			while waiting < len(self.clients) and since_ms(began) < SHIFT_MS:
				self.clients.append(self.clients.pop(0))
				try:
					waiting = 0 if next(self.clients[-1].steps) else waiting + 1
				except Exception as error:
					self._ended(error)
				yield True

	def _ended(self, error: Exception) -> None:
		self._part_with(self.clients[-1])
		if isinstance(error, StopIteration):
			self.sent, self.problem = self.sent + 1, ""
		elif not isinstance(error, OSError):  # it has left, or is too slow
			self.problem = "a reply failed (%s)" % describe(error)

	def _listen(self) -> None:
		try:
			self._listener = listener = socket.socket()
			if sys.platform != "win32":  # there, it would let two programs share the port
				listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
			listener.bind(resolve(self.network.listen_on, self.port))
			listener.listen(self._places)
			listener.setblocking(False)
		except OSError as error:
			self._finish()
			raise MeterError(words().NO_PORT % (self.port, describe(error), self._key))
		self.network.watch(listener)

	def _admit(self) -> bool:
		idler = None
		if len(self.clients) == self._places and not (idler := self.idler()):
			return False
		try:
			connection = unblocked(self._listener.accept()[0])
		except OSError:  # nobody, or somebody who has given up
			return False
		if idler:
			self._part_with(idler)
		self.network.heard()
		try:
			self.clients.append(self.welcome(connection))
		except MemoryError:
			connection.close()
			raise
		return True


class Caller:
	converse: "Any"  # a subclass's steps

	def __init__(self, server: "Any", connection: "Any") -> None:
		self.server, self.connection = server, connection
		self.moved_at = now_ms()
		self.steps: Steps = self.converse()

	def close(self) -> None:
		try:
			self.steps.close()
		finally:
			self.connection.close()

	def wait(self, patience_ms: int) -> bool:
		if since_ms(self.moved_at) > patience_ms:
			raise OSError("too slow")
		return False

# mypy: ignore-errors
"""MicroPython's sockets and ticks on CPython, which the MicroPython stubs do not describe."""

import contextlib
import os
import select
import socket
import ssl
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any


def ticks_ms() -> int:
	return time.monotonic_ns() // 1_000_000


def ticks_diff(later: int, earlier: int) -> int:
	return later - earlier


def sleep_ms(ms: int) -> None:
	time.sleep(ms / 1000)


def resolve(host: str, port: int) -> tuple[str, int]:
	return socket.gethostbyname(host), port


def tls_context(ca: bytes | None) -> ssl.SSLContext:
	context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
	if ca is None:
		context.check_hostname = False
		context.verify_mode = ssl.CERT_NONE
	else:
		context.load_verify_locations(cadata=ca.decode() if b"-----BEGIN" in ca else ca)
	return context


def unblocked(connection: socket.socket) -> SimpleNamespace:
	connection.setblocking(False)
	return SimpleNamespace(
		write=lambda data, size: _unless_waiting(connection.send, data[:size]),
		readinto=partial(_unless_waiting, connection.recv_into),
		sendto=connection.sendto,
		close=connection.close,
	)


class poll:
	"""A computer can afford to try every socket each time."""

	def __init__(self) -> None:
		self._streams: list[Any] = []

	def register(self, stream: Any, events: int) -> None:
		self._streams.append(stream)

	def unregister(self, stream: Any) -> None:
		self._streams = [other for other in self._streams if other is not stream]

	def ipoll(self, timeout_ms: int) -> list[tuple[Any]]:
		return [(stream,) for stream in self._streams]


class _Link:
	def __init__(self, address: tuple[str, int], tls: ssl.SSLContext | None, host: str) -> None:
		self._tls, self._host, self._connected = tls, host, False
		self._socket = socket.socket()
		self._socket.setblocking(False)
		try:
			with contextlib.suppress(BlockingIOError):
				self._socket.connect(address)
		except BaseException:
			self.close()
			raise

	def write(self, data: bytearray, size: int) -> int | None:
		if not self._connected:
			if not any(select.select([], [self._socket], [self._socket], 0)):
				return None
			if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
				raise OSError(code, os.strerror(code))
			self._connected = True
			if self._tls:
				self._socket = self._tls.wrap_socket(
					self._socket, server_hostname=self._host, do_handshake_on_connect=False
				)
		return _unless_waiting(self._socket.send, data[:size])

	def readinto(self, buffer: bytearray) -> int | None:
		return _unless_waiting(self._socket.recv_into, buffer)

	def close(self) -> None:
		self._socket.close()


def connect(address: tuple[str, int], tls: ssl.SSLContext | None, host: str) -> tuple[_Link, _Link]:
	link = _Link(address, tls, host)
	return link, link


def _unless_waiting(call: Callable[[Any], int], data: Any) -> int | None:
	try:
		return call(data)
	except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
		return None

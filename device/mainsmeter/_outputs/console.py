"""Sharing MicroPython's console with the REPL and with mpremote."""

import io
import os
import select
import sys

from .._runtime import TYPE_CHECKING, MeterError, const

if TYPE_CHECKING:
	from collections.abc import Generator

	from .._runtime import Any

# The firmware writes each of these whole. `print` cannot, since it splits at line ends.
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_FRIENDLY_BANNER = b'Type "help()" for more information.\r\n'
_END_OF_RAW_COMMAND = const(4)  # the only sign, if that command started the meter
_MOUNT_REQUEST = const(0x18)
_NEWLINE = const(10)
_PIECE = const(64)  # an ESP32 sends this much from its FIFO before the meter is next idle


class Console(io.IOBase):
	"""As the `os.dupterm` stream, it sees all that is printed, and so who is listening."""

	def __init__(self, sliced: bool) -> None:
		self._sliced = sliced
		self._raw = self._disturbed = False
		self._last = _NEWLINE
		self._poll = select.poll()
		self._poll.register(sys.stdout, select.POLLOUT)
		self._attach(self)

	def send(self, line: bytes) -> "Generator[bool, None, bool]":
		"""Returns False if the line is left out."""
		if not self._attach(self):
			raise MeterError("WebREPL or the like holds os.dupterm; stop it, or set serial.tx")
		at = 0
		size = _PIECE if self._sliced else len(line)
		write = sys.stdout.buffer.write
		while not self._raw:
			if not self._poll.poll(0):  # a write would wait 0.5 s; an ESP32 never says so
				raise MeterError("the USB port is open, but nothing reads it")
			if self._disturbed:
				at = 0
			if not at and self._last != _NEWLINE:  # as after a prompt
				write(b"\r\n")
			write(line[at : at + size])
			self._disturbed = False
			at += size
			if at >= len(line):
				return True
			yield False
		return False

	def close(self) -> None:
		self._attach(None)

	def _attach(self, stream: "Any") -> bool:
		"""There is one slot. If another stream has it, that one keeps it."""
		other = os.dupterm(stream)
		if other is None or other is self:
			return True
		os.dupterm(other)
		return False

	def write(self, data: bytearray) -> int:
		# No jump in here, so neither a callback nor Ctrl-C can come before the banner is noted.
		raw = (data == _RAW_BANNER) | (data[0] == _END_OF_RAW_COMMAND) | (data[0] == _MOUNT_REQUEST)
		self._raw = (self._raw | raw) & (data != _FRIENDLY_BANNER)
		self._last = data[-1]
		self._disturbed = True
		return len(data)

	def readinto(self, buffer: bytearray) -> None:
		return None

	def ioctl(self, request: int, argument: int) -> int:
		return 0

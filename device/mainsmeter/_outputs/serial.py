"""JSON lines, with the keys that emonHub and ESPHome know from an emonTx."""

import os
import sys

from .._runtime import TYPE_CHECKING, MeterError, const
from . import Report, Task, Text, voltage_fields

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._runtime import Any
	from .._view import View
	from . import Field, Steps

_CIRCUITPYTHON = sys.implementation.name == "circuitpython"
_FLOWS = (("P", "watts"), ("E", "net_wh"), ("EI", "import_wh"), ("EX", "export_wh"))
_FIELD_BYTES = const(21)  # "PF12":-1.23456e-05, or a counter of 13 digits
_LEAST_BUFFER = const(256)  # an ESP32 takes none as small as its FIFO
_LONGEST_LINE = const(1024)  # ESPHome drops a longer one


def _fields(settings: "Any") -> "Iterator[Field]":
	"""A key is a tag, and then a current's number, T for the total, or S and a sum's."""
	currents = len(settings.names)
	yield from voltage_fields(settings, "V", "F")
	for tag, figure in _FLOWS[:2] + (("I", "irms"), ("PF", "pf")) + _FLOWS[2:]:
		for index in range(currents):
			yield tag, str(index + 1), figure, index
	for tag, figure in _FLOWS:
		yield tag, "T", figure, None
		for index in range(len(settings.sum_names)):
			yield tag, "S%d" % (index + 1), figure, currents + index


class Serial(Task):
	"""A port's `send` takes a whole line, and ends with False if it is left out."""

	ready = True

	def __init__(self, view: "View") -> None:
		super().__init__()
		settings = view.settings
		self._report = Report(view, _fields(settings))
		self._text = Text(self._report.room)
		self._sent = 0
		self._port: Any = None  # None to print
		if settings["serial"]["tx"] is not None:
			fields = sum(1 for _ in _fields(settings))
			self._port = _Uart(settings["serial"], settings.profile, fields)
		elif hasattr(os, "dupterm"):
			from .console import Console

			self._port = Console(view.sliced)

	def status(self) -> "dict[str, Any]":
		return {"sent": self._sent, "problem": self.problem}

	def _run(self) -> "Steps":
		while True:
			while self._report.fresh():
				yield from self._send()
				yield False
			yield None

	def _finish(self) -> None:
		self._steps = None
		try:
			if self._report.unsent():
				for _ in self._send():
					pass
		finally:
			if self._port:
				self._port.close()

	def _send(self) -> "Steps":
		text, figures = self._text, self._report.take()
		text.seek(0)
		text.write('{"MSG":%d' % (self._sent + 1))
		yield from self._report.write(text, figures, ",")
		text.write("\r\n")
		yield True
		size = text.tell()
		text.seek(0)
		if self._port:
			self._sent += yield from self._port.send(text.read(size))
		else:
			print(str(text.read(size - 2), "utf-8"), end="\n" if _CIRCUITPYTHON else "\r\n")
			self._sent += 1
		self.problem = ""


def fold(line: bytes) -> bytes:
	"""A line of flat JSON, as such lines that are each short enough."""
	if len(line) <= _LONGEST_LINE + 2:
		return line
	cut = line.rfind(b",", 0, _LONGEST_LINE)
	return line[:cut] + b"}\r\n" + fold(b"{" + line[cut + 1 :])


class _Uart:
	def __init__(self, config: "dict[str, Any]", profile: "dict[str, Any]", fields: int) -> None:
		tx, rx, baud = config["tx"], config["rx"], config["baud"]
		self._uart: Any
		if not _CIRCUITPYTHON:
			import machine

			number = (tx + 4) >> 3 & 1 if profile["chip"].startswith("rp2") else 1
			room = max(_LEAST_BUFFER, 2 * _FIELD_BYTES * (fields + 1))  # for two lines
			pins: Any = {"tx": machine.Pin(tx), "rx": machine.Pin(rx)}
			self._uart = machine.UART(number, baud, txbuf=room, **pins)
		else:
			import busio  # type: ignore[import-not-found]
			import microcontroller  # type: ignore[import-not-found]

			self._uart = busio.UART(getattr(microcontroller.pin, "GPIO%d" % tx), baudrate=baud)

	def send(self, line: bytes) -> "Steps":
		uart = self._uart
		if not _CIRCUITPYTHON:
			uart.read()  # what emonHub or ESPHome writes back
			if not uart.txdone():
				raise MeterError("lines come faster than they go; raise serial.baud or report_s")
		yield True
		uart.write(fold(line))
		return True

	def close(self) -> None:
		if not _CIRCUITPYTHON:
			self._uart.flush()
		self._uart.deinit()

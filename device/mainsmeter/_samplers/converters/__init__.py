"""Samplers for external converters on an RP2.

PIO and DMA fill a ring. This module, with `mcp` or `ads`, stays in the heap: see `bus`.
"""

import time

import machine

from ..._runtime import TYPE_CHECKING, MeterError, const, unload
from .. import LiveSampler
from ..ring import FAULT, UNREAD, advance, begin, keep

if TYPE_CHECKING:
	from array import array

	from ..._config.settings import Settings
	from ..._runtime import Any

_TICKS_MASK = const(0x3FFFFFFF)
_NO_ROOM = "the converter has stopped, and there is too little memory to set it up again"


class Bus:
	"""The hardware that `bus.Wires` has set going. It holds none while it is stopped."""

	def __init__(self, adc: "dict[str, Any]") -> None:
		self.adc = adc
		self.seen_us = 0  # when `position` last looked
		self.address = 0  # of the ring
		self.machines: list[Any] = []
		self.programs: list[Any] = []
		self.pio: Any = None
		self.chain: Any = None
		self.clock: Any = None  # a PWM

	def position(self) -> int:
		"""The ring's next byte."""
		masked = machine.disable_irq()
		address: int = self.chain.data.write
		self.seen_us = time.ticks_us()
		machine.enable_irq(masked)
		return address - self.address

	def stop(self) -> None:
		while self.machines:
			self.machines.pop().active(False)
		while self.programs:
			self.pio.remove_program(self.programs.pop())
		if self.chain:
			self.chain.close()
		# A machine may have stopped in mid-bit, and an ADS's CS must move only while SCK is low.
		machine.Pin(self.adc["sck"], machine.Pin.OUT, value=0)
		for cs in self.adc["cs"]:
			machine.Pin(cs, machine.Pin.OUT, value=1)
		if self.clock:
			self.clock.deinit()
		self.chain = self.clock = None


class ConverterSampler(LiveSampler):
	"""It stops at any fault until it is revived. A family provides `_take`."""

	# `bus.Setup.prepare` sets these.
	bus: Bus
	ring: "array[int]"
	cursor: "array[int]"
	frame_bytes: int
	poll_ms: int

	def __init__(self, pins: "list[int]", settings: "Settings") -> None:
		self.name, self.settings = settings["adc"]["chip"], settings
		self._timer = machine.Timer(-1)
		try:
			setup = self._load()
			super().__init__(pins, setup.scale, False)
			self.sets_clipped = True
			self._set_period(setup.choose_period())
			setup.prepare()
		finally:
			self._unload()

	def start(self, work: "Any") -> None:
		self.revive()
		super().start(work)
		self._timer.init(period=self.poll_ms, callback=self._on_timer)

	def planes(self, words: int) -> "Any":
		return keep("planes", "H", words)

	def revive(self) -> str:
		cause = self.problem
		try:
			self._load().launch()
			self._unload()
		except MeterError as error:  # it stays loaded, since the next try comes soon
			self.bus.stop()
			self.problem = str(error)
		except MemoryError:  # which may have left a module half made
			self.bus.stop()
			self._unload()
			self.problem = _NO_ROOM
		else:
			begin(self.cursor, self.bus.position() // self.frame_bytes)
			self.problem = ""
		return cause

	def stop(self) -> None:
		self._timer.deinit()
		self.bus.stop()
		self._unload()

	def problems(self) -> str:
		return self.problem or super().problems()

	def _load(self) -> "Any":
		module = __import__("%s.%s_bus" % (__name__, self.name[:3]), None, None, ["bus"])
		return module.ChipSetup(self)

	def _unload(self) -> None:
		unload(__name__ + ".bus", "%s.%s_bus" % (__name__, self.name[:3]), "rp2")

	def _advance(self, room: int) -> int:
		"""How many frames to copy now, from `cursor[FIRST]`; or, negated, how many are lost."""
		if self.problem:
			return 0
		seen_us = self.bus.seen_us
		head = self.bus.position() // self.frame_bytes
		frames = advance(self.cursor, head, self.bus.seen_us - seen_us & _TICKS_MASK, room)
		self.more = self.cursor[UNREAD] > 0
		return self._fail(0) if self.cursor[FAULT] else frames

	def _fail(self, frames: int) -> int:
		"""Give no more frames. `read` then notices the silence, counts it, and calls `revive`."""
		self.bus.stop()
		self.problem = _NO_ROOM
		try:
			self.problem = self._load().explain(frames)
		except MemoryError:
			self._unload()
		return 0

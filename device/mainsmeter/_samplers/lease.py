"""Output pins that are high only on lease, so that they fall when Python stops, for any cause.

Each pin has a PIO state machine, which plays a queue of levels and their lengths. When its queue
is empty, it plays a 0. Times are ticks of a microsecond, of which 28 bits are kept.
"""
# The PIO assembler supplies the names in its program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, no-untyped-call"

import sys
import time

from .._runtime import TYPE_CHECKING, MeterError, const, unload

if TYPE_CHECKING:
	from .._runtime import Any

TICKS_MASK = const((1 << 28) - 1)
_STEP_US = const(10)  # of a state machine
_STEPS_A_WORD = const(4)  # besides those that the word asks for
_QUEUE = const(8)  # words
_LONGEST_US = const(200_000)  # more than is ever queued
_JOINED_US = const(2000)  # a shorter rest is only the mains drifting
# Other programs begin from 0, a converter takes 3 and 2, and a Pico W's radio 4.
_STATE_MACHINES = const((7, 6, 5, 11, 10, 9, 8, 1, 0))


class Leases:
	def __init__(self, pins: "list[int]", model: "Any") -> None:
		"""A simulation gives its `model` of the state machines."""
		self._ticks_us = (model or time).ticks_us
		self._until = 0  # the end of all that is queued
		self._machines: list[Any] = []
		self._pins: list[Any] = []
		if model:
			self._machines = [model.state_machine(pin) for pin in pins]
		else:
			self._claim(pins)

	def now(self) -> int:
		now: int = self._ticks_us() & TICKS_MASK
		if self._until - now & TICKS_MASK > _LONGEST_US:
			self._until = now
		return now

	def sound(self) -> bool:
		"""False if other code has stopped a state machine, which leaves its pin as it was."""
		for machine in self._machines:  # noqa: SIM110 - a generator would be garbage
			if not machine.active() or machine.tx_fifo() == _QUEUE:
				return False
		return True

	def grant(self, levels: int, start: int, end: int) -> None:
		"""Have the pins with a bit in `levels` high from `start`, which is still to come."""
		if self.now() == self._until or _JOINED_US < start - self._until & TICKS_MASK < _LONGEST_US:
			self._queue(0, start)
		self._queue(levels, end)

	def close(self) -> None:
		"""It allocates nothing, since it also runs inside a soft reset."""
		while self._pins:
			self._pins[-1].off()
			self._pins.pop().init(1)  # an ordinary output
		while self._machines:
			self._machines.pop().active(False)

	def _queue(self, levels: int, end: int) -> None:
		steps = (end - self._until & TICKS_MASK) // _STEP_US
		if _STEPS_A_WORD < steps < _LONGEST_US // _STEP_US and self.sound():
			self._until = self._until + steps * _STEP_US & TICKS_MASK
			for machine in self._machines:
				machine.put(steps - _STEPS_A_WORD << 1 | levels & 1)
				levels >>= 1

	def _claim(self, pins: "list[int]") -> None:
		import rp2
		from machine import Pin

		from .dma_chain import KNOWN_TO, at_soft_reset

		# A soft reset stops the state machines, and would leave a pin high for good.
		if sys.implementation.version >= KNOWN_TO:
			raise MeterError(
				"divert: on this firmware a soft reset could leave a load on; use MicroPython 1.25 "
				"to 1.29, or upgrade mainsmeter"
			)
		at_soft_reset(Leases.close, self, 1)
		if not _program:  # once, since a block keeps each program that it is given
			how = {"out_shiftdir": rp2.PIO.SHIFT_RIGHT, "fifo_join": rp2.PIO.JOIN_TX}
			_program.extend(rp2.asm_pio(out_init=rp2.PIO.OUT_LOW, **how)(_play))
		for number in _STATE_MACHINES:
			try:
				if len(self._pins) < len(pins) and not rp2.StateMachine(number).active():
					pin = Pin(pins[len(self._pins)])
					machine = rp2.StateMachine(
						number, _program, 1_000_000 // _STEP_US, out_base=pin
					)
					machine.active(True)
					self._machines.append(machine)
					self._pins.append(pin)
			except (ValueError, OSError):  # the chip lacks it, the firmware has it, or no room
				pass
		unload("rp2")
		if len(self._pins) < len(pins):
			self.close()
			raise MeterError("divert: each load needs a PIO state machine; leave 5 to 7 and 1 free")


_program: "list[Any]" = []


def _play() -> None:
	set(x, 0)
	wrap_target()
	pull(noblock)  # which takes x if the queue is empty
	out(pins, 1)
	out(y, 15)
	label("hold")
	jmp(y_dec, "hold")

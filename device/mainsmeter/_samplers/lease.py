"""Output pins that are high only on lease, so that they fall when Python stops, for any cause.

Each pin has a PIO state machine, which plays a queue of levels and their lengths. When its queue
is empty, it plays a 0. Times are ticks of a microsecond, of which 28 bits are kept.
"""
# The PIO assembler supplies the names in its program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, no-untyped-call, call-arg, arg-type"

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
_FIRST_PINCTRL = 0x502000DC
_BLOCK_BYTES = const(0x100000)
_MACHINE_BYTES = const(0x18)
# Other programs begin from 0, a converter takes 3 and 2, and a Pico W's radio 4.
_STATE_MACHINES = const((7, 6, 5, 11, 10, 9, 8, 1, 0))


class Leases:
	def __init__(self, pins: "list[int]", model: "Any") -> None:
		"""A simulation gives its `model` of the state machines."""
		self._ticks_us = (model or time).ticks_us
		self._until = 0  # the end of all that is queued
		self.machines: list[Any] = []
		self.pins: list[Any] = []
		self.wiring: list[tuple[Any, int, int]] = []  # memory, a machine's PINCTRL, and its value
		if model:
			self.machines = [model.state_machine(pin) for pin in pins]
		else:
			_claim(self, pins)

	def now(self) -> int:
		now: int = self._ticks_us() & TICKS_MASK
		if self._until - now & TICKS_MASK > _LONGEST_US:
			self._until = now
		return now

	def sound(self) -> bool:
		"""False if other code has stopped or taken a state machine, which freezes its pin."""
		for wired in self.wiring:
			if wired[0][wired[1]] != wired[2]:
				return False
		for machine in self.machines:
			if not machine.active() or machine.tx_fifo() >= _QUEUE:
				return False
		return True

	def grant(self, levels: int, start: int, length: int) -> None:
		"""Have the pins with a bit in `levels` high from `start`, which is still to come."""
		if not levels:
			return
		if self.now() == self._until or _JOINED_US < start - self._until & TICKS_MASK < _LONGEST_US:
			self._queue(0, start)
		self._queue(levels, start + length)

	def close(self) -> None:
		"""It allocates nothing, since it also runs inside a soft reset."""
		while self.pins:
			self.pins[-1].off()
			self.pins.pop().init(1)  # an ordinary output
		while self.machines:
			self.machines.pop().active(False)

	def _queue(self, levels: int, end: int) -> None:
		steps = (end - self._until & TICKS_MASK) // _STEP_US
		if _STEPS_A_WORD < steps < _LONGEST_US // _STEP_US:
			self._until = self._until + steps * _STEP_US & TICKS_MASK
			self._put(steps - _STEPS_A_WORD << 1, levels)

	def _put(self, length: int, levels: int) -> None:
		k = 0
		while k < len(self.machines):  # with `for`, its frame would go on the heap
			if self.machines[k].tx_fifo() < _QUEUE:  # or it would wait
				self.machines[k].put(levels >> k & 1 | length)
			k += 1


def _claim(leases: Leases, pins: "list[int]") -> None:
	import rp2
	from machine import Pin, mem32

	from .dma_chain import KNOWN_TO, at_soft_reset

	# A soft reset stops the state machines, and would leave a pin high for good.
	if sys.implementation.version >= KNOWN_TO:
		raise MeterError("divert: a soft reset could leave a load on; use MicroPython up to 1.29")
	at_soft_reset(Leases.close, leases, 1)
	if not _program:  # once, since a block keeps each program that it is given
		how = {"out_shiftdir": rp2.PIO.SHIFT_RIGHT, "fifo_join": rp2.PIO.JOIN_TX}
		_program.extend(rp2.asm_pio(out_init=rp2.PIO.OUT_LOW, **how)(_play))
	for number in _STATE_MACHINES:
		try:
			if len(leases.pins) < len(pins) and not rp2.StateMachine(number).active():
				pin = Pin(pins[len(leases.pins)])
				machine = rp2.StateMachine(number, _program, 1_000_000 // _STEP_US, out_base=pin)
				machine.active(True)
				leases.machines.append(machine)
				leases.pins.append(pin)
				address = (
					_FIRST_PINCTRL + _BLOCK_BYTES * (number >> 2) + _MACHINE_BYTES * (number & 3)
				)
				leases.wiring.append((mem32, address, mem32[address]))
		except (ValueError, OSError):  # the chip lacks it, the firmware has it, or no room
			pass
	unload("rp2")
	if len(leases.pins) < len(pins):
		leases.close()
		raise MeterError("divert: too few PIO state machines; leave 5 to 7 and 1 free")


_program: "list[Any]" = []


def _play() -> None:
	set(x, 0)
	wrap_target()
	pull(noblock)  # which takes x if the queue is empty
	out(pins, 1)
	out(y, 15)
	label("hold")
	jmp(y_dec, "hold")

"""The optional hardware watchdog. Users' boot.py files import this module by name.

A watchdog outlives the soft reset with which mpremote begins, and would restart the board in the
middle of a copy. Only boot.py runs after such a reset, so a line there stands the watchdog down.
"""

import sys

import machine

from ._runtime import const

_TIMEOUT_MS = const(8000)  # nearly the most that an RP2040 can do
_RESTING_MS = const(1_000_000_000)  # an ESP32's cannot be stopped, only put off
_ATOMIC_CLEAR = const(0x3000)


def stand_down(register: "int | None") -> None:
	if register:
		machine.mem32[register + _ATOMIC_CLEAR] = 1 << 30  # CTRL.ENABLE
	else:
		machine.WDT(timeout=_RESTING_MS)


def after_reset(register: "int | None") -> None:
	"""Users' boot.py files call this, so its name and argument must stay."""
	if sys.platform == "rp2" or machine.reset_cause() == machine.SOFT_RESET:
		stand_down(register)


class Watchdog:
	"""Armed by the first `feed`, so only a meter that has run can restart the board."""

	def __init__(self, register: "int | None") -> None:
		self._register = register
		self._timer: machine.WDT | None = None

	def feed(self) -> None:
		if self._timer:
			self._timer.feed()
		else:
			self._timer = machine.WDT(timeout=_TIMEOUT_MS)

	def pause(self) -> None:
		"""Until the next `feed`."""
		if self._timer:
			self._timer = None
			stand_down(self._register)

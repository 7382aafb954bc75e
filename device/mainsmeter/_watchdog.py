"""The optional hardware watchdog. Users' boot.py files import this module by name.

A watchdog outlives the soft reset with which mpremote begins, and would restart the board in the
middle of a copy. Only boot.py runs after such a reset, so a line there stands the watchdog down.
"""

import os
import sys

from ._runtime import Any, const, root, unload

_TIMEOUT_MS = const(8000)  # nearly the most that an RP2040 can do
_RESTING_MS = const(1_000_000_000)  # an ESP32's cannot be stopped, only put off
_ATOMIC_CLEAR = const(0x3000)
# Boards already hold these very lines, and `remove_lines` must go on recognising them.
_BEFORE = b"""
try:  # mainsmeter: stand its watchdog down after a soft reset
    import mainsmeter._watchdog as _w; _w.after_reset("""
_AFTER = b""")
except ImportError:
    pass
"""


def stand_down(register: "int | None") -> None:
	import machine

	if register:
		machine.mem32[register + _ATOMIC_CLEAR] = 1 << 30  # CTRL.ENABLE
	else:
		machine.WDT(timeout=_RESTING_MS)


def after_reset(register: "int | None") -> None:
	"""Users' boot.py files call this, so its name and argument must stay."""
	import machine

	if sys.platform == "rp2" or machine.reset_cause() == machine.SOFT_RESET:
		stand_down(register)


class Watchdog:
	"""Armed by the first `feed`, so only a meter that has run can restart the board."""

	def __init__(self, register: "int | None") -> None:
		self._register = register
		self._timer: Any = None

	def feed(self) -> None:
		if self._timer:
			self._timer.feed()
		else:
			import machine

			self._timer = machine.WDT(timeout=_TIMEOUT_MS)

	def pause(self) -> None:
		"""Until the next `feed`."""
		if self._timer:
			self._timer = None
			stand_down(self._register)


def add_lines(register: "int | None") -> str:
	"""Returns what is wrong, if anything."""
	path = root() + "boot.py"
	try:
		with open(path, "a+b") as file:
			file.seek(0)
			if b"mainsmeter._watchdog" not in file.read():
				file.write(_BEFORE + repr(register).encode() + _AFTER)
	except OSError as error:
		return "the watchdog is off, since boot.py cannot be written (%s)" % error
	return ""


def remove_lines() -> None:
	"""For a meter with no watchdog. On an ESP32, the lines themselves would start one."""
	unload(__name__)
	path = root() + "boot.py"
	try:
		with open(path, "rb") as file:
			saved = file.read()
		rest = _strip(saved)
		if rest == saved:
			return
		with open(path + ".new", "wb") as file:
			file.write(rest)
		getattr(os, "replace", os.rename)(path + ".new", path)
	except (OSError, MemoryError):  # usually there is no boot.py; else the next start tries again
		return
	if sys.platform == "esp32":
		print("mainsmeter: reset the board once, or its old watchdog will do so in 11.6 days")


def _strip(saved: bytes) -> bytes:
	"""An editor may have changed the line ends, or trimmed the file's first and last."""
	end = b"\r\n" if b"soft reset\r\n" in saved else b"\n"
	before, found, rest = saved.partition(_BEFORE.strip().replace(b"\n", end))
	argument, ended, after = rest.partition(_AFTER.rstrip().replace(b"\n", end))
	if not (found and ended and (argument.isdigit() or argument == b"None")):
		return saved
	if after.strip():
		return before + after[len(end) :]
	return before[: -len(end)] if before.endswith(end) else before

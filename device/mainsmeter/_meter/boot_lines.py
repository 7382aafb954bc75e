"""The lines in boot.py that stand the watchdog down after a soft reset."""

import os
import sys

from .._runtime import root, unload

# Boards already hold these very lines, and `remove` must go on recognising them.
_BEFORE = b"""
try:  # mainsmeter: stand its watchdog down after a soft reset
    import mainsmeter._watchdog as _w; _w.after_reset("""
_AFTER = b""")
except ImportError:
    pass
"""


def add(register: "int | None") -> str:
	"""Returns what is wrong, if anything."""
	unload(__name__)
	path = root() + "boot.py"
	try:
		with open(path, "a+b") as file:
			file.seek(0)
			if b"mainsmeter._watchdog" not in file.read():
				file.write(_BEFORE + repr(register).encode() + _AFTER)
	except OSError as error:
		return "the watchdog is off, since boot.py cannot be written (%s)" % error
	return ""


def remove() -> None:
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

"""What lets one source run on MicroPython, CircuitPython and CPython, in a board's small heap.

Viper's faults cannot be wrapped in a function, so all viper code here keeps these habits:
- MicroPython 1.26 and 1.27 corrupt a bare index that is in a register, so it is written
  `x[n + 0]`. The first two arguments live in registers (three, if compiled on the board).
- Before 1.29, `b = -a` also changes `a` if it is in a register, so it is written `0 - a`.
- In every version, hot functions give those registers to their busiest values, and callers
  pass 0 for such scratch arguments.
- In every version, `a * b + total` is twice as fast as `total += a * b`, which uses the stack.
- In every version, a constant folds only in its own module, so viper code in another module
  has to define it again.
"""

import gc
import sys

VERSION = "0.6.0"

# Stand-ins for names that only MicroPython's compiler, or only a type checker, knows.
TYPE_CHECKING = False

if TYPE_CHECKING:
	from array import array
	from typing import Any as Any
	from typing import TypeAlias

	import micropython as micropython
	from micropython import const as const

	ptr8: TypeAlias = Any
	ptr16: TypeAlias = array[int]
	ptr32: TypeAlias = array[int]
	uint: Any
else:
	Any = object

	def const(value: object) -> object:
		return value

	ptr8 = ptr16 = ptr32 = uint = const

	class micropython:
		viper = const


class MeterError(Exception):
	"""The meter cannot do what was asked. The text names the cause and the cure."""


def origin(error: BaseException) -> str:
	"""Where an exception was raised, such as `_kernel/sums.py, line 12, in add`."""
	if hasattr(sys, "print_exception"):
		stream = __import__("io").StringIO()
		sys.print_exception(error, stream)
		trace = stream.getvalue()
	else:
		trace = "".join(__import__("traceback").format_exception(error))
	place: str = trace.rpartition('  File "')[2].partition("\n")[0].replace('"', "")
	folder, _, place = place.rpartition("mainsmeter/")
	# Where the heap is short, `deploy` puts all code on its first line, and numbers functions.
	place = place.replace(".mpy", ".py").replace(" line 1,", "")
	path, _, function = place.partition(", in ")
	try:
		with open(folder + "mainsmeter/names.txt") as index:
			text, heading = "\n", "\n%s\n" % path
			while function.startswith("_f") and (more := index.read(256)):  # lines would be slow
				text = text[-100:] + more
				if heading and heading in text:
					text, heading = "\n" + text.partition(heading)[2], ""
				name, ended, _ = text.partition("\n%s " % function[2:])[2].partition("\n")
				if ended and not heading:
					return "%s, in %s" % (path, name)
	except OSError:
		pass
	return place


def root() -> str:
	"""A board's top folder, or a fake's. A computer has none."""
	on_board = sys.platform in ("rp2", "esp32", "RP2040")
	return getattr(sys.modules.get("machine"), "_root", "/" * on_board)


def collect_often(threshold: int = 4096) -> int:
	"""For a start: what stays is then packed, and what is free stays in one piece.

	Returns the `threshold` with which to end that.
	"""
	if not hasattr(gc, "threshold"):
		return -1
	usual: int = gc.threshold()
	gc.threshold(threshold)
	return usual


def unload(*names: str) -> None:
	"""Give back the memory of modules, or whole packages, that have done their job."""
	if sys.implementation.name != "cpython":
		# Children first. Whatever still holds a package would otherwise hold them too.
		for loaded in sorted(sys.modules, reverse=True):
			for name in names:
				if loaded.startswith(name) and (loaded + ".")[len(name)] == ".":
					del sys.modules[loaded]
					parent, _, leaf = loaded.rpartition(".")
					if hasattr(sys.modules.get(parent), leaf):
						delattr(sys.modules[parent], leaf)

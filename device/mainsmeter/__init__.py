"""A mains energy monitor: `meter = mainsmeter.start()`, then `meter.read()`."""

from ._runtime import VERSION as _VERSION
from ._runtime import Any as _Any
from ._runtime import MeterError
from ._runtime import collect_often as _collect_often
from ._runtime import unload as _unload

_threshold = _collect_often()
try:
	from ._meter import Meter
	from ._meter import advice as _advice
finally:
	_collect_often(_threshold)

__all__ = ("Meter", "MeterError", "start")
__version__ = _VERSION

_running: "Meter | None" = None
_last = False  # whether it has given up the code for another start


def start(config: "dict[str, _Any] | None" = None) -> Meter:
	"""Start measuring in the background, with `config` or else the file mainsmeter.json.

	A meter that is already running is stopped first, unless the config is refused.
	"""
	global _running, _last
	if _last:
		raise MeterError("too little memory for a second start; reset the board")
	settings, threshold = None, _collect_often()
	try:
		from ._config import check, load
		from ._samplers import choose
		from ._store.ledger import find_folder, open_store

		folder = find_folder()
		settings = load(folder) if config is None else check(config)
		settings.folder = folder
		if _running:
			_running.stop()
			_running = None
		if not settings["watchdog"]:
			from ._meter.boot_lines import remove

			remove()
		store = open_store(settings)
		if crowded := settings["divert"] or settings["modbus"]:
			from ._meter.shed import shed_if_short  # now, since later it would hold the sampler up

			_unload("mainsmeter._meter.shed")
		_running = Meter(settings, choose(settings), store)
	except MemoryError:
		raise MeterError("too little memory; start it first after a reset, or " + _advice(settings))
	finally:
		_collect_often(threshold)
	if crowded:
		_last = shed_if_short()
	for problem in _running.status()["problems"].values():
		print("mainsmeter:", problem)
	return _running

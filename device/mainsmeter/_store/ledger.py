"""When the totals are saved, and which of them are safe to send.

A write to flash may take an erase, during which no sample is read. So a chore does at most one,
and whatever needs more is spread over the next few chores.
"""

from .._runtime import TYPE_CHECKING, MeterError, const, unload
from . import Store

if TYPE_CHECKING:
	from collections.abc import Iterator

	from .._config.settings import Settings
	from .._metering.totals import Energy, Totals
	from .._runtime import Any
	from .history import Recorder

SAVE_S = const(55)  # leaves room within a minute for a late chore
_WORTH_SAVING = const(1_000_000)  # 0.01 Wh, in a counter's units
_ROUGH_UNIT = const(12_500)  # of a rest that takes two bytes
_ESP32_INLINE_BYTES = const(128)  # the longest file that its littlefs saves without an erase


def find_folder() -> str:
	"""See `load.home`. That module is let go again, in case no store is opened."""
	from .load import home

	unload("mainsmeter._store.load")
	return home()


def open_store(settings: "Settings") -> Store:
	if settings.profile.get("fat"):
		from .fat import FatStore

		return FatStore(settings.folder)
	esp32 = settings.profile["chip"].startswith("esp32")
	return Store(settings.folder, _ESP32_INLINE_BYTES) if esp32 else Store(settings.folder)


class Ledger:
	"""A meter that replays a recording has no `store`.

	While there is `doubt`, the totals may be too low, and no energy is to be sent. It is
	"unreadable" if the files must be left alone. Otherwise it lasts until a broker has said whether
	it has a copy (see `adjust.carry_on`): "none" or "damaged" if they began at 0, and "behind" if
	they may not be the newest.
	"""

	def __init__(self, settings: "Settings", energy: "Energy", store: "Store | None") -> None:
		self.settings = settings
		self.energy = energy
		self.store = store
		self.stored = bool(store)
		self.saved = energy.totals.copy()  # all that an output may send
		self.doubt = ""
		self.asked = False  # the user wants totals that may be lower than the broker's copy
		self.began: Totals | None = None  # as they were found, until that copy has been looked at
		self.closed = False
		self.recorder: Recorder | None = None
		self._saved_at_s = self._uptime_s = 0
		self._owed = False  # a save that the next chore must go on with, moved or not
		if not store:
			return
		self.asked = "asked" in store.notes
		if store.frozen:
			self.doubt = "unreadable"
		elif settings["mqtt"] is not None:
			self.doubt = store.notes.get("doubt", "" if self.saved.any_wh() else "none")
			self.began = self.saved
		if settings["history"] is not None:
			from . import history

			self.recorder = history.Recorder(settings, energy, store)
		store.notes = {}
		self.save(0)  # a filesystem that will not take them shows at once

	def chore(self, uptime_s: int) -> bool:
		"""Called about once a second. Returns True if another call may find more to do.

		With nothing to do it allocates nothing, not even a frame: keep it small.
		"""
		self._uptime_s = uptime_s
		recorder = self.recorder
		if recorder:
			recorder.uptime_s = uptime_s
		if self._owed or uptime_s - self._saved_at_s >= SAVE_S:
			return self.save(_WORTH_SAVING, True) or not self._owed
		if recorder and (recorder.job or recorder.due()):
			self._owed = recorder.step()
			return bool(recorder.job)
		return False

	def save(self, least: int = 1, stepwise: bool = False) -> bool:
		"""Save the totals if a counter has moved by `least` units. Returns False if that fails.

		If `stepwise`, it stops after any write that has to come first, and the save stays owed.
		"""
		store, recorder = self.store, self.recorder
		owed, self._owed = self._owed, True
		try:
			saved = not (owed or self.energy.totals.moved_from(self.saved, least))
			if not saved:
				if stepwise and self._prepare():
					return True
				totals = self.energy.totals.copy()
				notes = recorder.notes() if recorder else {}
				if self.doubt:
					notes["doubt"] = self.doubt
				if self.asked:
					notes["asked"] = True
				saved = not store or store.save(totals, notes, _ROUGH_UNIT if stepwise else 1)
				if saved:
					self.saved = totals
		except MemoryError:
			if store:
				store.problem = "totals are not being saved: too little memory; turn something off"
			return False
		self._owed, self._saved_at_s = False, self._uptime_s
		return saved

	def history(self, start: int, end: int, step_s: int, pauses: bool = False) -> "Iterator[Any]":
		"""With `pauses`, None comes between the rows often enough for a background turn."""
		if not self.recorder:
			raise MeterError('no history is kept; add "history": {} to the config')
		return self.recorder.query(start, end, step_s, pauses)

	def close(self) -> None:
		self.closed = True
		for _ in range(2):  # in both files; and no chore will come to try again
			self.save(0)
		if self.recorder:
			self.recorder.close()
		if self.store:
			self.store.close()

	def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
		problems["storage"] = self.store.problem if self.store else ""
		if self.recorder:
			self.recorder.describe(status, problems)

	def _prepare(self) -> bool:
		"""Do one of the writes that the next save would begin with, if there is any."""
		if self.recorder and self.recorder.save_eras():
			return True
		try:
			return bool(self.store and self.store.rebase(self.energy.totals))
		except OSError:
			return False  # the save says what is wrong

"""When the totals are saved, and which of them are safe to send."""

from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING, const
from .files import Store

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._metering.totals import Energy
    from .._runtime.compat import Any
    from .history.recorder import Recorder

SAVE_S = const(55)  # leaves room within a minute for a late chore
_WORTH_SAVING = const(1_000_000)  # 0.01 Wh, in a counter's units


def open_store(settings: "Settings") -> Store:
    if settings.profile.get("fat"):
        from .fat import FatStore

        return FatStore()
    return Store()


class Ledger:
    """A meter that replays a recording has no `store`.

    While there is `doubt`, the totals may be a false zero, and no energy is to be sent. It is
    "unreadable" if the files must be left alone. It is "none" or "damaged", after what was found
    in flash, until a broker has said whether it has a copy: see `adjust.carry_on`.
    """

    def __init__(self, settings: "Settings", energy: "Energy", store: "Store | None") -> None:
        self.settings = settings
        self.energy = energy
        self.store = store
        self.stored = bool(store)
        self.saved = energy.totals.copy()  # all that an output may send
        self.doubt = ""
        self.closed = False
        self.recorder: Recorder | None = None
        self._saved_at_s = self._uptime_s = 0
        if not store:
            return
        if store.frozen:
            self.doubt = "unreadable"
        elif settings["mqtt"] is not None:
            self.doubt = store.notes.get("doubt", "" if self.saved.any_wh() else "none")
        if settings["history"] is not None:
            from .history import recorder

            self.recorder = recorder.Recorder(settings, energy, store, lambda: self.save(0))
        self.save(0)  # a filesystem that will not take them shows at once

    def chore(self, uptime_s: int) -> None:
        """Called about once a second."""
        self._uptime_s = uptime_s
        if uptime_s - self._saved_at_s >= SAVE_S:
            self.save(_WORTH_SAVING)
        if self.recorder:
            self.recorder.chore(uptime_s)

    def save(self, least: int = 1) -> bool:
        """Save the totals if a counter has moved by `least` units. Returns False if that fails."""
        self._saved_at_s = self._uptime_s
        totals = self.energy.totals.copy()
        if totals.moved_from(self.saved, least):
            notes = self.recorder.notes() if self.recorder else {}
            if self.doubt:
                notes["doubt"] = self.doubt
            if self.store and not self.store.save(totals, notes):
                return False
            self.saved = totals
        return True

    def history(self, start: int, end: int, step_s: int, pauses: bool = False) -> "Iterator[Any]":
        """With `pauses`, None comes between the rows often enough for a background turn."""
        if not self.recorder:
            raise MeterError('no history is kept; add "history": {} to the config')
        from .history.query import query

        return query(self.recorder, start, end, step_s, pauses)

    def close(self) -> None:
        self.closed = True
        self.save()
        if self.recorder:
            self.recorder.close()
        if self.store:
            self.store.close()

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        problems["storage"] = self.store.problem if self.store else ""
        if self.recorder:
            self.recorder.describe(status, problems)

"""When the totals are saved, and which of them are safe to send."""

from .._runtime.compat import TYPE_CHECKING, const
from .files import Store

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._metering.energy import Energy
    from .._runtime.compat import Any

SAVE_S = const(55)  # leaves room within a minute for a late chore
_WORTH_SAVING = const(1_000_000)  # 0.01 Wh, in a counter's units


def open_store(settings: "Settings") -> Store:
    if settings.profile.get("fat"):
        from .fat import FatStore

        return FatStore()
    return Store()


class Ledger:
    """A meter that replays a recording has no `store`."""

    def __init__(self, settings: "Settings", energy: "Energy", store: "Store | None") -> None:
        self.settings = settings
        self.energy = energy
        self.saved = energy.totals.copy()  # all that an output may send
        self._store = store
        self._saved_at_s = 0
        if store:
            store.save(self.saved)  # a filesystem that will not take them shows at once

    def chore(self, uptime_s: int) -> None:
        """Called about once a second."""
        if uptime_s - self._saved_at_s >= SAVE_S:
            self._saved_at_s = uptime_s
            self.save(_WORTH_SAVING)

    def save(self, least: int = 1) -> None:
        """Save the totals if a counter has moved by `least` units, which spares the flash."""
        totals = self.energy.totals.copy()
        if totals.moved_from(self.saved, least) and (not self._store or self._store.save(totals)):
            self.saved = totals

    def close(self) -> None:
        self.save()
        if self._store:
            self._store.close()

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        problems["storage"] = self._store.problem if self._store else ""

    offer: "Any" = None
    history: "Any" = None

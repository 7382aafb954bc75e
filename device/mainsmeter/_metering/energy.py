"""Sharing measured energy out among the counters."""

from .._runtime.compat import TYPE_CHECKING
from .totals import UNITS_PER_WH, Counter, Totals

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .record import Integrals

_UNITS_PER_JOULE = UNITS_PER_WH / 3600


class Energy:
    """Counts on in `totals`. Counters of names that are no longer configured are kept."""

    def __init__(self, settings: "Settings", totals: "Totals | None") -> None:
        self._settings = settings
        self.measured_ms = 0  # how much of the time since the start is counted
        self.go_on_from(totals or Totals(Counter(), {}, {}))

    def go_on_from(self, totals: Totals) -> None:
        for name in self._settings.names:
            totals.channels.setdefault(name, Counter())
        for name in self._settings.sum_names:
            totals.sums.setdefault(name, Counter())
        self.totals = totals

    def add(self, integrals: "list[Integrals]") -> None:
        for counter, units in self._flows(self.totals, integrals):
            counter.flow(units)

    def copy(self, uncounted: "list[Integrals] | None") -> Totals:
        """The `uncounted` show as net flow only, so that import and export never fall."""
        totals = self.totals.copy()
        for counter, units in self._flows(totals, uncounted) if uncounted else ():
            counter.rest += units
        return totals

    def _flows(
        self, totals: Totals, integrals: "list[Integrals]"
    ) -> "Iterator[tuple[Counter, int]]":
        settings = self._settings
        units = [round(channel.joules * _UNITS_PER_JOULE) for channel in integrals]
        for name, flow in zip(settings.names, units):
            yield totals.channels[name], flow
        for circuit in settings.sums:
            yield totals.sums[circuit.name], circuit.of(units)
        yield totals.total, settings.total.of(units)

"""What the outputs do alike: take the newest average, write it as JSON, and survive faults."""

from .._runtime.compat import TYPE_CHECKING
from .task import Task, describe

if TYPE_CHECKING:
    from collections.abc import Generator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._view import View

    # A JSON key, its figure, and the index of the current that has it (None for the total).
    Field = tuple[str, str, int | None]


def voltages(settings: "Settings") -> "list[tuple[int, int]]":
    """Each measured voltage's number from 1, and the index of a current that uses it."""
    used = [current["voltage"] for current in settings["currents"]]
    return [(v + 1, used.index(v)) for v in range(len(settings["voltages"])) if v in used]


class Output(Task):
    """A subclass provides `_run`, which starts afresh after any exception, and `_finish`."""

    def __init__(self, view: "View", fields: "list[Field]") -> None:
        self._view = view
        self._fields = fields
        self._taken = 0  # the number of the latest average that was sent
        self._totals: Any = None
        self._sent = 0
        super().__init__()

    def status(self) -> "dict[str, Any]":
        return {"sent": self._sent, "problem": self.problem}

    def close(self) -> None:
        try:
            self._finish()
        except Exception as error:
            self.problem = describe(error)

    def _finish(self) -> None:
        raise NotImplementedError

    def _unsent(self) -> bool:
        """Whether a stopped meter has anything left to tell."""
        view = self._view
        fresh = view.averages != self._taken or view.saved is not self._totals
        return fresh and view.cycle() is not None

    def _encode(self) -> "Generator[bool, None, str]":
        """The members of a flat JSON object, at one figure a slice."""
        view = self._view
        self._taken = view.averages
        # Only saved totals go out, so that none can be lower after a power cut.
        self._totals = totals = view.saved
        # It may stop before its first average.
        reading: Any = view.average() or view.cycle()
        members = []
        for key, figure, k in self._fields:
            yield True
            circuit = reading if k is None else reading.channels[k]
            if figure.endswith("_wh"):
                counter = totals.total if k is None else totals.channels[circuit.name]
                net_wh = counter.import_wh - counter.export_wh
                members.append('"%s":%d' % (key, getattr(counter, figure, net_wh)))
            else:
                members.append('"%s":%.6g' % (key, getattr(circuit, figure)))
        yield True
        return ",".join(members)

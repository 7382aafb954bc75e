"""The meter that users hold. It puts the parts together, and passes each call to one of them."""

from .._metering.pipeline import Pipeline
from .._metering.reading import Figures, Reading
from .._runtime.compat import TYPE_CHECKING
from .._store.ledger import Ledger
from .background import Background

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._metering.totals import Totals
    from .._runtime.compat import Any
    from .._samplers import Sampler
    from .._store import Store
    from .._view import View
    from .cycles import Cycles


class Meter:
    """Made by `mainsmeter.start()`."""

    def __init__(self, settings: "Settings", sampler: "Sampler", store: "Store | None") -> None:
        self._pipeline = pipeline = Pipeline(settings, sampler, store.totals if store else None)
        self._ledger = Ledger(settings, pipeline.energy, store)
        self._background = Background(pipeline, self._ledger, bool(settings["watchdog"] and store))
        self._outputs = None
        if any(settings[name] is not None for name in ("serial", "mqtt", "web", "wifi")):
            from .._outputs import Outputs

            self._outputs = Outputs(self._view(), self._offer, self._background.rest_watchdog)
        self._background.start(self._outputs)

    def read(self) -> Reading:
        """The latest cycle. Just after the start, this waits for the first."""
        record = self._background.fresh(self._pipeline.latest)
        return Reading(Figures(record, self._pipeline.settings))

    def average(self) -> Reading:
        """The latest `report_s`. Just after the start, this waits for the first."""
        record = self._background.fresh(lambda: self._pipeline.report)
        return Reading(Figures(record, self._pipeline.settings))

    def cycles(self) -> "Cycles":
        """Every cycle from now on, with `for` or `async for`. After any skipped, one has `gap`."""
        self._background.poll()  # the import takes about as long as the shortest ring lasts
        from .cycles import Cycles

        return Cycles(self._pipeline, self._background)

    def watch(self) -> None:
        """Print each average until Ctrl-C. Measuring goes on afterwards."""
        from .cycles import watch

        watch(self._view(), self._background)

    def energy(self) -> "dict[str, Any]":
        """Import, export and net Wh, for the `total` and each of the `channels` and `sums`."""
        self._pipeline.hurry()
        self._background.poll()
        return self._pipeline.totals().report(self._pipeline.settings)

    def set_energy(
        self, name: "str | None", import_wh: "int | None" = None, export_wh: "int | None" = None
    ) -> None:
        """Set and save the counters of a current, of a sum or, with None, of the total."""
        from .._store.adjust import set_energy

        self._pipeline.hurry()
        self._background.alone(lambda: set_energy(self._ledger, name, import_wh, export_wh))

    def history(self, start: int, end: int, step_s: int) -> "Iterator[dict[str, Any]]":
        """The energy of each step from `start` to `end`, which are Unix seconds."""
        self._pipeline.hurry()
        return self._background.alone(lambda: self._ledger.history(start, end, step_s))

    def events(self) -> "list[dict[str, Any]]":
        """The latest dips, swells and interruptions, oldest first."""
        self._background.poll()
        return self._pipeline.events.report()

    def status(self) -> "dict[str, Any]":
        self._background.poll()
        return self._status()

    def calibrate(
        self, volts: "float | None" = None, amps: "float | None" = None, *,
        channel: "str | None" = None, zero: bool = False, resistive: bool = True,
        seconds: float = 2,
    ) -> "dict[str, Any]":  # fmt: skip
        """Solve constants from a multimeter's figures, save them, and return them.

        `amps` also solves the sensor's lead, the clamp's direction and the phase that it is on,
        unless `resistive` is False. With no load, `zero=True` measures noise and crosstalk.
        A `warning` among them says why they may be wrong.
        """
        from .calibrate import calibrate

        return calibrate(
            self._pipeline, self._background, volts, amps, channel, zero, resistive, seconds
        )

    def stop(self) -> None:
        """Save the totals and free the hardware."""
        if self._background.running:
            self._background.stop()
            self._ledger.close()
            if self._outputs:
                self._outputs.close()

    def _view(self) -> "View":
        from .._view import View

        return View(self._pipeline, self._ledger, self._status)

    def _offer(self, copy: "Totals | None") -> None:
        """Take the broker's copy of the totals, if the meter's own are in doubt."""
        from .._store.adjust import carry_on

        carry_on(self._ledger, copy)

    def _status(self) -> "dict[str, Any]":
        """Each part adds its own keys, and its own `problems`."""
        settings = self._pipeline.settings
        status: dict[str, Any] = {"board": settings["board"]}
        problems = {"config": settings.problem}
        for part in (self._pipeline, self._background, self._ledger, self._outputs):
            if part:
                part.describe(status, problems)
        status["problems"] = {key: text for key, text in problems.items() if text}
        return status

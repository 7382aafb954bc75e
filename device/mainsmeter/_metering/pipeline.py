"""The background work: from the kernel's windows to records, averages, energy and events."""

from .._kernel import GAP, SKIPPED, STARVED, UNFOUND
from .._runtime.compat import TYPE_CHECKING, const
from .circuits import WATCHED, Circuits, make_kernel
from .events import Events
from .record import JOULES, TICKS_PER_US, Average, Batch, Recent
from .totals import Energy

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._samplers.base import Sampler
    from .record import Integrals, Record
    from .totals import Totals

_TICKS_PER_MS = 1000 * TICKS_PER_US
_BATCH_MS = const(1000)
_REVIEW = const(6)  # plain cycles between looks at the tuning


class Pipeline:
    """Only `steps` writes here, and never changes a record, so the prompt may read at any time.

    Whatever can fail for want of memory is done before a stretch is given up, so none is lost.
    """

    def __init__(self, settings: "Settings", sampler: "Sampler", totals: "Totals | None") -> None:
        self.sampler = sampler
        self.energy = Energy(settings, totals)
        nominal_volts = settings["nominal_volts"] if settings["voltages"] else None
        self.events = Events(nominal_volts, sampler.period_ps)
        self.now = 0  # the end of all that is counted as energy, in TICKS_PER_US
        self._kernel = make_kernel(settings, sampler)
        self.recent = Recent(self._kernel.sums, 32 if settings["adc"] else 96)
        self.report: Record | None = None
        self.reports = 0
        self._average = Average(0)
        self._batch: Batch | None = None
        self._last_measured: Record | None = None
        self._bridged_to = 0  # the count of records after the latest bridge
        self._uncounted_ms = 0  # for which there is no energy, not even a guess
        self._bridged_cycles = 0  # beyond one for each bridge's record
        self._hurried = self._ended = False
        self.configure(settings)
        self._in_use = self._circuits

    @property
    def cycles(self) -> int:
        return self.recent.count + self._bridged_cycles

    def configure(self, settings: "Settings") -> None:
        """Use new constants for the same inputs, within six cycles."""
        circuits = Circuits(settings, self._kernel)
        # A report ends with the first window that reaches to within 7.5 ms of `report_s`.
        self._report_ticks = round((settings["report_s"] - 0.0075) * 1e6) * TICKS_PER_US
        self.settings, self._circuits = settings, circuits

    def hurry(self) -> None:
        """Have the next poll count every cycle so far as energy."""
        self._hurried = True

    def recover(self) -> None:
        """After a fault in `steps`, turn the frames in hand into a gap."""
        self._kernel.restart()

    def finish(self) -> None:
        """Count what is in hand, once the sampler has stopped."""
        self._ended = self._hurried = True
        self._kernel.settle()
        steps = self.steps()
        while next(steps):
            pass

    def latest(self) -> "Record | None":
        return self.recent.record(self.recent.count - 1)

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        status["cycles"] = self.cycles
        status["outliers"] = self._kernel.frames.outliers.mended

    def totals(self) -> "Totals":
        """A copy of the energy counters, with the open batch in their net flow."""
        while True:
            batch = self._batch
            totals = self.energy.copy([each[JOULES] for each in batch.integrals()] if batch else [])
            if batch is self._batch:
                return totals

    def steps(self) -> "Iterator[bool]":
        """Work for ever, yielding False whenever there is nothing left to do."""
        kernel, sliced, windows = self._kernel, self.sampler.sliced, self._windows()
        while True:
            more = not self._ended and kernel.fill()
            if sliced:
                yield True
            for busy in windows:
                if not busy:
                    break
                yield True
            if self._hurried and not more:
                self._hurried = False
                yield from self._close_batch()
            yield more

    def _windows(self) -> "Iterator[bool]":  # noqa: C901 - a generator for each step is garbage
        """Count each window in. Yields False when it needs more frames, and True for a pause.

        A window allocates nothing, unless it begins or ends a batch or an event.
        """
        kernel, recent, sliced = self._kernel, self.recent, self.sampler.sliced
        while True:
            flags = kernel.add_up(recent.rows, recent.row, UNFOUND)
            if flags == UNFOUND:
                flags = kernel.find()
                if flags != STARVED and not flags & SKIPPED:
                    if self._circuits.mistuned(flags, recent.count):
                        yield from self._retune()
                    flags = kernel.add_up(recent.rows, recent.row, flags)
            if flags == STARVED:
                yield False
                continue
            if flags & SKIPPED:
                yield from self._bridge()
                continue
            flags = self._in_use.judge(recent.rows, recent.row, flags)
            while not (batch := self._keep(flags)):
                yield from self._close_batch()
            if not recent.count % _REVIEW and self._circuits.mistuned(flags, recent.count):
                yield from self._retune()
            elif batch.length >= batch.limit:
                yield from self._close_batch()
            elif sliced:
                yield True

    def _keep(self, flags: int) -> "Batch | None":
        """Add the latest window to the open batch, and return that; or None, if it will not do."""
        batch, length = self._batch or self._open_batch(), self._kernel.end - self._kernel.start
        if not self.recent.add_window(batch, length, flags):
            return None
        self._kernel.accept()
        if flags & WATCHED and not flags & GAP:
            self.events.add(self._in_use, batch, batch.length - length, flags)
            self._in_use.expect(self.events.calm())
        return batch

    def _retune(self) -> "Iterator[bool]":
        yield from self._close_batch()
        circuits = self._circuits
        if circuits is not self._in_use:  # no average mixes two calibrations
            self._average, self.report = Average(self.now), None
            if circuits.settings["voltages"] != self._in_use.settings["voltages"]:
                self.events.set_nominal(circuits.settings["nominal_volts"])
        yield from circuits.tune(self.recent.count)
        self.events.set_unit(circuits.volts2)
        circuits.expect(self.events.calm())
        self._in_use = circuits

    def _open_batch(self) -> Batch:
        left = self._average.start + self._report_ticks - self.now
        limit = min(left, _BATCH_MS * _TICKS_PER_MS) // self.sampler.period_ps
        self._batch = Batch(self._in_use, self.now, limit, self._bridged_cycles)
        return self._batch

    def _close_batch(self) -> "Iterator[bool]":
        batch, integrals = self._batch, []
        if batch and batch.length:
            for each in batch.integrals():
                integrals.append(each)
                if self.sampler.sliced:
                    yield True
            self._count(batch.length, integrals, batch.flags, self._uncounted_ms)
            self._report()
        self._batch = None

    def _bridge(self) -> "Iterator[bool]":
        """Account for time without samples, as if the last window had gone on."""
        yield from self._close_batch()
        kernel = self._kernel
        length = kernel.end - kernel.start
        if self._bridged_to != self.recent.count:  # a long gap takes several bridges
            self._last_measured = self.latest()
        if not self._last_measured:
            now = self.now + length * self.sampler.period_ps
            self._uncounted_ms = now // _TICKS_PER_MS
            self._average.start = self.now = now
            return kernel.accept()
        duration_s = length / 1024 / self.sampler.rate_hz
        record, loaded_s = self._last_measured.bridge(self.cycles, self.now, duration_s)
        uncounted_ms = self._uncounted_ms + round((duration_s - loaded_s) * 1000)
        self._count(length, record.integrals, record.flags, uncounted_ms)
        kernel.accept()
        self.recent.add(record)
        self._bridged_cycles, self._bridged_to = record.cycle - self.recent.count, self.recent.count
        self._report()

    def _count(
        self, length: int, integrals: "list[Integrals]", flags: int, uncounted_ms: int
    ) -> None:
        """Add the open batch, or else a bridge, to the energy and the average: all or nothing."""
        now = self.now + length * self.sampler.period_ps
        measured_ms = now // _TICKS_PER_MS - uncounted_ms
        flows = self.energy.flows([each[JOULES] for each in integrals])
        self._average.add(integrals, self._batch, flags)
        self._batch, self.now, self._uncounted_ms = None, now, uncounted_ms
        self.energy.count(flows, measured_ms)

    def _report(self) -> None:
        average = self._average
        if self.now - average.start >= self._report_ticks:
            self.report, self._average = average.close(self.cycles, self.now), Average(self.now)
            self.reports += 1

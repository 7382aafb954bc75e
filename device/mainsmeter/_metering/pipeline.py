"""The background work: from the kernel's windows to records, averages, energy and events."""

from .._kernel.flags import CLIPPED, GAP, IDLE, NO_VOLTAGE, PARTIAL, REVIEW, SKIPPED
from .._kernel.sums import LENGTH
from .._kernel.window import PENDING
from .._runtime.compat import TYPE_CHECKING, const
from . import faults
from .average import Average, accumulate
from .batch import Batch
from .circuits import Circuits, make_kernel
from .events import Events
from .recent import Recent
from .record import TICKS_PER_US, Record
from .totals import Energy

if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._samplers.base import Sampler
    from .record import Integrals
    from .totals import Totals

_TICKS_PER_MS = 1000 * TICKS_PER_US
_BATCH_MS = const(1000)


class Pipeline:
    """Only `steps` writes here, and never changes a record, so the prompt may read at any time."""

    def __init__(self, settings: "Settings", sampler: "Sampler", totals: "Totals | None") -> None:
        self.sampler = sampler
        self.energy = Energy(settings, totals)
        self.events = Events(settings["nominal_volts"] if settings["voltages"] else None)
        self.now = 0  # the end of all that is counted as energy, in TICKS_PER_US
        self._kernel = make_kernel(settings, sampler)
        self.recent = Recent(self._kernel, 32 if settings["adc"] else 96)
        self.report: Record | None = None
        self.reports = 0
        self.energy_wanted = False  # set it, and the next poll counts every cycle so far
        self._average = Average(0, 0, len(settings.names))
        self._batch: Batch | None = None
        self._last_measured: Record | None = None
        self._bridged_to = 0  # the count of records after the latest bridge
        self._uncounted_ms = 0  # for which there is no energy, not even a guess
        self._bridged_cycles = 0  # beyond one for each bridge's record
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

    def recover(self) -> None:
        """After a fault in `steps`, turn the frames in hand into a gap."""
        self._kernel.restart()

    def finish(self) -> None:
        """Count what is in hand, once the sampler has stopped."""
        self._kernel.ended = self.energy_wanted = True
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
            uncounted = batch.integrals(batch.total[:]) if batch else None
            totals = self.energy.copy(uncounted)
            if batch is self._batch:
                return totals

    def steps(self) -> "Iterator[bool]":
        """Work for ever, yielding False whenever there is nothing left to do.

        An ordinary cycle allocates nothing. That spares the time of floats, and the garbage
        collections that would hold up a soft timer.
        """
        kernel, recent, sliced = self._kernel, self.recent, self.sampler.sliced
        add_up, keep = kernel.add_up, recent.add  # finding a method costs as much as calling it
        for flags in kernel.windows():
            if flags < 0:
                if flags == IDLE and self.energy_wanted:
                    self.energy_wanted = False
                    yield from self._close_batch()
                if sliced or flags == IDLE:
                    yield flags != IDLE
                continue
            if flags & SKIPPED:
                yield from self._bridge(kernel.skipped)
                continue
            if flags & REVIEW and (
                self._circuits is not self._in_use or self._circuits.mistuned(recent.count)
            ):
                yield from self._retune()
            rows, row = recent.rows, recent.row
            if add_up(rows, row) or flags & ~REVIEW:
                yield from self._measure(rows, row, flags)
                continue
            batch = self._batch or self._open_batch()
            complete = batch.add(rows, row)
            keep(batch)
            if complete:
                yield from self._close_batch()
            elif sliced:
                yield True

    def _retune(self) -> "Iterator[bool]":
        yield from self._close_batch()
        circuits, count = self._circuits, self.recent.count
        if circuits is not self._in_use:  # no average mixes two calibrations
            self._average, self.report = Average(self.now, count, len(circuits.channels)), None
        yield from circuits.tune(count)
        circuits.expect(self.events.usual())
        self._in_use = circuits

    def _open_batch(self) -> Batch:
        left = self._average.start + self._report_ticks - self.now
        length = min(left, _BATCH_MS * _TICKS_PER_MS) // self.sampler.period_ps
        weights = self._in_use.weights
        self._batch = batch = Batch(self._kernel, weights, length, self.now, self._bridged_cycles)
        return batch

    def _close_batch(self) -> "Iterator[bool]":
        batch, integrals = self._batch, []
        if batch:
            for weights in batch.weights:
                yield True
                integrals.append(weights.integrals(batch.total, 0))
            yield True
            self._batch = None
            self._count(batch.total[LENGTH], integrals)

    def _measure(self, rows: "array[int]", row: int, flags: int) -> "Iterator[bool]":
        """Record a window that has flags or an unusual voltage."""
        yield from self._close_batch()
        circuits, window = self._in_use, self._kernel.window
        length = window[PENDING]
        duration_s = length / 1024 / self.sampler.rate_hz
        found, integrals = flags & (NO_VOLTAGE | GAP), []
        for channel, weights in zip(circuits.channels, circuits.weights):
            yield True
            measured = weights.integrals(rows, row)
            if flags & CLIPPED:
                found |= faults.unclip(measured, channel, self._kernel.frames, length)
            if flags & NO_VOLTAGE:
                measured.var_s = 0
            if not circuits.live(channel.voltage, rows, row):
                found |= NO_VOLTAGE
                volts = (self.settings["assumed_volts"] or 0) * channel.ratio
                measured = faults.assume(measured, volts, channel.noise_a, duration_s, length >> 10)
            integrals.append(measured)
        cycle_s = 0 if flags & NO_VOLTAGE else duration_s
        record = Record(self.cycles + 1, self.now, duration_s, cycle_s, found, integrals)
        window[PENDING] = 0
        self._publish(record, length, False)
        if circuits.voltages and not found & GAP:
            volts2 = [v.volts2_s * rows[row + v.at] / duration_s for v in circuits.voltages]
            self.events.add(record, volts2, self.now, bool(flags & PARTIAL))
            circuits.expect(self.events.usual())

    def _bridge(self, length: int) -> "Iterator[bool]":
        """Account for time without samples, as if the last window had gone on."""
        yield from self._close_batch()
        if self._bridged_to != self.recent.count:  # a long gap takes several bridges
            self._last_measured = self.latest()
        self._kernel.skipped = 0
        if self._last_measured:
            duration_s = length / 1024 / self.sampler.rate_hz
            loaded_s = faults.bridgeable_s(self._last_measured, self.now, duration_s)
            self._uncounted_ms += round((duration_s - loaded_s) * 1000)
            record = faults.bridge(self._last_measured, self.cycles, self.now, duration_s, loaded_s)
            self._bridged_cycles += record.cycle - self.cycles - 1
            self._publish(record, length, True)
            self._bridged_to = self.recent.count
        else:
            self._average.start = self.now = self.now + length * self.sampler.period_ps
            self._uncounted_ms = self.now // _TICKS_PER_MS

    def _publish(self, record: Record, length: int, bridged: bool) -> None:
        self.recent.add(record)
        self._average.note(record, bridged)
        self._count(length, record.integrals)

    def _count(self, length: int, integrals: "list[Integrals]") -> None:
        """Add a stretch of time to the energy and to the average, which it may complete."""
        self.now += length * self.sampler.period_ps
        self.energy.measured_ms = self.now // _TICKS_PER_MS - self._uncounted_ms
        self.energy.add(integrals)
        average = self._average
        accumulate(average.sums, integrals)
        if self.now - average.start >= self._report_ticks:
            self._average = Average(self.now, self.recent.count, len(integrals))
            self.reports += 1
            self.report = average.close(self.cycles, self.now, self.recent.count)

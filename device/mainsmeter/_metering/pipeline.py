"""The background work: from the kernel's windows to records, averages, energy and events."""

from .._kernel.flags import CLIPPED, GAP, IDLE, NO_VOLTAGE, PARTIAL, SKIPPED
from .._kernel.sums import LOUD
from .._kernel.window import END, START
from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.firmware.heap import pass_holes
from . import faults
from .average import Average, accumulate
from .batch import Batch
from .circuits import Circuits, make_kernel
from .energy import Energy
from .events import Events
from .recent import Recent
from .record import TICKS_PER_US, Record

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._samplers.base import Sampler
    from .record import Integrals
    from .totals import Totals

_TICKS_PER_MS = 1000 * TICKS_PER_US
_BATCH_US = const(250_000)
_MOST_ROWS = const(19)  # see `add_rows`


class Pipeline:
    """Only `steps` writes here, and never changes a record, so the prompt may read at any time."""

    def __init__(self, settings: "Settings", sampler: "Sampler", totals: "Totals | None") -> None:
        self.sampler = sampler
        self.energy = Energy(settings, totals)
        self.events = Events(settings["nominal_volts"] if settings["voltages"] else None)
        self.now = 0  # the end of all that is counted as energy, in TICKS_PER_US
        self.cycles = 0
        self.recent = Recent(32 if settings["adc"] else 96)
        self.report: Record | None = None
        self.reports = 0
        self._average = Average(0, 0, len(settings.names))
        self._batch: Batch | None = None
        self._batch_left = 0  # the length of the windows that it is still to take
        self._last_measured: Record | None = None
        self._bridged_to = 0  # the count of records after the latest bridge
        self._uncounted_ms = 0  # for which there is no energy, not even a guess
        self._unfinished = 0  # the length of a window that is found and not yet recorded
        self._in_use: Circuits | None = None
        self._kernel = make_kernel(settings, sampler)
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        """Use new constants for the same inputs, from the next window on."""
        circuits = Circuits(settings, self._kernel)
        # A report ends with the first window that reaches to within 7.5 ms of `report_s`.
        self._report_ticks = round((settings["report_s"] - 0.0075) * 1e6) * TICKS_PER_US
        self.settings, self._circuits = settings, circuits

    def recover(self) -> None:
        """After a fault in `steps`, turn the frames in hand into a gap."""
        self._kernel.restart(self._unfinished)
        self._unfinished = 0

    def finish(self) -> None:
        """Count what is in hand, once the sampler has stopped."""
        self._kernel.ended = True
        steps = self.steps()
        while next(steps):
            pass
        self._close_batch()

    def latest(self) -> "Record | None":
        return self.recent.record(self.recent.count - 1)

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        status["cycles"] = self.cycles
        status["outliers"] = self._kernel.frames.outliers.mended

    def totals(self) -> "Totals":
        """A copy of the energy counters, with the open batch in their net flow."""
        while True:
            batch = self._batch
            uncounted = batch.integrals(batch.total(0, batch.used), 0) if batch else None
            totals = self.energy.copy(uncounted)
            if batch is self._batch:
                return totals

    def steps(self) -> "Iterator[bool]":
        """Work for ever, yielding False whenever there is nothing left to do.

        An ordinary cycle allocates nothing. That spares the time of floats, and the garbage
        collections that would hold up a soft timer.
        """
        kernel, sliced = self._kernel, self.sampler.sliced
        window, add_up = kernel.window, kernel.add_up
        for flags in kernel.windows():
            if flags < 0:
                if sliced or flags == IDLE:
                    yield flags != IDLE
                continue
            if flags & SKIPPED:
                self._bridge(kernel.skipped)
                continue
            self._unfinished = length = window[END] - window[START]
            if not self._batch_has_room():
                yield from self._open_batch(length, flags)
            circuits: Any = self._in_use
            batch: Any = self._batch
            rows, row = batch.rows, batch.used
            rows[row], loudest = length, 0
            for each in circuits.inputs:
                if sliced:
                    yield True
                loudest |= add_up(each.pair, rows, row + each.at)
            if flags or loudest >= LOUD or not circuits.usual(rows, row):
                yield from self._measure(circuits, batch, flags)
            elif self._keep_row(batch, length):
                yield True
                self._close_batch()

    def _batch_has_room(self) -> bool:
        """Whether the latest window can go into the open batch."""
        batch, circuits = self._batch, self._circuits
        return (
            batch is not None
            and 0 < batch.used < len(batch.rows)
            and circuits is self._in_use
            and not circuits.mistuned(False)
        )

    def _open_batch(self, length: int, flags: int) -> "Iterator[bool]":
        self._close_batch()
        circuits, count = self._circuits, self.recent.count
        if self._in_use and circuits is not self._in_use:  # no average mixes two calibrations
            self._average, self.report = Average(self.now, count, len(circuits.channels)), None
        self._in_use = circuits
        yield from circuits.tune(count)
        circuits.expect(*self.events.usual())
        left = self._average.start + self._report_ticks - self.now
        self._batch_left = min(left, _BATCH_US * TICKS_PER_US) // self.sampler.period_ps
        rows = 1 if flags else min(max(0, self._batch_left) // length + 2, _MOST_ROWS)
        self._batch = Batch(circuits, self._kernel, rows, self.now, self.cycles, count)

    def _keep_row(self, batch: Batch, length: int) -> bool:
        """Count an ordinary cycle, and return whether its batch is complete."""
        batch.used += batch.width
        self.recent.add(batch)
        self.cycles += 1
        self._unfinished = 0
        self._batch_left -= length
        return self._batch_left <= 0

    def _close_batch(self) -> None:
        batch = self._batch
        if batch and batch.used:
            pass_holes()
            total = batch.total(0, batch.used)
            integrals = batch.integrals(total, 0)
            self._batch = None
            self._count(total[0], integrals)

    def _measure(self, circuits: Circuits, batch: Batch, flags: int) -> "Iterator[bool]":
        """Record a window that has flags or an unusual voltage, from the row after the batch's."""
        rows, row = batch.rows, batch.used
        length = rows[row]
        yield True
        self._close_batch()
        pass_holes()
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
        self._publish(record, length, False)
        if circuits.voltages and not found & GAP:
            volts2 = [v.volts2_s * rows[row + v.at] / duration_s for v in circuits.voltages]
            self.events.add(record, volts2, self.now, bool(flags & PARTIAL))

    def _bridge(self, length: int) -> None:
        """Account for time without samples, as if the last window had gone on."""
        self._unfinished = length
        self._close_batch()
        if self._bridged_to != self.recent.count:  # a long gap takes several bridges
            self._last_measured = self.latest()
        if self._last_measured:
            duration_s = length / 1024 / self.sampler.rate_hz
            loaded_s = faults.bridgeable_s(self._last_measured, self.now, duration_s)
            self._uncounted_ms += round((duration_s - loaded_s) * 1000)
            record = faults.bridge(self._last_measured, self.cycles, self.now, duration_s, loaded_s)
            self._publish(record, length, True)
            self._bridged_to = self.recent.count
        else:
            self._unfinished = 0
            self._average.start = self.now = self.now + length * self.sampler.period_ps
            self._uncounted_ms = self.now // _TICKS_PER_MS

    def _publish(self, record: Record, length: int, bridged: bool) -> None:
        self.recent.add(record)
        self.cycles = record.cycle
        self._unfinished = 0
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

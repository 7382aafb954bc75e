"""The background work: from a sampler's frames to records, averages, energy and events."""

from .._kernel import GAP, IDLE, NO_VOLTAGE, PARTIAL, SKIPPED, Kernel
from .._kernel.crossing import END, PERIOD, START
from .._kernel.sums import CENTRE, RESULTS, TRACK, add_up
from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.firmware.heap import pass_holes
from .average import Average, accumulate
from .batch import BATCH_US, Batch
from .channel import Channel
from .energy import Energy
from .events import Events
from .recent import Recent
from .record import TICKS_PER_US, Integrals, Record

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._samplers.base import Sampler
    from .totals import Totals

_BRIDGE_S = const(60)  # past this, the last power says too little about the missing time


class Pipeline:
    """Only `steps` writes here, and never changes a record, so the prompt may read at any time."""

    def __init__(self, settings: "Settings", sampler: "Sampler", totals: "Totals | None") -> None:
        self.settings = settings
        self.energy = Energy(settings, totals)
        self.events = Events(settings["nominal_volts"] if settings["voltages"] else None)
        self.now = 0  # the end of all that is counted as energy, in TICKS_PER_US
        self.cycles = 0
        self.recent = Recent()
        self.report: Record | None = None
        self.reports = 0
        self._batch: Batch | None = None
        self._average = Average(0, 0, len(settings.names))
        self._last_measured: Record | None = None
        self._bridged_to = 0
        self._unfinished = 0  # the length of a window that is found and not yet recorded
        self.attach(sampler)

    def attach(self, sampler: "Sampler") -> None:
        """Take frames from a new sampler. `steps` must then be started anew."""
        settings = self.settings
        voltages, column = settings["voltages"], sampler.pins.index
        self.sampler = sampler
        self.kernel = Kernel(
            sampler,
            column(voltages[0]["pin"]) if voltages else None,
            column(settings["currents"][0]["pin"]),
            settings["offset_filter"],
            settings["shared_bias"],
        )
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        """Use new constants for the same inputs."""
        channels = [Channel(c, settings, self.sampler, self.kernel) for c in settings["currents"]]
        # A report ends with the first window that reaches to within 7.5 ms of `report_s`.
        self._report_ticks = round((settings["report_s"] - 0.0075) * 1e6) * TICKS_PER_US
        self.settings, self._channels = settings, channels

    def recover(self) -> None:
        """After a fault in `steps`, turn the frames in hand into a gap."""
        self.kernel.restart(self._unfinished)
        self._unfinished = 0

    def latest(self) -> "Record | None":
        return self.recent.record(self.recent.count - 1)

    def finish(self) -> None:
        self.close_batch()

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        status["cycles"] = self.cycles

    def totals(self) -> "Totals":
        """A copy of the energy counters, with the open batch in their net flow."""
        while True:
            batch = self._batch
            totals = (
                self.energy.with_uncounted(batch.total()[1]) if batch else self.energy.totals.copy()
            )
            if batch is self._batch:
                return totals

    def steps(self) -> "Iterator[bool]":
        """Work for ever, yielding False whenever there is nothing left to do.

        An ordinary cycle allocates nothing. That spares the time of floats, and the garbage
        collections that would hold up a soft timer.
        """
        kernel, sliced = self.kernel, self.sampler.sliced
        samples, search, biases = kernel.samples, kernel.search, kernel.biases
        usually = CENTRE if kernel.filter else CENTRE | TRACK
        keep = self._keep  # finding a method costs as much as calling it
        channels: list[Channel] = []
        tuned = tuned_at = left = 0
        for flags in kernel.windows():
            if flags < 0:
                if sliced or flags == IDLE:
                    yield flags != IDLE
                continue
            if flags & SKIPPED:
                self._unfinished = kernel.skipped
                self.close_batch()
                self._bridge(kernel.skipped)
                continue
            self._unfinished = length = search[END] - search[START]

            # Tuning is slow: follow a jump of 3 % at once, and a drift of 0.05 % at leisure.
            period = search[PERIOD] >> 3 or kernel.usual_period
            drift = period - tuned if period > tuned else tuned - period
            stale = drift > period >> 5 or channels is not self._channels
            batch = self._batch
            if stale or not batch or not batch.used:
                self.close_batch()
                if channels and channels is not self._channels:  # no average mixes two calibrations
                    self._average, self.report = (
                        Average(self.now, self.recent.count, len(channels)),
                        None,
                    )
                if stale or (drift > period >> 11 and self.recent.count > tuned_at + 8):
                    channels, tuned, tuned_at = self._channels, period, self.recent.count
                    for channel in channels:
                        yield True
                        channel.tune(period / 1024)
                yield True
                batch, left = self._open_batch(channels)

            rows = batch.rows
            rows[batch.used] = length
            at = batch.used + 1
            also = 0 if flags & PARTIAL else usually
            unusual = flags
            for channel in channels:
                if sliced:
                    yield True
                unusual |= add_up(0, 0, samples, channel.pair, search, biases, also, rows, at)
                at += RESULTS
            if unusual:
                yield True
                pass_holes()
                integrals = batch.integrals(batch.used)
                self.close_batch()
                yield True
                self._measure(channels, integrals, flags, length)
                continue
            batch.used = at
            keep(batch, 1)
            left -= length
            if left <= 0:
                yield True
                self.close_batch()

    def close_batch(self) -> None:
        batch = self._batch
        if batch and batch.used:
            pass_holes()
            ticks, integrals = batch.total()
            self._batch = None
            self._count(ticks, integrals)

    def _open_batch(self, channels: "list[Channel]") -> "tuple[Batch, int]":
        """An empty batch, and the length at which to close it."""
        period_ps = self.sampler.period_ps
        batch = Batch(channels, period_ps, (self.now, self.cycles, self.recent.count))
        for channel in channels:
            channel.expect(*self.events.usual())
        self._batch = batch
        left = self._average.start + self._report_ticks - self.now
        return batch, min(left, BATCH_US * TICKS_PER_US) // period_ps

    def _measure(
        self, channels: "list[Channel]", integrals: "list[Integrals]", flags: int, length: int
    ) -> None:
        """Record a window that has flags or an unusual voltage."""
        squares = [channel.volts2_s for channel in integrals]
        found = flags & (NO_VOLTAGE | GAP)
        for k, channel in enumerate(channels):
            integrals[k] = channel.amend(integrals[k], flags, length)
            found |= channel.flags
        duration_s = length / 1024 / self.sampler.rate_hz
        cycle_s = 0 if flags & NO_VOLTAGE else duration_s
        record = Record(self.cycles + 1, self.now, duration_s, cycle_s, found, integrals)
        self._publish(record, length)
        if not found & GAP:
            volts2 = [square / duration_s for square in squares]
            self.events.add(record, volts2, self.now, bool(flags & PARTIAL))

    def _bridge(self, length: int) -> None:
        """Account for time without samples, as if the last window had gone on."""
        if self._bridged_to != self.recent.count:  # a long gap takes several bridges
            self._last_measured = self.latest()
        if not self._last_measured:
            self._unfinished = 0
            self._average.start = self.now = self.now + length * self.sampler.period_ps
            return
        last = self._last_measured
        start, last_s, cycle_s, flags = last.start, last.duration_s, last.cycle_s, last.flags
        duration_s = length / 1024 / self.sampler.rate_hz
        since_s = (self.now - start) // TICKS_PER_US / 1e6
        share = max(0, min(duration_s, _BRIDGE_S - since_s)) / last_s
        whole = duration_s / last_s
        integrals = [
            Integrals(c.volts2_s * whole, c.amps2_s * share, c.joules * share, c.var_s * share)
            for c in last.integrals
        ]
        cycle = self.cycles + max(1, round(whole))
        self._publish(Record(cycle, self.now, duration_s, cycle_s, flags | GAP, integrals), length)
        self._bridged_to = self.recent.count

    def _publish(self, record: "Record", length: int) -> None:
        self._keep(record, record.cycle - self.cycles)
        self._average.note(record)
        self._count(length * self.sampler.period_ps, record.integrals)

    def _keep(self, kept: "Record | Batch", cycles: int) -> None:
        self.recent.add(kept)
        self.cycles += cycles
        self._unfinished = 0

    def _count(self, ticks: int, integrals: "list[Integrals]") -> None:
        """Add a stretch of time to the energy and to the average, which it may complete."""
        self.now += ticks
        self.energy.measured_ms = self.now // TICKS_PER_US // 1000
        self.energy.add(integrals)
        average = self._average
        accumulate(average.sums, integrals)
        if self.now - average.start >= self._report_ticks:
            self._average = Average(self.now, self.recent.count, len(integrals))
            self.reports += 1
            self.report = average.close(self.cycles, self.now, self.recent.count)

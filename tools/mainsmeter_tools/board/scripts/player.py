"""Plays recorded codes through the meter. The same file serves every runtime.

Each stretch of a recording comes between two made-up leads: see `replay.leads`. Only readings
that lie wholly within a stretch are given out and counted, and their times are the recording's.
"""

import json
from array import array

from mainsmeter._service import Tally, check_config, fed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from mainsmeter._service import Reading

_PAUSE_PS = 50 * 10**9  # between stretches: long enough that the meter starts afresh
_OVERRUN_US = 50  # a scope that triggers on a crossing may end on one too


class _Stretch:
    """Its times are the meter's; adding `shift_us` gives the recording's."""

    def __init__(self, first_us: int, end_us: int, shift_us: int) -> None:
        self.first_us = first_us
        self.end_us = end_us
        self.shift_us = shift_us
        self.read_from_us = self.read_to_us = 0

    def take(self, reading: "Reading") -> bool:
        end_us = reading.start_us + round(reading.duration_s * 1e6)
        if reading.start_us < self.first_us or end_us > self.end_us + _OVERRUN_US:
            return False
        if not self.read_to_us:
            self.read_from_us = reading.start_us
        self.read_to_us = end_us
        return True

    def share(self, event: "dict[str, Any]") -> "Iterator[dict[str, Any]]":
        """The part of an event, if any, that this stretch's readings cover."""
        start_us = max(event["start_us"], self.read_from_us)
        end_us = min(event["start_us"] + round(event["duration_s"] * 1e6), self.read_to_us)
        if end_us > start_us + _OVERRUN_US:
            yield dict(
                event, start_us=start_us + self.shift_us, duration_s=(end_us - start_us) / 1e6
            )


class Player:
    """`job` comes from `replay.job.make_job`. Put up to `block` frames in `codes`, then `play`."""

    def __init__(self, job: "dict[str, Any]") -> None:
        settings = check_config(job["config"], None, False)
        inputs = settings["voltages"] + settings["currents"]
        for entry, cal in zip(inputs, job["cals"]):
            entry["cal"] = cal or entry["cal"]  # a file's own scale may be far outside a sensor's
        from_an_adc = not any(job["cals"])  # true volts and amps have no glitches or sensors
        self.service, self.sampler = fed(
            settings, job["period_ps"], job["bits"], job["skew_us"], glitchy=from_an_adc
        )
        self.meter = self.service.meter
        kind, self._code_bytes = ("i", 4) if self.sampler.wide else ("H", 2)
        self.codes = array(kind, bytes(self._code_bytes * len(inputs) * job["block"]))
        self._waiting = self.service.follow()
        self._tally = Tally(settings)
        self._stretches: list[_Stretch] = []
        self._last_read: _Stretch | None = None
        self._events: list[dict[str, Any]] = []
        self._frames = self._cycles = self._events_ended = 0

    def begin(self, lead_frames: int, frames: int, start_us: int) -> None:
        """Next come a lead-in, and then a stretch that is at `start_us` in the file."""
        period_ps = self.sampler.period_ps
        if self._stretches:
            self.sampler.lose(_PAUSE_PS // period_ps)
            self._frames += _PAUSE_PS // period_ps
        first_us = ((self._frames + lead_frames) * period_ps + 500_000) // 10**6
        end_us = first_us + frames * period_ps // 10**6
        self._stretches.append(_Stretch(first_us, end_us, start_us - first_us))

    def play(self, frames: int) -> "Iterator[dict[str, Any]]":
        self.sampler.feed(self.codes, frames)
        self._frames += frames
        return self._readings()

    def finish(self) -> "Iterator[dict[str, Any]]":
        """The last readings, and then the totals."""
        self.meter.stop()
        yield from self._readings()
        totals = self._tally.report()
        totals["cycles"] = self._cycles
        totals["seconds"] = sum(s.read_to_us - s.read_from_us for s in self._stretches) / 1e6
        going_on = [event for event in self.meter.events() if event not in self._events]
        events = sorted(self._events + going_on, key=lambda e: (e["start_us"], e["kind"]))
        totals["events"] = [part for s in self._stretches for e in events for part in s.share(e)]
        yield totals

    def print_file(self, path: str, parts: "list[tuple[tuple[int, int, int], int]]") -> None:
        """Play raw codes. Each of `parts` is the arguments of `begin`, and a size in bytes."""
        codes, width = memoryview(self.codes), self._code_bytes
        with open(path, "rb") as file:
            for cue, left in parts:
                self.begin(*cue)
                while size := file.readinto(codes[: min(len(codes), left // width)]):
                    left -= size
                    show(self.play(size // width // len(self.sampler.pins)))
        show(self.finish())

    def _readings(self) -> "Iterator[dict[str, Any]]":
        if fault := self.service.view.status()["problems"].get("fault"):
            raise RuntimeError(fault)
        self._keep_ended_events()
        for reading in self._waiting():
            # The meter may finish with one stretch only when the next has begun.
            for stretch in self._stretches[-2:]:
                if stretch.take(reading):
                    yield self._count(reading, stretch)

    def _keep_ended_events(self) -> None:
        """The meter itself keeps only the latest."""
        view = self.service.view
        for number in range(self._events_ended, view.events_ended):
            if event := view.ended_event(number):
                self._events.append(event)
        self._events_ended = view.events_ended

    def _count(self, reading: "Reading", stretch: _Stretch) -> "dict[str, Any]":
        self._tally.add(reading)
        self._cycles += 1
        figures = reading.as_dict()
        figures["cycle"] = self._cycles
        figures["start_us"] += stretch.shift_us
        if self._last_read not in (None, stretch) and "gap" not in reading.flags:
            figures["flags"].append("gap")
        self._last_read = stretch
        return figures


def show(results: "Iterator[dict[str, Any]]") -> None:
    for result in results:
        print(json.dumps(result))

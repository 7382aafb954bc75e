"""The turns that the meter takes behind the prompt, and how the prompt waits for them."""

from .._metering.record import TICKS_PER_US
from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import TypeVar

    from .._metering.pipeline import Pipeline
    from .._outputs import Outputs
    from .._runtime.compat import Any
    from .._store.ledger import Ledger

    T = TypeVar("T")

_SECOND = 1_000_000 * TICKS_PER_US
_PATIENCE_S = const(5)
_NAP_MS = const(20)


class Background:
    def __init__(self, pipeline: "Pipeline", ledger: "Ledger", with_watchdog: bool) -> None:
        self.running = False
        self._pipeline = pipeline
        self._ledger = ledger
        self._lost = self._faults = 0
        self._fault = ""
        self._interrupted = self._held = False
        self._watchdog = None
        if with_watchdog:
            from .watchdog import Watchdog

            self._watchdog = Watchdog(pipeline.settings.profile)

    def start(self, outputs: "Outputs | None") -> None:
        self._outputs = outputs
        self._steps = self._work()
        self.running = True
        self._pipeline.sampler.start(self._step)

    def stop(self) -> None:
        self.poll()
        self.running = False
        self._pipeline.sampler.stop()
        self.rest_watchdog()
        self._pipeline.finish()

    def poll(self) -> None:
        """Bring the meter up to date, from the prompt."""
        self._pipeline.sampler.poll()

    def alone(self, job: "Callable[[], T]") -> "T":
        """Do a short job from the prompt, with no background turn in the middle of it."""
        self.poll()
        try:
            self._held = True
            return job()
        finally:
            self._held = False

    def fresh(self, find: "Callable[[], T | None]") -> "T":
        """As `wait`, for a caller that must have a figure from a meter that is running."""
        found = self.wait(find) if self.running else None
        if found is None:
            raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
        return found

    def wait(self, find: "Callable[[], T | None]") -> "T | None":
        """The first true value that `find` gives, or None if the meter stops first."""
        recent = self._pipeline.recent
        naps, count = 0, recent.count
        self._interrupted = False
        while True:
            self.poll()
            if self._interrupted:
                raise KeyboardInterrupt
            found = find()
            if found or not self.running:
                return found
            naps, count = naps + 1 if count == recent.count else 0, recent.count
            if naps * _NAP_MS > _PATIENCE_S * 1000:
                raise MeterError("no readings come; see meter.status(), or is this a callback?")
            self._pipeline.sampler.nap(_NAP_MS)

    def rest_watchdog(self) -> None:
        """Stand the watchdog down until the next chores, before a call that may block."""
        if self._watchdog:
            self._watchdog.pause()

    def describe(self, status: "dict[str, Any]", problems: "dict[str, str]") -> None:
        sampler = self._pipeline.sampler
        status["running"] = self.running
        status["sampler"] = sampler.name
        status["rate_hz"] = sampler.rate_hz
        status["lost_samples"] = self._lost + sampler.lost
        status["faults"] = self._faults
        problems["sampler"] = sampler.problem
        problems["watchdog"] = self._watchdog.problem if self._watchdog else ""
        problems["fault"] = self._fault

    def _step(self) -> bool:
        """The sampler's callback. Returns True while there is more to do.

        It is kept small, and without `except ... as`: a larger frame would go on the heap and
        leave a hole behind whatever the work allocates. See `pass_holes`.
        """
        try:
            return self.running and not self._held and next(self._steps)
        except KeyboardInterrupt:
            self._interrupted = True  # it cannot leave a callback, so `wait` raises it anew
        except Exception:
            self._faults += 1
        self._pipeline.recover()
        self._steps = self._work()
        return False

    def _work(self) -> "Iterator[bool]":
        pipeline, outputs = self._pipeline, self._outputs
        chores_due = pipeline.now + _SECOND
        try:
            while True:
                for busy in pipeline.steps():
                    if not busy:
                        if pipeline.now >= chores_due:
                            chores_due = pipeline.now + _SECOND
                            if self._chores():
                                break
                        while outputs and outputs.step():
                            yield True
                    yield busy
        except Exception as error:
            self._fault = "recovered from %r" % error
            raise

    def _chores(self) -> bool:
        """Once for each second measured. Returns True if the sampler was replaced."""
        pipeline = self._pipeline
        if self._watchdog:
            self._watchdog.feed()
        self._ledger.chore(pipeline.now // _SECOND)
        slower = pipeline.sampler.slower()
        if slower:
            self._lost += pipeline.sampler.lost
            pipeline.attach(slower)
            slower.start(self._step)
        return bool(slower)

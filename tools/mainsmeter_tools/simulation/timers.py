"""Simulated time, and `machine.Timer` as the RP2 and ESP32 ports have it."""

import random
from collections import deque
from collections.abc import Callable
from typing import Any

Callback = Callable[[object], None]

_QUEUE = 8  # soft callbacks that can wait; the firmware drops any more without a word


class Scheduler:
    """Each callback is up to `jitter_us` early or late, and takes `callback_us` to dispatch."""

    def __init__(self, jitter_us: float, callback_us: float, chance: random.Random) -> None:
        self.now_us = 0.0
        self.callback_us = callback_us
        self.running: list[Timer] = []
        self._jitter_us = jitter_us
        self._chance = chance
        self._queue: deque[tuple[Callback, Timer]] = deque()
        self.in_callback = False

    def advance(self, seconds: float, soft: bool) -> None:
        """Let time pass. Soft callbacks run if `soft`, but never inside another callback."""
        end_us = self.now_us + seconds * 1e6
        while True:
            timer = None
            for each in self.running:  # `min` with a key would take a tenth of a simulation's time
                if not timer or each.due_us < timer.due_us:
                    timer = each
            if timer and timer.due_us <= self.now_us:
                self._fire(timer)
            elif self.now_us >= end_us:
                return
            elif soft and self._queue and not self.in_callback:
                self._call(*self._queue.popleft())
            else:
                self.now_us = timer.due_us if timer and timer.due_us < end_us else end_us

    def _fire(self, timer: "Timer") -> None:
        jitter_us = self._jitter_us
        timer.rearm(self._chance.uniform(-jitter_us, jitter_us) if jitter_us else 0)
        if timer.hard:
            try:
                self._call(timer.callback, timer)
            except OSError:
                timer.deinit()  # an exception stops a hard timer
        elif len(self._queue) < _QUEUE:
            self._queue.append((timer.callback, timer))

    def _call(self, callback: Callback, timer: "Timer") -> None:
        self.now_us += self.callback_us
        nested, self.in_callback = self.in_callback, True
        try:
            callback(timer)
        finally:
            self.in_callback = nested


class Timers:
    """`machine.Timer`. An ESP32 has a few `numbered` ones: all who ask for one share it."""

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, scheduler: Scheduler, numbered: int) -> None:
        self._scheduler = scheduler
        self._numbered = {number: Timer(scheduler, False) for number in range(numbered)}

    def __call__(self, timer_id: int = -1, **settings: Any) -> "Timer":
        if timer_id not in (self._numbered or [-1]):
            raise ValueError("Timer doesn't exist")
        timer = self._numbered.get(timer_id) or Timer(self._scheduler, True)
        if settings:
            timer.init(**settings)
        return timer


class Timer:
    def __init__(self, scheduler: Scheduler, can_be_hard: bool) -> None:
        self._scheduler = scheduler
        self._can_be_hard = can_be_hard

    def init(
        self, *, callback: Callback, mode: int = Timers.PERIODIC, period: int = 0,
        tick_hz: int = 1000, freq: float | None = None, hard: bool = False,
    ) -> None:  # fmt: skip
        self.deinit()
        if hard and not self._can_be_hard:
            raise ValueError("hard Timers are not implemented")
        self.callback, self.hard, self._mode = callback, hard, mode
        self._period_us = max(1, int(1e6 / freq) if freq else period * 1_000_000 // tick_hz)
        self._nominal_us: float = self._scheduler.now_us + self._period_us
        self.due_us = self._nominal_us
        self._scheduler.running.append(self)

    def deinit(self) -> None:
        if self in self._scheduler.running:
            self._scheduler.running.remove(self)

    def rearm(self, late_us: float) -> None:
        """Ticks that were missed follow at once, as on an RP2."""
        if self._mode == Timers.ONE_SHOT:
            self.deinit()
        self._nominal_us += self._period_us
        self.due_us = self._nominal_us + late_us

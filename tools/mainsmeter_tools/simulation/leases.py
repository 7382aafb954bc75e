"""What a fake board has in place of the state machines that hold its pins high on lease."""

from bisect import bisect_right
from collections.abc import Callable

_STEP_S = 10e-6
_STEPS_A_WORD = 4


class Pio:
    """It keeps time by `seconds`, whatever the meter's own code is doing."""

    def __init__(self, seconds: Callable[[], float]) -> None:
        self.seconds = seconds
        self._machines: dict[int | str, StateMachine] = {}

    def ticks_us(self) -> int:
        return round(self.seconds() * 1e6)

    def state_machine(self, pin: int) -> "StateMachine":
        machine = self._machines.setdefault(pin, StateMachine(self.seconds))
        machine.running = True
        return machine

    def level(self, pin: int | str, seconds: float) -> int:
        """Past, present, or as far as it is queued. A pin with no lease is at 0."""
        return bisect_right(self.edges(pin), seconds) % 2

    def edges(self, pin: int | str) -> list[float]:
        """When it has risen and fallen, in turn, and when it will."""
        return self._machines[pin].edges if pin in self._machines else []


class StateMachine:
    def __init__(self, seconds: Callable[[], float]) -> None:
        self.running = False
        self.edges: list[float] = []
        self._seconds = seconds
        self._starts: list[float] = []  # of the words that are queued
        self._until = 0.0

    def put(self, word: int) -> None:
        start = max(self._seconds(), self._until)
        self._until = start + ((word >> 1) + _STEPS_A_WORD) * _STEP_S
        self._starts.append(start)
        if word & 1 and self.edges[-1:] == [start]:
            self.edges[-1] = self._until
        elif word & 1:
            self.edges += start, self._until

    def tx_fifo(self) -> int:
        del self._starts[: bisect_right(self._starts, self._seconds())]
        return len(self._starts)

    def active(self, running: bool | None = None) -> bool:
        """When the meter stops one, it has pulled the pin low already."""
        if running is False:
            self.running, self._starts, self._until = False, [], self._seconds()
            del self.edges[bisect_right(self.edges, self._until) :]
            self.edges += [self._until] * (len(self.edges) % 2)
        return self.running

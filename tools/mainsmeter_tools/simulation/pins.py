"""`machine.Pin`, as a fake board has it."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from .house import Signal

_THRESHOLD_V = 1.65


class Pins:
    """Called as `machine.Pin` is. An input follows its pin's signal, or else its pull."""

    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(
        self, signals: Callable[[], Mapping[Any, Signal]], seconds: Callable[[], float], timers: Any
    ) -> None:
        self.signals, self.seconds, self.timers = signals, seconds, timers
        self._pins: dict[int | str, Pin] = {}

    def __call__(self, name: "int | str | Pin", *settings: Any, **named: Any) -> "Pin":
        """There is one object for each pin, as on a board."""
        pin = name if isinstance(name, Pin) else self._pins.setdefault(name, Pin(self, name))
        pin.init(*settings, **named)
        return pin


class Pin:
    IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN = 0, 1, 2, 1, 2

    def __init__(self, pins: Pins, name: int | str) -> None:
        self.name = name
        self._pins = pins
        self._mode: int = self.IN
        self._pull: int | None = None
        self._driven = 0
        self._watch: Any = None

    def init(self, mode: int | None = None, pull: int | None = None, *, value: Any = None) -> None:
        if mode not in (None, -1) or pull is not None:
            self._mode, self._pull = self._mode if mode in (None, -1) else mode or 0, pull
        if value is not None:
            self.value(value)

    def value(self, *level: Any) -> int | None:
        if level:
            self._driven = int(bool(level[0]))
            return None
        if self._mode == self.OUT or (self._mode == self.OPEN_DRAIN and not self._driven):
            return self._driven
        if signal := self._pins.signals().get(self.name):
            return int(signal(self._pins.seconds()) > _THRESHOLD_V)
        return int(self._pull == self.PULL_UP)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def toggle(self) -> None:
        self.value(not self._driven)

    def irq(
        self, handler: Callable[[Self], None] | None = None, trigger: int = 12, hard: bool = False
    ) -> None:
        """It looks for an edge every millisecond."""
        last = self.value()

        def look(_timer: object) -> None:
            nonlocal last
            before, last = last, self.value()
            if (
                handler
                and last != before
                and trigger & (Pins.IRQ_RISING if last else Pins.IRQ_FALLING)
            ):
                handler(self)

        self._watch = self._watch or self._pins.timers()
        self._watch.init(period=1, callback=look) if handler else self._watch.deinit()

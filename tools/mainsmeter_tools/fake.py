"""A fake board, on which the real device code runs under CPython in simulated time.

with FakeBoard({26: sine(0.85), 27: sine(0.165)}) as board:
    meter = mainsmeter.start()
    board.run(1.0)
    print(meter.read())
"""

import contextlib
import random
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace, TracebackType
from typing import Any, Self

from mainsmeter import _service

from .simulation import adc
from .simulation.house import Signal, sine

__all__ = ["FakeBoard", "sine"]

_TICKS_PERIOD = 1 << 30
_QUEUE = 8  # soft callbacks that can wait; the firmware drops any more without a word
_DESCRIPTIONS = {
    "pico": "Raspberry Pi Pico with RP2040",
    "pico_w": "Raspberry Pi Pico W with RP2040",
    "pico2": "Raspberry Pi Pico2 with RP2350",
    "pico2_w": "Raspberry Pi Pico 2 W with RP2350",
    "esp32": "Generic ESP32 module with ESP32",
    "esp32s3": "Generic ESP32S3 module with ESP32S3",
    "esp32c3": "ESP32C3 module with ESP32C3",
}


class FakeBoard:
    """While open, it is the `machine` module, the tick functions of `time` and the current folder.

    `signals` gives each GPIO a function from seconds to volts. `noise_steps` is the ADC's noise,
    RMS. Each callback is up to `jitter_us` early or late, and each read takes `read_us`. The
    board's files are in `folder`, or else in a temporary one.
    """

    def __init__(
        self,
        signals: Mapping[int, Signal],
        *,
        board: str = "pico",
        noise_steps: float = 0,
        jitter_us: float = 0,
        read_us: float | None = None,
        folder: Path | None = None,
    ) -> None:
        if board not in _DESCRIPTIONS:
            raise ValueError(f"no fake of {board!r}; use one of {', '.join(_DESCRIPTIONS)}")
        self._profile = import_module(f"mainsmeter_boards.{board}").PROFILE
        self._description = _DESCRIPTIONS[board]
        self._esp32 = self._profile["chip"].startswith("esp32")
        self.signals = dict(signals)
        self.read_us = read_us or (35 if self._esp32 else 4)
        self.failing_reads = 0  # so many of the next reads raise OSError
        self._noise_v = noise_steps * adc.STEP_V
        self._jitter_us = jitter_us
        self._folder = folder
        self._random = random.Random(0)
        self._now_us = 0.0
        self._ticks_at_zero = 0
        self._timers: list[_Timer] = []
        self._queue: deque[_Timer] = deque()

    @property
    def seconds(self) -> float:
        return self._now_us / 1e6

    def run(self, seconds: float) -> None:
        """Let time pass, and callbacks run."""
        self._advance(seconds, soft=True)

    def stall(self, seconds: float, *, interrupts: bool = True) -> None:
        """Hold soft callbacks, as a garbage collection does; or all, as a flash write does."""
        if interrupts:
            self._advance(seconds, soft=False)
        else:
            self._now_us += seconds * 1e6

    def __enter__(self) -> Self:
        self._exit = stack = contextlib.ExitStack()
        folder = self._folder or stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(contextlib.chdir(folder))
        # Device modules keep the `machine` that they first import, so there is only ever one.
        _MACHINE.__dict__.update(
            ADC=type("ADC", (_Adc,), {"_board": self}),
            Timer=type("Timer", (_Timer,), {"_board": self}),
            Pin=int,
            WDT=lambda timeout: SimpleNamespace(feed=lambda: None),  # it never bites
            mem32={},
            _implementation=SimpleNamespace(name="micropython", _machine=self._description),
        )
        self._lend(sys.modules, {"machine": _MACHINE})
        self._lend(
            vars(time),
            {
                "ticks_us": lambda: (self._ticks_at_zero + int(self._now_us)) % _TICKS_PERIOD,
                "ticks_diff": _ticks_diff,
                "sleep_ms": lambda ms: self.run(ms / 1000),
            },
        )
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._exit:
            if meter := _service.running():
                meter.stop()

    def _lend(self, namespace: dict[str, Any], names: dict[str, Any]) -> None:
        namespace.update(names)
        for name in names:
            self._exit.callback(namespace.pop, name, None)

    def _advance(self, seconds: float, soft: bool) -> None:
        end_us = self._now_us + seconds * 1e6
        while True:
            timer = min(self._timers, key=lambda timer: timer.due_us, default=None)
            if timer and timer.due_us <= self._now_us:
                timer.fire()
            elif self._now_us >= end_us:
                return
            elif soft and self._queue:
                waiting = self._queue.popleft()
                waiting.callback(waiting)
            else:
                self._now_us = min(end_us, timer.due_us) if timer else end_us

    def _read(self, pin: int) -> float:
        volts = self.signals[pin](self.seconds) if pin in self.signals else 0.0
        self._now_us += self.read_us
        if self.failing_reads:
            self.failing_reads -= 1
            raise OSError(116, "ETIMEDOUT")
        return volts + self._random.gauss(0, self._noise_v) if self._noise_v else volts


_MACHINE = type(sys)("machine")


def _ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2


class _Adc:
    ATTN_11DB = 3
    _board: FakeBoard

    def __init__(self, pin: int, *, atten: int | None = None) -> None:
        profile = self._board._profile
        if pin not in profile["pins"]:
            raise ValueError("invalid pin")
        self._pin = pin
        self._convert = adc.rp2040 if profile.get("erratum_e11") else adc.ideal
        # A calibrated ESP32 reading stops at the ends of its range, which is short unattenuated.
        low_mv, high_mv = profile["usable_mv"]
        self._range_mv = low_mv * 0.95, high_mv * 1.02 if atten == self.ATTN_11DB else 950

    def read_u16(self) -> int:
        code = self._convert(self._board._read(self._pin))
        return code << 4 | code >> 8

    def read_uv(self) -> int:
        low_mv, high_mv = self._range_mv
        return 1000 * round(min(high_mv, max(low_mv, self._board._read(self._pin) * 1000)))


class _Timer:
    _board: FakeBoard
    callback: Callable[[object], None]

    def __init__(self, timer_id: int = -1) -> None:
        if (timer_id < 0) == self._board._esp32:
            raise ValueError("Timer doesn't exist")

    def init(
        self,
        *,
        callback: Callable[[object], None],
        period: int,
        tick_hz: int = 1000,
        hard: bool = False,
    ) -> None:
        if hard and self._board._esp32:
            raise ValueError("hard Timers are not implemented")
        self.deinit()
        self.callback, self._hard = callback, hard
        self._period_us = period * 1_000_000 // tick_hz
        self.due_us = self._nominal_us = self._board._now_us + self._period_us
        self._board._timers.append(self)

    def deinit(self) -> None:
        if self in self._board._timers:
            self._board._timers.remove(self)

    def fire(self) -> None:
        """Ticks that were missed follow at once, as on an RP2."""
        board = self._board
        self._nominal_us += self._period_us
        self.due_us = self._nominal_us
        if board._jitter_us:
            self.due_us += board._random.uniform(-board._jitter_us, board._jitter_us)
        if not self._hard:
            if len(board._queue) < _QUEUE:
                board._queue.append(self)
            return
        try:
            self.callback(self)
        except OSError:
            self.deinit()  # an exception stops a hard timer

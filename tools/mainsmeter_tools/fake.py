"""A fake board, on which the real device code runs under CPython in simulated time.

with FakeBoard({26: sine(0.85), 27: sine(0.165)}) as board:
    meter = mainsmeter.start()
    board.run(1.0)
    print(meter.read())
"""

import asyncio
import builtins
import contextlib
import io
import random
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace, TracebackType
from typing import Any, Self

from mainsmeter import _service

from .simulation import adc
from .simulation.buses import Converters
from .simulation.house import Signal, sine
from .simulation.leases import Pio
from .simulation.pins import Pin, Pins
from .simulation.program import Program, micropython_module
from .simulation.timers import Scheduler, Timer, Timers

__all__ = ["FakeBoard", "sine"]

_TICKS_PERIOD = 1 << 30
_UART_FIFO = 128  # bytes
_LACKING = "I2C SoftI2C SPI SoftSPI UART PWM RTC I2S Signal time_pulse_us reset deepsleep"
_DESCRIPTIONS = {
    "pico": "Raspberry Pi Pico with RP2040",
    "pico_w": "Raspberry Pi Pico W with RP2040",
    "pico2": "Raspberry Pi Pico2 with RP2350",
    "pico2_w": "Raspberry Pi Pico 2 W with RP2350",
    "esp32": "Generic ESP32 module with ESP32",
    "esp32s3": "Generic ESP32S3 module with ESP32S3",
    "esp32c3": "ESP32C3 module with ESP32C3",
    "xiao_esp32c3": "Seeed XIAO ESP32C3 with ESP32-C3",
}


class FakeBoard:
    """While open, it is the `machine` module, the tick functions of `time` and the current folder.

    `signals` gives each GPIO a function from seconds to volts. `noise_steps` is the ADC's noise,
    RMS. Each callback is up to `jitter_us` early or late, and each read takes `read_us`. The
    board's files are in `folder`, or else in a temporary one. With `unix_time`, the meter knows
    the date from its start. An ESP32 that is not `calibrated` has blank eFuses.

    Python takes no time here, unless you ask: each callback then takes `callback_us`, and `print`
    waits for a UART at `baud`, with soft callbacks held, as on an ESP32.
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
        unix_time: int | None = None,
        callback_us: float = 0,
        baud: int | None = None,
        calibrated: bool = True,
    ) -> None:
        if board not in _DESCRIPTIONS:
            raise ValueError(f"no fake of {board!r}; use one of {', '.join(_DESCRIPTIONS)}")
        self._profile = import_module(f"mainsmeter_boards.{board}").PROFILE
        self._description = _DESCRIPTIONS[board]
        self.signals = dict(signals)
        self.read_us = read_us or (35 if self._profile["chip"].startswith("esp32") else 4)
        self.failing_reads = 0  # so many of the next reads raise OSError
        self._noise_v = noise_steps * adc.STEP_V
        self._folder = folder
        self._unix_time = unix_time
        self._baud = baud
        self._calibrated = calibrated
        self._random = random.Random(0)
        self._scheduler = Scheduler(jitter_us, callback_us, self._random)
        self._ticks_at_zero = 0
        self._wire_free_us = 0.0
        self._converters = Converters(lambda: self.signals, lambda: self.seconds, noise_steps)
        self._pins = Pins(
            lambda: self.signals, lambda: self.seconds, lambda: Timer(self._scheduler, True)
        )
        self._pio = Pio(lambda: self.seconds)
        self._program: Program | None = None  # while it runs

    @property
    def callback_us(self) -> float:
        return self._scheduler.callback_us

    @callback_us.setter
    def callback_us(self, us: float) -> None:
        self._scheduler.callback_us = us

    @property
    def seconds(self) -> float:
        return self._scheduler.now_us / 1e6

    def run(self, seconds: float) -> None:
        """Let time pass, and callbacks run."""
        self._scheduler.advance(seconds, soft=True)

    def stall(self, seconds: float, *, interrupts: bool = True) -> None:
        """Hold soft callbacks, as a garbage collection does; or all, as a flash write does."""
        if interrupts:
            self._scheduler.advance(seconds, soft=False)
        else:
            self._scheduler.now_us += seconds * 1e6

    def set_time(self, unix_s: int) -> None:
        """The date arrives, as from a time server."""
        _service.set_time(unix_s)

    def level(self, pin: int | str) -> int:
        """1 or 0, now. A signal may ask, so that a load can follow its relay."""
        return self._pins(pin).value() or self._pio.level(pin, self.seconds)

    def run_program(self, path: str | Path, seconds: float) -> dict[str, Any]:
        """Run a main.py for so long, whether it ends or not. Returns its global names.

        A relative path is from the board's folder, or else from the one before the board opened.
        """
        path = Path(path).resolve() if Path(path).exists() else self._earlier_folder / path
        self._program = program = Program(path, lambda: self.seconds, self.run, self._in_meter)
        self._exit.callback(program.end)
        with contextlib.ExitStack() as lending:
            lending.callback(setattr, self, "_program", None)
            for module, names in program.lent(self._unix_time or time.time()).items():
                _lend(lending, vars(module), names)
            aliases = {"utime": time, "uasyncio": asyncio, "micropython": micropython_module()}
            _lend(lending, sys.modules, aliases)
            program.run(seconds)
        return program.names

    def __enter__(self) -> Self:
        self._exit = stack = contextlib.ExitStack()
        self._earlier_folder = Path.cwd()
        folder = self._folder or stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(contextlib.chdir(folder))
        inputs = {"profile": self._profile, "volts": self._read, "calibrated": self._calibrated}
        # Device modules keep the `machine` that they first import, so there is only ever one.
        _MACHINE.__dict__.clear()  # of the stand-ins that a test has put there
        _MACHINE.__dict__.update(
            {name: _lacking(name) for name in _LACKING.split()},
            __name__="machine",
            __spec__=None,
            __getattr__=_no_attribute,
            ADC=type("ADC", (_Adc,), inputs),
            Timer=Timers(self._scheduler, numbered=self._profile["timer"] + 1),
            Pin=self._pins,
            WDT=lambda timeout: SimpleNamespace(feed=lambda: None),  # it never bites
            mem32={},
            freq=lambda: 150_000_000 if self._profile["chip"] == "rp2350" else 125_000_000,
            _sleep=self._sleep,
            _root=str(Path.cwd()).rstrip("/") + "/",
            _calendar=lambda: self.seconds,
            _pio=self._pio,
            _converter_bus=self._converters.bus,
            _implementation=SimpleNamespace(name="micropython", _machine=self._description),
        )
        _lend(stack, sys.modules, {"machine": _MACHINE})
        _lend(
            stack,
            vars(time),
            {
                "ticks_us": lambda: (
                    (self._ticks_at_zero + int(self._scheduler.now_us)) % _TICKS_PERIOD
                ),
                "ticks_ms": lambda: int(self._scheduler.now_us / 1000) % _TICKS_PERIOD,
                "ticks_diff": _ticks_diff,
                "ticks_add": lambda ticks, more: (ticks + more) % _TICKS_PERIOD,
                "sleep_ms": lambda ms: self.run(ms / 1000),
            },
        )
        if self._baud:
            _lend(stack, vars(builtins), {"print": partial(self._print, print, 10e6 / self._baud)})
        _service.set_time(self._unix_time)
        stack.callback(_service.set_time, None)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._exit:
            if meter := _service.running():
                meter.stop()

    def _in_meter(self) -> bool:
        """Whether a callback is under way, or the meter's work for a call of the program's."""
        callers = (frame.f_code.co_qualname for frame, _ in traceback.walk_stack(None))
        return self._scheduler.in_callback or "Background._step" in callers

    async def _sleep(self, seconds: float) -> None:
        """For `async for`. Only a program's own event loop keeps the board's time."""
        if not self._program:
            self.run(seconds)
        await asyncio.sleep(seconds if self._program else 0)

    def _print(
        self, real: Callable[..., None], byte_us: float, *values: object, **how: Any
    ) -> None:
        real(*values, **how)
        if not how.get("file"):
            real(*values, **how | {"file": (text := io.StringIO())})
            sent_us = len(text.getvalue().replace("\n", "\r\n").encode()) * byte_us
            self._wire_free_us = max(self._wire_free_us, self._scheduler.now_us) + sent_us
            self.stall(
                max(0, self._wire_free_us - _UART_FIFO * byte_us - self._scheduler.now_us) / 1e6
            )

    def _read(self, pin: int) -> float:
        scheduler, signal = self._scheduler, self.signals.get(pin)
        volts = signal(scheduler.now_us / 1e6) if signal else 0.0
        scheduler.now_us += self.read_us
        if self.failing_reads:
            self.failing_reads -= 1
            raise OSError(116, "ETIMEDOUT")
        return volts + self._random.gauss(0, self._noise_v) if self._noise_v else volts


_MACHINE = type(sys)("machine")


def _lend(stack: contextlib.ExitStack, namespace: dict[str, Any], names: dict[str, Any]) -> None:
    for name in names:
        if name in namespace:
            stack.callback(namespace.__setitem__, name, namespace[name])
        else:
            stack.callback(namespace.pop, name, None)
    namespace.update(names)


def _cure(name: str) -> str:
    return (
        f"the fake board has no machine.{name}; inside the `with`, give it a stand-in of your own: "
        f"import machine; machine.{name} = Mine"
    )


def _lacking(name: str) -> Callable[..., None]:
    """It can be imported, since `from machine import` would hide the cure."""

    def refuse(*_arguments: object, **_named: object) -> None:
        raise NotImplementedError(_cure(name))

    return refuse


def _no_attribute(name: str) -> None:
    raise AttributeError(_cure(name))


def _ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2


class _Adc:
    """`machine.ADC`. Each board makes a subclass, with its own first three attributes."""

    profile: Mapping[str, Any]
    volts: Callable[[int], float]
    calibrated: bool
    ATTN_11DB = 3

    def __init__(self, pin: int | Pin, *, atten: int | None = None) -> None:
        self._pin: Any = pin.name if isinstance(pin, Pin) else pin
        if self._pin not in self.profile["pins"]:
            raise ValueError("invalid pin")
        self._convert = adc.rp2040 if self.profile.get("erratum_e11") else adc.ideal
        # A calibrated ESP32 reading stops at the ends of its range, which is short unattenuated.
        low_mv, high_mv = self.profile["usable_mv"]
        self._range_mv = low_mv * 0.95, high_mv * 1.02 if atten == self.ATTN_11DB else 950

    def read_u16(self) -> int:
        code = self._convert(self.volts(self._pin))
        return code << 4 | code >> 8

    def read_uv(self) -> int:
        if not self.calibrated:
            raise OSError(95, "ESP_ERR_NOT_SUPPORTED")
        low_mv, high_mv = self._range_mv
        return 1000 * round(min(high_mv, max(low_mv, self.volts(self._pin) * 1000)))
